#include "fill.h"

/* ---- Templates ---- */

static void add_step(Buffer *steps, Byte mark, uint32_t hole) {
    Step step = {.hole = hole, .mark = mark};
    append(steps, &step, sizeof step);
}

static const Byte *skip_marks(const Byte *at, const Byte *end, const char *marks) {
    size_t size = strlen(marks);
    if (!at || (size_t)(end - at) < size || memcmp(at, marks, size) != 0) return NULL;
    return at + size;
}

static const Byte *read_hole(const Byte *at, const Byte *end, const Shape *shape, Buffer *steps) {
    const Byte *after = skip_digits(at, end);
    if (!after) return NULL;
    uint64_t hole = 0;
    for (; at < after; at++) {
        hole = hole * 10 + (*at - '0');
        if (hole >= shape->hole_count || hole > UINT32_MAX) return NULL;
    }
    add_step(steps, HOLE, (uint32_t)hole);
    return after;
}

/* A name is a hole that includes its colon. The key of a run stands for nothing. */
static const Byte *read_merged_key(const Byte *at, const Byte *end, const Shape *shape,
                                   Buffer *steps) {
    bool is_run = is_at(at + 1, end, 'r');
    at = is_run ? skip_digits(at + 2, end) : read_hole(at + 1, end, shape, steps);
    return skip_marks(at, end, "\":");
}

bool make_template(Slice merged, const Shape *shape, Buffer *steps) {
    const Byte *at = merged.start;
    const Byte *end = at + merged.size;
    int depth = 0;
    while (at < end) {
        if (*at == '"') {
            at = read_merged_key(at, end, shape, steps);
        } else if (is_digit(*at)) {
            at = read_hole(at, end, shape, steps);
        } else if (*at == 'n') {
            add_step(steps, NULL_MARK, 0);
            at = skip_marks(at, end, "null");
        } else {
            if (*at == '{' || *at == '[') {
                depth++;
            } else if (*at == '}' || *at == ']') {
                depth--;
            } else if (*at != ',') {
                return false;
            }
            add_step(steps, *at, 0);
            at++;
        }
        if (!at || depth < 0 || depth > DEEPEST) return false;
    }
    add_step(steps, END, 0);
    return depth == 0 && !steps->arena->is_exhausted;
}

/* ---- Filling ---- */

static inline Byte *write_slice(Byte *out, Slice slice) {
    memcpy(out, slice.start, slice.size);
    return out + slice.size;
}

static const Slice NULL_TEXT = {(const Byte *)"null", 4};

static size_t text_size(const Step *step, const Slice *holes) {
    size_t size = 0;
    for (; step->mark != END; step++) {
        if (step->mark == HOLE) {
            size += holes[step->hole].size;
        } else {
            size += step->mark == NULL_MARK ? NULL_TEXT.size : 1;
        }
    }
    return size;
}

static void fill_text(const Step *step, const Slice *holes, Byte *out) {
    for (; step->mark != END; step++) {
        if (step->mark == HOLE) {
            out = write_slice(out, holes[step->hole]);
        } else if (step->mark == NULL_MARK) {
            out = write_slice(out, NULL_TEXT);
        } else {
            *out = step->mark;
            out++;
        }
    }
}

/* The size of the JSONB up to the bracket that closes this level. It moves `next` past that. */
static size_t payload_size(const Step **next, const Slice *holes) {
    size_t size = 0;
    for (;;) {
        Step step = **next;
        *next += 1;
        if (step.mark == HOLE) {
            size += holes[step.hole].size;
        } else if (step.mark == NULL_MARK) {
            size += 1;
        } else if (step.mark == '{' || step.mark == '[') {
            size_t inside = payload_size(next, holes);
            size += tidy_header_size(inside) + inside;
        } else if (step.mark != ',') {
            return size;
        }
    }
}

static void fill_jsonb(const Step *step, const Slice *holes, Byte *out) {
    for (; step->mark != END; step++) {
        if (step->mark == HOLE) {
            out = write_slice(out, holes[step->hole]);
        } else if (step->mark == NULL_MARK) {
            out += write_header(out, JSONB_NULL, 0);
        } else if (step->mark == '{' || step->mark == '[') {
            const Step *inside = step + 1;
            JsonbType type = step->mark == '{' ? JSONB_OBJECT : JSONB_ARRAY;
            out += write_header(out, type, payload_size(&inside, holes));
        }
    }
}

size_t filled_size(const Step *steps, const Slice *holes, Format format) {
    return format == JSONB ? payload_size(&steps, holes) : text_size(steps, holes);
}

void fill(const Step *steps, const Slice *holes, Format format, Byte *result) {
    if (format == JSONB) {
        fill_jsonb(steps, holes, result);
    } else {
        fill_text(steps, holes, result);
    }
}

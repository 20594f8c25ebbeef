#include "jsonb.h"

size_t write_header(Byte *header, JsonbType type, size_t payload_size) {
    size_t extra = tidy_header_size(payload_size) - 1;
    /* A size that takes 1, 2 or 4 extra bytes has the code 12, 13 or 14, so halving finds it. */
    size_t code = extra == 0 ? payload_size : SIZE_IN_ONE_BYTE + extra / 2;
    header[0] = (Byte)(code << 4 | type);
    for (size_t i = extra; i > 0; i--) {
        header[i] = (Byte)payload_size;
        payload_size >>= 8;
    }
    return 1 + extra;
}

size_t shorten_header(Byte *header, size_t header_size, JsonbType type, size_t payload_size) {
    size_t new_size = write_header(header, type, payload_size);
    if (new_size < header_size) memmove(header + new_size, header + header_size, payload_size);
    return header_size - new_size;
}

/* Tidies the header of the element that has just been scanned, and that lies at `offset` in the
 * tidy form. When jsonb_set stores a shorter value, it pads the header so that nothing moves. */
static void tidy_header(Scanner *scanner, size_t offset, const Byte *after, JsonbType type) {
    copy_up_to(scanner, after);
    Byte *header = scanner->copy + offset;
    size_t header_size = header_size_at(header);
    size_t payload_size = tidy_offset(scanner, after) - offset - header_size;
    scanner->removed += shorten_header(header, header_size, type, payload_size);
}

static inline bool is_padded(const Byte *header, Slice payload) {
    size_t header_size = payload.start - header;
    return header_size > 1 && header_size > tidy_header_size(payload.size);
}

/* Whether a test marks no byte from `at` to `after`. It reads whole words where the document has
 * them, and disregards what lies beyond `after`. That is faster than reading a short word. */
static inline bool none_marked(Word (*mark)(Word), const Byte *at, const Byte *after,
                               const Scanner *scanner) {
    for (; after - at >= WORD_SIZE; at += WORD_SIZE) {
        if (mark(word_at(at, after))) return false;
    }
    Word remaining_bytes = (1ULL << 8 * (after - at)) - 1;
    return (mark(word_at(at, scanner->end)) & remaining_bytes) == 0;
}

static const Byte *read_unusual_string(Scanner *scanner, const Byte *at, Slice payload,
                                       bool *has_escape) {
    const Byte *after = payload.start + payload.size;
    if (skip_any_characters(payload.start, after, has_escape) != after) return NULL;
    JsonbType type = type_at(at);
    JsonbType tidy_type = *has_escape ? JSONB_TEXTJ : JSONB_TEXT;
    if (type == tidy_type && !is_padded(at, payload)) return after;
    bool needs_no_escape = !*has_escape && (type == JSONB_TEXTJ || type == JSONB_TEXTRAW);
    if (type != tidy_type && !needs_no_escape) return NULL;
    tidy_header(scanner, tidy_offset(scanner, at), after, tidy_type);
    return after;
}

static inline const Byte *read_string(Scanner *scanner, const Byte *at, const Byte *end,
                                      String *string) {
    Slice payload;
    if (!read_header(at, end, &payload)) return NULL;
    const Byte *after = payload.start + payload.size;
    *string = (String){payload, false};
    bool is_tidy = type_at(at) == JSONB_TEXT && !is_padded(at, payload);
    if (is_tidy && none_marked(mark_special, payload.start, after, scanner)) return after;
    return read_unusual_string(scanner, at, payload, &string->has_escape);
}

static inline bool is_number(const Scanner *scanner, Slice payload, JsonbType type) {
    const Byte *at = payload.start;
    const Byte *after = at + payload.size;
    if (is_at(at, after, '-')) at++;
    if (type == JSONB_INT) {
        if (at == after || (*at == '0' && after - at > 1)) return false;
        return none_marked(mark_non_digits, at, after, scanner);
    }
    bool is_integer;
    return skip_number(payload.start, after, &is_integer) == after && !is_integer;
}

static const Byte *skip_container(Scanner *scanner, const Byte *at, Slice payload, int levels);

/* GCC would make this a call, which slows the scan of a large document by a tenth. */
__attribute__((always_inline))
static inline const Byte *skip_element(Scanner *scanner, const Byte *at, const Byte *end,
                                       int levels) {
    if (at == end) return NULL;
    JsonbType type = type_at(at);
    if (type == JSONB_TEXT || type == JSONB_TEXTJ || type == JSONB_TEXTRAW) {
        String unused;
        return read_string(scanner, at, end, &unused);
    }
    bool is_null_or_boolean = *at == JSONB_NULL || *at == JSONB_TRUE || *at == JSONB_FALSE;
    if (is_null_or_boolean) return at + 1;
    Slice payload;
    if (!read_header(at, end, &payload)) return NULL;
    if (type == JSONB_ARRAY || type == JSONB_OBJECT) {
        return skip_container(scanner, at, payload, levels);
    }
    if (type != JSONB_INT && type != JSONB_FLOAT) return NULL;
    if (!is_number(scanner, payload, type)) return NULL;
    const Byte *after = payload.start + payload.size;
    if (is_padded(at, payload)) tidy_header(scanner, tidy_offset(scanner, at), after, type);
    return after;
}

static const Byte *skip_container(Scanner *scanner, const Byte *header, Slice payload, int levels) {
    if (levels == 0) return NULL;
    JsonbType type = type_at(header);
    size_t removed_before = scanner->removed;
    const Byte *at = payload.start;
    const Byte *end = at + payload.size;
    while (at < end) {
        if (type == JSONB_OBJECT) {
            String key;
            at = read_string(scanner, at, end, &key);
            if (!at) return NULL;
        }
        at = skip_element(scanner, at, end, levels - 1);
        if (!at) return NULL;
    }
    bool has_shrunk = scanner->removed > removed_before;
    if (has_shrunk || is_padded(header, payload)) {
        size_t offset = (size_t)(header - scanner->start) - removed_before;
        tidy_header(scanner, offset, end, type);
    }
    return end;
}

const Byte *read_jsonb_string(Scanner *scanner, const Byte *at, const Byte *end, String *string) {
    return read_string(scanner, at, end, string);
}

const Byte *skip_jsonb(Scanner *scanner, const Byte *at, const Byte *end, int levels) {
    return skip_element(scanner, at, end, levels);
}

bool scan_jsonb(Scanner *scanner) {
    return skip_jsonb(scanner, scanner->start, scanner->end, DEEPEST) == scanner->end;
}

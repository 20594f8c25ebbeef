#include "skeleton.h"

#include "convert.h"
#include "keys.h"
#include "unescape.h"

enum { TARGET = 0 };

/* These are enough for a patch of about ten members. */
enum { FIRST_SKELETON_BYTES = 256, FIRST_HOLES = 32 };

/* The route by shape spares Python the target, but spends as long on each byte of skeleton as on
 * dozens of the target's. So it declines skeletons that are large both by themselves (some thousands
 * of names) and beside the target. */
enum { SMALL_SKELETON_BYTES = 64000, TARGET_BYTES_FOR_ONE_MORE = 16 };

typedef struct {
    Arena *arena;
    Format format;
    Keys keys;
    Buffer skeletons;
    size_t most_skeleton_bytes;
    Buffer holes;
    size_t argument; /* The index of the argument that the scanner is in. */
    Scanner scanner;
} Reader;

/* The offsets of the members that we have passed since the last name. */
typedef struct {
    size_t from;
    size_t to;
} Run;

static inline size_t add_hole(Reader *reader, Slice hole) {
    size_t number = reader->holes.size / sizeof hole;
    append(&reader->holes, &hole, sizeof hole);
    return number;
}

static inline void write_marks(Reader *reader, const char *marks) {
    append(&reader->skeletons, marks, strlen(marks));
}

static inline void write_number(Reader *reader, size_t number) {
    if (number >= 10) write_number(reader, number / 10);
    append_byte(&reader->skeletons, '0' + number % 10);
}

static inline void start_member(Reader *reader, bool *is_first) {
    if (!*is_first) write_marks(reader, ",");
    *is_first = false;
}

static inline void write_run(Reader *reader, const Byte *at, Run run, bool *is_first) {
    if (run.from == run.to) return;
    size_t hole = add_hole(reader, tidy_slice(&reader->scanner, at, run.from, run.to));
    start_member(reader, is_first);
    write_marks(reader, "\"r");
    write_number(reader, hole);
    write_marks(reader, "\":");
    write_number(reader, hole);
}

static inline void write_name(Reader *reader, const Name *name, bool has_escape, bool *is_first) {
    start_member(reader, is_first);
    write_marks(reader, "\"");
    /* With this before it, the number's first digit becomes its own escape: \u0037 is "7". */
    if (has_escape) write_marks(reader, "\\u003");
    write_number(reader, name->hole);
    write_marks(reader, "\":");
}

static inline Name *new_name(Reader *reader, const Name *parent, Slice key, Slice as_name) {
    Name *name = allocate(reader->arena, sizeof(Name));
    if (!name) return NULL;
    *name = (Name){
        .parent = parent,
        .key = key,
        .hole = add_hole(reader, as_name),
        .last_argument = reader->argument,
    };
    return name;
}

static const Byte *read_value(Reader *reader, const Byte *at, const Byte *end, Name *name,
                              int levels);

static const Byte *read_object(Reader *reader, const Byte *at, const Byte *end, const Name *parent,
                               int levels) {
    Format format = reader->format;
    Scanner *scanner = &reader->scanner;
    if (levels == 0) return NULL;
    at = enter_object(format, scanner, at, &end);
    if (!at) return NULL;
    write_marks(reader, "{");
    bool is_first = true;
    Run run = {0};
    while (has_member(format, at, end)) {
        size_t member_offset = tidy_offset(scanner, at);
        String key;
        at = read_key(format, scanner, at, end, &key);
        if (!at) return NULL;
        bool is_patch = reader->argument != TARGET;
        Slice as_name = {0};
        if (key.has_escape) {
            if (!is_patch) return NULL;
            if (!unescape_key(reader->arena, format, &key.characters, &as_name)) return NULL;
        } else if (is_patch) {
            as_name = tidy_slice(scanner, at, member_offset, tidy_offset(scanner, at));
        }
        Slot *slot = note_key(&reader->keys, parent, key.characters, reader->argument);
        if (!slot) return NULL;
        if (!slot->name && is_patch) {
            slot->name = new_name(reader, parent, key.characters, as_name);
            if (!slot->name) return NULL;
        }

        if (slot->name) {
            if (reader->skeletons.size > reader->most_skeleton_bytes) return NULL;
            write_run(reader, at, run, &is_first);
            run = (Run){0};
            write_name(reader, slot->name, key.has_escape, &is_first);
            at = read_value(reader, at, end, slot->name, levels - 1);
            if (!at) return NULL;
        } else {
            at = skip_value(format, scanner, at, end, levels - 1);
            if (!at) return NULL;
            if (run.from == run.to) run.from = member_offset;
            run.to = tidy_offset(scanner, at);
        }
        at = next_member(format, scanner, at);
        if (!at) return NULL;
    }
    write_run(reader, at, run, &is_first);
    write_marks(reader, "}");
    return leave_object(format, scanner, at);
}

static const Byte *read_value(Reader *reader, const Byte *at, const Byte *end, Name *name,
                              int levels) {
    Scanner *scanner = &reader->scanner;
    Kind kind = kind_at(reader->format, at, end);
    if (kind == OBJECT && reader->argument != TARGET) name->has_object = true;
    if (kind == OBJECT && name->has_object) return read_object(reader, at, end, name, levels);

    size_t offset = tidy_offset(scanner, at);
    at = skip_value(reader->format, scanner, at, end, levels);
    if (!at) return NULL;
    Slice value = tidy_slice(scanner, at, offset, tidy_offset(scanner, at));
    if (kind == NULL_VALUE) {
        write_marks(reader, "null");
    } else if (kind == ARRAY) {
        Slice elements = elements_of(reader->format, value);
        write_marks(reader, "[");
        if (elements.size > 0) write_number(reader, add_hole(reader, elements));
        write_marks(reader, "]");
    } else {
        write_number(reader, add_hole(reader, value));
    }
    return at;
}

static bool read_argument(Reader *reader, const Argument *arguments, size_t index, Name *root) {
    Slice bytes = arguments[index].bytes;
    Format from = arguments[index].format;
    Format to = reader->format;
    if (from == TEXT && to == JSONB && !convert_to_jsonb(reader->arena, &bytes)) return false;
    if (from == JSONB && to == TEXT && !convert_to_text(reader->arena, &bytes)) return false;

    Scanner *scanner = &reader->scanner;
    *scanner = new_scanner(bytes, allocate(reader->arena, bytes.size));
    if (!scanner->copy) return false;
    reader->argument = index;
    const Byte *at = first_value(to, scanner);
    /* Any other patch may deserve a warning, which the general route gives. */
    if (index != TARGET && kind_at(to, at, scanner->end) != OBJECT) return false;
    at = read_value(reader, at, scanner->end, root, DEEPEST);
    write_marks(reader, " ");
    return at == scanner->end;
}

bool read_shape(Arena *arena, const Argument *arguments, size_t count, Format format,
                Shape *shape) {
    size_t target_size = arguments[TARGET].bytes.size;
    Reader reader = {
        .arena = arena,
        .format = format,
        .keys = {.arena = arena},
        .skeletons = new_buffer(arena, FIRST_SKELETON_BYTES),
        .most_skeleton_bytes = SMALL_SKELETON_BYTES + target_size / TARGET_BYTES_FOR_ONE_MORE,
        .holes = new_buffer(arena, FIRST_HOLES * sizeof(Slice)),
    };
    if (!resize_keys(&reader.keys, FIRST_SLOTS)) return false;
    /* The patches come first, because their names say how far to enter the target. */
    Name root = {0};
    for (size_t index = TARGET + 1; index < count; index++) {
        if (!read_argument(&reader, arguments, index, &root)) return false;
    }
    if (!read_argument(&reader, arguments, TARGET, &root)) return false;
    *shape = (Shape){
        .skeletons = contents(&reader.skeletons),
        .holes = (const Slice *)reader.holes.start,
        .hole_count = reader.holes.size / sizeof(Slice),
    };
    return !arena->is_exhausted;
}

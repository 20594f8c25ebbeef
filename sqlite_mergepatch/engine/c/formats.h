/* Walking over an object in either format, so that skeleton.c need not tell the two apart.
 *
 * `end` is the end of the enclosing payload. Only JSONB needs it, since text has its brackets. */

#pragma once

#include "jsonb.h"
#include "text.h"

typedef enum { TEXT, JSONB } Format;

typedef enum { OBJECT, ARRAY, NULL_VALUE, OTHER } Kind;

static inline const Byte *first_value(Format format, Scanner *scanner) {
    return format == JSONB ? scanner->start : next_token(scanner, scanner->start);
}

/* What a value is, if it turns out to be valid. */
static inline Kind kind_at(Format format, const Byte *at, const Byte *end) {
    if (format == TEXT) {
        if (*at == '{') return OBJECT;
        if (*at == '[') return ARRAY;
        return *at == 'n' ? NULL_VALUE : OTHER;
    }
    if (at == end) return OTHER;
    if (type_at(at) == JSONB_OBJECT) return OBJECT;
    if (type_at(at) == JSONB_ARRAY) return ARRAY;
    return type_at(at) == JSONB_NULL ? NULL_VALUE : OTHER;
}

static inline const Byte *skip_value(Format format, Scanner *scanner, const Byte *at,
                                     const Byte *end, int levels) {
    return format == JSONB ? skip_jsonb(scanner, at, end, levels) : skip_text(scanner, at, levels);
}

/* What a tidy array has between its brackets, or after its header. */
static inline Slice elements_of(Format format, Slice array) {
    if (format == TEXT) return (Slice){array.start + 1, array.size - 2};
    size_t header_size = header_size_at(array.start);
    return (Slice){array.start + header_size, array.size - header_size};
}

/* Returns the place of the first member. In JSONB, it also narrows `end` to this object. */
static inline const Byte *enter_object(Format format, Scanner *scanner, const Byte *at,
                                       const Byte **end) {
    if (format == TEXT) return next_token(scanner, at + 1);
    Slice payload;
    if (!read_header(at, *end, &payload)) return NULL;
    *end = payload.start + payload.size;
    return payload.start;
}

static inline bool has_member(Format format, const Byte *at, const Byte *end) {
    return format == JSONB ? at < end : *at != '}';
}

static inline const Byte *read_key(Format format, Scanner *scanner, const Byte *at, const Byte *end,
                                   String *key) {
    if (format == JSONB) return read_jsonb_string(scanner, at, end, key);
    return read_text_key(scanner, at, key);
}

/* Goes from the end of one member to the start of the next, or to the end of the object. */
static inline const Byte *next_member(Format format, Scanner *scanner, const Byte *at) {
    if (format == JSONB || *at == '}') return at;
    if (*at != ',') return NULL;
    at = next_token(scanner, at + 1);
    return *at == '"' ? at : NULL;
}

static inline const Byte *leave_object(Format format, Scanner *scanner, const Byte *at) {
    return format == JSONB ? at : next_token(scanner, at + 1);
}

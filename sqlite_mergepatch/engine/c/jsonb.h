/* Scanning SQLite's JSONB (sqlite.org/jsonb.html), and writing its headers.
 *
 * An element is a header and a payload. The low half of the header's first byte is the type. The
 * high half is the size of the payload, or else says how many bytes of that size follow. */

#pragma once

#include "scalars.h"
#include "scanner.h"

/* The types that are missing here hold JSON5, which we decline. */
typedef enum {
    JSONB_NULL = 0,
    JSONB_TRUE = 1,
    JSONB_FALSE = 2,
    JSONB_INT = 3,
    JSONB_FLOAT = 5,
    JSONB_TEXT = 7,     /* A string with no escape. */
    JSONB_TEXTJ = 8,    /* A string with JSON's escapes. */
    JSONB_TEXTRAW = 10, /* A string that was never escaped, as jsonb_set stores it. */
    JSONB_ARRAY = 11,
    JSONB_OBJECT = 12,
} JsonbType;

enum {
    LARGEST_INLINE_SIZE = 11,
    SIZE_IN_ONE_BYTE = 12, /* The next three codes stand for two, four and eight bytes. */
    LONGEST_TIDY_HEADER = 5,
};

static inline JsonbType type_at(const Byte *header) {
    return *header & 0x0F;
}

static inline size_t header_size_at(const Byte *header) {
    int code = *header >> 4;
    return code <= LARGEST_INLINE_SIZE ? 1 : 1 + ((size_t)1 << (code - SIZE_IN_ONE_BYTE));
}

/* Finds the payload of the element at `at`. It fails unless the element is whole before `end`. */
static inline bool read_header(const Byte *at, const Byte *end, Slice *payload) {
    if (at == end) return false;
    uint64_t size = *at >> 4;
    const Byte *start = at + 1;
    if (size == SIZE_IN_ONE_BYTE && start < end) {
        size = *start;
        start++;
    } else if (size > LARGEST_INLINE_SIZE) {
        size_t header_size = header_size_at(at);
        if (header_size > (size_t)(end - at)) return false;
        for (size = 0; start < at + header_size; start++) {
            size = size << 8 | *start;
        }
    }
    *payload = (Slice){start, (size_t)size};
    return size <= (uint64_t)(end - start);
}

static inline size_t tidy_header_size(size_t payload_size) {
    if (payload_size <= LARGEST_INLINE_SIZE) return 1;
    if (payload_size <= 0xFF) return 2;
    return payload_size <= 0xFFFF ? 3 : LONGEST_TIDY_HEADER;
}

/* Writes the shortest header, and returns its size. */
size_t write_header(Byte *header, JsonbType type, size_t payload_size);

/* Gives an element the shortest header, and moves its payload up. Returns the bytes saved. */
size_t shorten_header(Byte *header, size_t header_size, JsonbType type, size_t payload_size);

const Byte *read_jsonb_string(Scanner *scanner, const Byte *at, const Byte *end, String *string);
const Byte *skip_jsonb(Scanner *scanner, const Byte *at, const Byte *end, int levels);

/* Scans the whole document, and tells whether it is one valid element. */
bool scan_jsonb(Scanner *scanner);

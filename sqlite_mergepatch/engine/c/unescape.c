#include "unescape.h"

enum { FIRST_HIGH_HALF = 0xD800, FIRST_LOW_HALF = 0xDC00, AFTER_HALVES = 0xE000 };
enum { UNICODE_ESCAPE_SIZE = 6 };

/* The value of the escape \uXXXX that starts here, or 0 if there is none. */
static uint32_t unicode_escape_at(const Byte *at, const Byte *end) {
    if (!is_at(at, end, '\\') || at[1] != 'u') return 0;
    uint32_t value = 0;
    for (int i = 2; i < UNICODE_ESCAPE_SIZE; i++) {
        Byte lower_case = at[i] | ('a' - 'A');
        value = value * 16 + (is_digit(at[i]) ? at[i] - '0' : lower_case - 'a' + 10);
    }
    return value;
}

/* Reads one escape, or a surrogate pair. It declines a character that JSON must escape. */
static const Byte *read_escape(const Byte *at, const Byte *end, uint32_t *character) {
    if (at[1] == '/') {
        *character = '/';
        return at + 2;
    }
    uint32_t first = unicode_escape_at(at, end);
    if (first < ' ' || first == '"' || first == '\\') return NULL;
    at += UNICODE_ESCAPE_SIZE;
    *character = first;
    if (first < FIRST_HIGH_HALF || first >= AFTER_HALVES) return at;

    uint32_t second = unicode_escape_at(at, end);
    if (first >= FIRST_LOW_HALF || second < FIRST_LOW_HALF || second >= AFTER_HALVES) return NULL;
    *character = 0x10000 + (first - FIRST_HIGH_HALF) * 0x400 + (second - FIRST_LOW_HALF);
    return at + UNICODE_ESCAPE_SIZE;
}

/* Each byte after the first holds six bits, and the first byte says how many there are. */
static void append_utf8(Buffer *text, uint32_t character) {
    static const Byte FIRST_BYTES[] = {0x00, 0xC0, 0xE0, 0xF0};
    int more = (character >= 0x80) + (character >= 0x800) + (character >= 0x10000);
    append_byte(text, FIRST_BYTES[more] | character >> 6 * more);
    for (int left = more - 1; left >= 0; left--) {
        append_byte(text, 0x80 | (character >> 6 * left & 0x3F));
    }
}

static Slice spell_name(Arena *arena, Format format, Slice key) {
    Buffer name = new_buffer(arena, LONGEST_TIDY_HEADER + key.size + 1);
    if (format == JSONB) {
        Byte header[LONGEST_TIDY_HEADER];
        append(&name, header, write_header(header, JSONB_TEXT, key.size));
        append(&name, key.start, key.size);
    } else {
        append_byte(&name, '"');
        append(&name, key.start, key.size);
        append(&name, "\":", 2);
    }
    return contents(&name);
}

bool unescape_key(Arena *arena, Format format, Slice *key, Slice *as_name) {
    Buffer decoded = new_buffer(arena, key->size);
    const Byte *at = key->start;
    const Byte *end = at + key->size;
    while (at < end) {
        if (*at == '\\') {
            uint32_t character;
            at = read_escape(at, end, &character);
            if (!at) return false;
            append_utf8(&decoded, character);
        } else {
            append_byte(&decoded, *at);
            at++;
        }
    }
    if (arena->is_exhausted) return false;
    *key = contents(&decoded);
    *as_name = spell_name(arena, format, *key);
    return !arena->is_exhausted;
}

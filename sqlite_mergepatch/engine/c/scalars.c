/* The rarer parts of a string: escapes, and characters of several bytes. */

#include "scalars.h"

static bool is_hex_digit(Byte byte) {
    return is_digit(byte) || (byte >= 'a' && byte <= 'f') || (byte >= 'A' && byte <= 'F');
}

/* The length of the escape that starts here, or 0 if it is not valid. */
static size_t escape_length(const Byte *at, const Byte *end) {
    if (end - at < 2) return 0;
    switch (at[1]) {
    case '"':
    case '\\':
    case '/':
    case 'b':
    case 'f':
    case 'n':
    case 'r':
    case 't':
        return 2;
    case 'u':
        if (end - at < 6) return 0;
        for (int i = 2; i < 6; i++) {
            if (!is_hex_digit(at[i])) return 0;
        }
        return 6;
    default:
        return 0;
    }
}

static bool is_continuation(Byte byte) {
    return byte >= 0x80 && byte <= 0xBF;
}

/* The first two bytes of a character show all that UTF-8 forbids: a longer form than it needs, a
 * surrogate, or a value past U+10FFFF. These are the first two bytes at each of those borders. */
enum {
    FIRST_OF_TWO_BYTES = 0xC280,
    FIRST_OF_THREE_BYTES = 0xE0A0,
    FIRST_SURROGATE = 0xEDA0,
    AFTER_SURROGATES = 0xEE00,
    FIRST_OF_FOUR_BYTES = 0xF090,
    AFTER_UNICODE = 0xF490,
};

/* The length of the character of several bytes that starts here, or 0 if it is not valid. */
static size_t character_length(const Byte *at, const Byte *end) {
    if (end - at < 2 || !is_continuation(at[1])) return 0;
    int start = at[0] << 8 | at[1];
    if (at[0] < 0xE0) return start >= FIRST_OF_TWO_BYTES ? 2 : 0;

    if (end - at < 3 || !is_continuation(at[2])) return 0;
    bool is_surrogate = start >= FIRST_SURROGATE && start < AFTER_SURROGATES;
    if (at[0] < 0xF0) return start >= FIRST_OF_THREE_BYTES && !is_surrogate ? 3 : 0;

    if (end - at < 4 || !is_continuation(at[3])) return 0;
    return start >= FIRST_OF_FOUR_BYTES && start < AFTER_UNICODE ? 4 : 0;
}

const Byte *skip_any_characters(const Byte *at, const Byte *end, bool *has_escape) {
    while (at < end && *at != '"') {
        size_t length;
        if (*at >= 0x80) {
            length = character_length(at, end);
        } else if (*at == '\\') {
            length = escape_length(at, end);
            *has_escape = true;
        } else {
            length = skip_plain(at, end) - at;
        }
        if (length == 0) break;
        at += length;
    }
    return at;
}

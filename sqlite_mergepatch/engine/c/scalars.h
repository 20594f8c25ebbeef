/* Checking strings and numbers, which text and JSONB spell alike. Nothing reads from `end` on. */

#pragma once

#include "words.h"

/* The inside of a string, without its quotes or header. */
typedef struct {
    Slice characters;
    bool has_escape;
} String;

static inline bool is_digit(Byte byte) {
    return byte >= '0' && byte <= '9';
}

/* Flipping this bit moves the quote to 0x20, so one test finds it and the control characters. */
enum { QUOTE_TO_SPACE = '"' ^ ' ' };

/* Marks all but the ASCII characters that stand for themselves in a string. */
static inline Word mark_special(Word word) {
    Word quotes_and_controls = mark_below(word ^ in_each_byte(QUOTE_TO_SPACE), ' ' + 1);
    return quotes_and_controls | mark_equal(word, '\\') | mark_non_ascii(word);
}

static inline Word mark_non_digits(Word word) {
    return mark_below(word, '0') | mark_above(word, '9');
}

static inline const Byte *skip_plain(const Byte *at, const Byte *end) {
    for (;; at += WORD_SIZE) {
        Word marks = mark_special(word_at(at, end));
        if (marks) return at + first_marked(marks);
    }
}

const Byte *skip_any_characters(const Byte *at, const Byte *end, bool *has_escape);

/* Skips the inside of a string. It stops at a quote, at the end, or at whatever is not valid. */
static inline const Byte *skip_characters(const Byte *at, const Byte *end, bool *has_escape) {
    at = skip_plain(at, end);
    if (at == end || *at == '"') return at;
    return skip_any_characters(at, end, has_escape);
}

/* Returns NULL unless there is at least one digit. */
static inline const Byte *skip_digits(const Byte *start, const Byte *end) {
    for (const Byte *at = start;; at += WORD_SIZE) {
        Word marks = mark_non_digits(word_at(at, end));
        if (marks) {
            const Byte *after = at + first_marked(marks);
            return after > start ? after : NULL;
        }
    }
}

static inline bool is_at(const Byte *at, const Byte *end, Byte byte) {
    return at < end && *at == byte;
}

/* Returns NULL unless a number starts here. */
static inline const Byte *skip_number(const Byte *at, const Byte *end, bool *is_integer) {
    if (is_at(at, end, '-')) at++;
    at = is_at(at, end, '0') ? at + 1 : skip_digits(at, end);
    if (!at) return NULL;
    const Byte *after_integer = at;
    if (is_at(at, end, '.')) {
        at = skip_digits(at + 1, end);
        if (!at) return NULL;
    }
    if (is_at(at, end, 'e') || is_at(at, end, 'E')) {
        at++;
        if (is_at(at, end, '+') || is_at(at, end, '-')) at++;
        at = skip_digits(at, end);
    }
    *is_integer = at == after_integer;
    return at;
}

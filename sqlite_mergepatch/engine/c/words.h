/* Looking at eight bytes at a time.
 *
 * A word holds eight bytes, with the first one lowest. A test *marks* each byte that passes, by
 * setting its top bit. A carry can mark later bytes by mistake, so only the first mark counts. */

#pragma once

#include <stdint.h>

#include "memory.h"

typedef uint64_t Word;

enum { WORD_SIZE = 8 };

static inline Word in_each_byte(Byte byte) {
    return 0x0101010101010101ULL * byte;
}

/* Compilers turn this into one load. */
static inline Word four_bytes_at(const Byte *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Bytes from `end` on are not read, and count as NUL. The parts of a short word may overlap. */
static inline Word word_at(const Byte *at, const Byte *end) {
    size_t size = end - at;
    if (size >= WORD_SIZE) return four_bytes_at(at) | four_bytes_at(at + 4) << 32;
    if (size >= 4) return four_bytes_at(at) | four_bytes_at(end - 4) << 8 * (size - 4);
    if (size == 0) return 0;
    size_t middle = size / 2;
    size_t last = size - 1;
    return at[0] | at[middle] << 8 * middle | at[last] << 8 * last;
}

static inline Word mark_non_ascii(Word word) {
    return word & in_each_byte(0x80);
}

/* The subtraction takes a smaller byte below zero, which sets its top bit. This and the next two
 * tests may also mark a byte that is not ASCII. */
static inline Word mark_below(Word word, Byte limit) {
    return mark_non_ascii(word - in_each_byte(limit));
}

static inline Word mark_above(Word word, Byte limit) {
    return mark_non_ascii(word + in_each_byte(0x7F - limit));
}

static inline Word mark_equal(Word word, Byte byte) {
    return mark_below(word ^ in_each_byte(byte), 1);
}

/* The index of the first marked byte. There must be one. */
static inline size_t first_marked(Word marks) {
    return (size_t)__builtin_ctzll(marks) / 8;
}

/* Multiplying by 2^64 divided by the golden ratio spreads each bit upward, and the shift brings the
 * upper half down again. */
static inline Word mix(Word word) {
    Word product = word * 0x9E3779B97F4A7C15ULL;
    return product ^ product >> 32;
}

static inline Word hash_bytes(Word seed, Slice bytes) {
    const Byte *at = bytes.start;
    const Byte *end = at + bytes.size;
    Word hash = seed;
    for (; end - at > WORD_SIZE; at += WORD_SIZE) {
        hash = mix(hash ^ word_at(at, end));
    }
    return mix(mix(hash ^ word_at(at, end)));
}

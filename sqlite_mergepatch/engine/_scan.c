/* One pass over a text, to learn whether it is UTF-8 and has any whitespace to remove.
 *
 * It decides nothing about JSON: msgspec still validates every byte. scan.py has a rough stand-in.
 *
 * The text is read in blocks of 64 bytes. For each block we make masks with one bit for each byte,
 * and then work on 64 bytes at a time with integer operations. In this example the first byte,
 * which is the lowest bit, is on the left, so "<< 1" moves a bit to the right:
 *
 *     text                {"a b\"c": 1}
 *     quotes              .1....1.1....
 *     backslashes         .....1.......
 *     spaces              ...1......1..
 *     escaped             ......1......   the byte after each backslash that is not itself escaped
 *     quotes & ~escaped   .1......1....   the quotes that really open or close a string
 *     inside              .1111111.....   the bytes with an odd number of those up to them
 *     spaces & ~inside    ..........1..   whitespace between tokens, so the answer is SPACED
 */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <string.h>
#ifdef __SSE2__
#include <emmintrin.h>
#endif

enum { NOT_UTF8, SPACED, MINIFIED };
enum { BLOCK = 64 };

/* `high` marks the bytes that are not ASCII. `spaces` marks all control characters too, which is
 * safe: the only ones that valid JSON can hold are whitespace. */
typedef struct { uint64_t quotes, backslashes, spaces, high; } Marks;

/* Processors without SSE2 use this loop. It is exported as scan_plainly, so that tests cover it. */
static inline Marks mark_plainly(const uint8_t *block) {
    Marks marks = {0};
    for (int i = 0; i < BLOCK; i++) {
        marks.quotes |= (uint64_t)(block[i] == '"') << i;
        marks.backslashes |= (uint64_t)(block[i] == '\\') << i;
        marks.spaces |= (uint64_t)(block[i] <= ' ') << i;
        marks.high |= (uint64_t)(block[i] >> 7) << i;
    }
    return marks;
}

#ifdef __SSE2__
/* Compares 16 bytes at once, and gathers one bit from each result. SSE2 has no unsigned "<=", so
 * we ask whether a byte equals the smaller of itself and a space. */
static inline Marks mark(const uint8_t *block) {
    Marks marks = {0};
    for (int i = 0; i < BLOCK; i += 16) {
        __m128i bytes = _mm_loadu_si128((const __m128i *)(block + i));
#define BITS(vector) ((uint64_t)_mm_movemask_epi8(vector) << i)
        marks.quotes |= BITS(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('"')));
        marks.backslashes |= BITS(_mm_cmpeq_epi8(bytes, _mm_set1_epi8('\\')));
        marks.spaces |= BITS(_mm_cmpeq_epi8(bytes, _mm_min_epu8(bytes, _mm_set1_epi8(' '))));
        marks.high |= BITS(bytes);
    }
    return marks;
}
#else
#define mark mark_plainly
#endif

/* Returns the length of the multi-byte character that starts here, or 0 if it is not valid UTF-8.
 * It cannot read past the text, because a bytes object ends in a NUL, which fails these checks. */
static inline int character_length(const uint8_t *at) {
    uint8_t lead = at[0];
    if (lead < 0xC2 || lead > 0xF4 || (at[1] & 0xC0) != 0x80) return 0;
    if (lead < 0xE0) return 2;
    if ((at[2] & 0xC0) != 0x80) return 0;
    /* UTF-8 forbids overlong forms (E0, F0), surrogates (ED) and values past U+10FFFF (F4). */
    if (lead < 0xF0) return (lead == 0xE0 && at[1] < 0xA0) || (lead == 0xED && at[1] > 0x9F) ? 0 : 3;
    if ((at[3] & 0xC0) != 0x80) return 0;
    return (lead == 0xF0 && at[1] < 0x90) || (lead == 0xF4 && at[1] > 0x8F) ? 0 : 4;
}

static inline int survey(const uint8_t *text, Py_ssize_t size, int plainly) {
    /* in_string and first_is_escaped carry over from the block before. in_string is all ones if
     * that block ended inside a string. */
    uint64_t in_string = 0, first_is_escaped = 0, loose_spaces = 0;
    const uint8_t *checked = text;
    for (Py_ssize_t start = 0; start < size; start += BLOCK) {
        const uint8_t *block = text + start;
        uint8_t last[BLOCK]; /* A short last block is padded with "0", which sets no mark. */
        if (size - start < BLOCK) block = memcpy(memset(last, '0', BLOCK), block, size - start);
        Marks marks = plainly ? mark_plainly(block) : mark(block);

        /* Take the backslashes from first to last; `left & -left` is the lowest bit of `left`. Each
         * one escapes the next byte. That byte is skipped, so the quote in \\" is not escaped. */
        uint64_t escaped = first_is_escaped, next;
        first_is_escaped = 0;
        for (uint64_t left = marks.backslashes & ~escaped; left; left &= ~(next | next << 1)) {
            next = left & -left;
            escaped |= next << 1;
            first_is_escaped = next >> (BLOCK - 1);
        }
        /* Shifting by 1, 2, 4 and so on makes each bit the XOR of itself and all the bits before
         * it. For example, 1....1.. becomes 11...11., then 1111.111, then 11111... */
        uint64_t inside = marks.quotes & ~escaped;
        for (int shift = 1; shift < BLOCK; shift *= 2) inside ^= inside << shift;
        inside ^= in_string;
        in_string = -(inside >> (BLOCK - 1));
        loose_spaces |= marks.spaces & ~inside;

        /* Jump to each run of bytes that are not ASCII, check its characters, and clear its bits.
         * A run can reach into the next block, so `checked` remembers where it ended. */
        for (uint64_t high = marks.high; high;) {
            const uint8_t *at = text + start + __builtin_ctzll(high);
            if (at < checked) at = checked;
            for (int length; *at > 0x7F; at += length)
                if (!(length = character_length(at))) return NOT_UTF8;
            checked = at;
            Py_ssize_t done = at - text - start;
            high = done < BLOCK ? high >> done << done : 0;
        }
    }
    return loose_spaces ? SPACED : MINIFIED;
}

static inline PyObject *answer(PyObject *bytes, int plainly) {
    char *text;
    Py_ssize_t size;
    if (PyBytes_AsStringAndSize(bytes, &text, &size) < 0) return NULL;
    return PyLong_FromLong(survey((const uint8_t *)text, size, plainly));
}

static PyObject *scan(PyObject *Py_UNUSED(module), PyObject *bytes) { return answer(bytes, 0); }
static PyObject *scan_plainly(PyObject *Py_UNUSED(module), PyObject *bytes) { return answer(bytes, 1); }

static PyMethodDef methods[] = {
    {"scan", scan, METH_O, NULL},
    {"scan_plainly", scan_plainly, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_scan", .m_methods = methods};

PyMODINIT_FUNC PyInit__scan(void) { return PyModuleDef_Init(&module); }

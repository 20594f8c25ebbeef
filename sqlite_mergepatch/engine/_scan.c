/* One pass over a text, to learn whether it is UTF-8 and has any whitespace to remove.
 *
 * It decides nothing about JSON: msgspec still validates every byte. scan.py has a rough stand-in.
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

/* A bit for each byte of a block. Control characters count as spaces: JSON has no others. */
typedef struct { uint64_t quotes, backslashes, spaces, high; } Marks;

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

/* The length of the multi-byte character here, or 0. The NUL after a bytes object ends any. */
static inline int character_length(const uint8_t *at) {
    uint8_t lead = at[0];
    if (lead < 0xC2 || lead > 0xF4 || (at[1] & 0xC0) != 0x80) return 0;
    if (lead < 0xE0) return 2;
    if ((at[2] & 0xC0) != 0x80) return 0;
    /* Not too long a form, a surrogate, or past U+10FFFF. */
    if (lead < 0xF0) return (lead == 0xE0 && at[1] < 0xA0) || (lead == 0xED && at[1] > 0x9F) ? 0 : 3;
    if ((at[3] & 0xC0) != 0x80) return 0;
    return (lead == 0xF0 && at[1] < 0x90) || (lead == 0xF4 && at[1] > 0x8F) ? 0 : 4;
}

static inline int survey(const uint8_t *text, Py_ssize_t size, int plainly) {
    uint64_t in_string = 0, first_is_escaped = 0, loose_spaces = 0;
    const uint8_t *checked = text;
    for (Py_ssize_t start = 0; start < size; start += BLOCK) {
        const uint8_t *block = text + start;
        uint8_t last[BLOCK];
        if (size - start < BLOCK) block = memcpy(memset(last, '0', BLOCK), block, size - start);
        Marks marks = plainly ? mark_plainly(block) : mark(block);

        uint64_t escaped = first_is_escaped, next;
        first_is_escaped = 0;
        for (uint64_t left = marks.backslashes & ~escaped; left; left &= ~(next | next << 1)) {
            next = left & -left;
            escaped |= next << 1;
            first_is_escaped = next >> (BLOCK - 1);
        }
        /* Each bit becomes the parity of the quotes up to it. */
        uint64_t inside = marks.quotes & ~escaped;
        for (int shift = 1; shift < BLOCK; shift *= 2) inside ^= inside << shift;
        inside ^= in_string;
        in_string = -(inside >> (BLOCK - 1));
        loose_spaces |= marks.spaces & ~inside;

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

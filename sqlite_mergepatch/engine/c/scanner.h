/* What scanning text and scanning JSONB share: the document, and its tidy form.
 *
 * Results are *tidy*. Text has no whitespace, and JSONB is as SQLite's jsonb() would make it from
 * that text. Most documents are tidy already. For any other, the scanner writes the tidy form into
 * `copy` as it goes. That form is never the longer one.
 *
 * A scanning function takes a place in the document, and returns the place after what it has read.
 * It returns NULL to decline. `levels` is how much deeper it may still go. */

#pragma once

#include "memory.h"

/* The general route reads at least this many levels, with msgspec and with SQLite. */
enum { DEEPEST = 256 };

typedef struct {
    const Byte *start;
    const Byte *end;
    Byte *copy;         /* It has room for the whole document. */
    const Byte *copied; /* All before this place is in the copy, less `removed` bytes. */
    size_t removed;
} Scanner;

static inline Scanner new_scanner(Slice document, Byte *copy) {
    return (Scanner){
        .start = document.start,
        .end = document.start + document.size,
        .copy = copy,
        .copied = document.start,
    };
}

/* Where the place that the scanner has reached comes to lie in the tidy form. */
static inline size_t tidy_offset(const Scanner *scanner, const Byte *at) {
    return (size_t)(at - scanner->start) - scanner->removed;
}

static inline void copy_up_to(Scanner *scanner, const Byte *at) {
    Byte *destination = scanner->copy + tidy_offset(scanner, scanner->copied);
    memcpy(destination, scanner->copied, at - scanner->copied);
    scanner->copied = at;
}

/* The tidy form between two offsets. The scanner has come as far as `at`. */
static inline Slice tidy_slice(Scanner *scanner, const Byte *at, size_t from, size_t to) {
    bool is_tidy_so_far = scanner->copied == scanner->start;
    if (is_tidy_so_far) return (Slice){scanner->start + from, to - from};
    copy_up_to(scanner, at);
    return (Slice){scanner->copy + from, to - from};
}

/* The tidy form of a document that has been scanned to its end. */
static inline Slice tidy_document(Scanner *scanner) {
    return tidy_slice(scanner, scanner->end, 0, tidy_offset(scanner, scanner->end));
}

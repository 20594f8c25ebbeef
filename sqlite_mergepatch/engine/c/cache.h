/* The templates that Python has made, by their skeletons. A cache that is all zeros is empty.
 *
 * It has no lock. Its owner lets one thread in at a time, by SQLite's mutex or by the GIL. */

#pragma once

#include "fill.h"

/* This holds some thousands of small shapes, and real tables have a few dozen. When it is full we
 * start afresh, which costs one more merge in Python for each shape that is still in use. */
enum { CACHE_BYTES = 1000000, BUCKETS = 1024 };

typedef struct Entry Entry;

typedef struct {
    size_t used_bytes;
    Entry *buckets[BUCKETS];
} Cache;

/* Returns NULL on a miss. The steps last until the next `remember` or `empty_cache`. */
const Step *recall(const Cache *cache, Slice skeletons);

/* Keeps a copy of a template, unless it is too large or there is no memory. */
void remember(Cache *cache, Slice skeletons, Slice steps);

void empty_cache(Cache *cache);

/* Merging by shape: Python merges the skeletons of a call once, and we reuse its answer.
 *
 * This folder knows nothing of merging, and has no error messages. On anything unusual it
 * *declines*, and the general route then gives the result, the warning or the error. */

#pragma once

#include "cache.h"

/* What the binding and the Python module each do in their own way. */
typedef struct {
    /* Has Python merge the skeletons, and appends its answer. False declines. */
    bool (*merge_skeletons)(void *context, Slice skeletons, Buffer *merged);
    /* Gives the memory for the result, or NULL if there is none. It must run no Python. */
    Byte *(*allocate_result)(void *context, size_t size);
    void *context;
} Caller;

/* The first argument is the target, and a NUL must follow each text. False declines. */
bool merge_by_shape(Cache *cache, Arena *arena, const Argument *arguments, size_t count,
                    Format format, Caller caller);

/* Reading the arguments of a merge as skeletons, which are JSON with numbered holes.
 *
 *     patch     {"ui":{"font":14},"beta":null}                       {"0":{"1":2},"3":null}
 *     target    {"id":7,"tags":["a"],"ui":{"font":12,"dark":true}}   {"r4":4,"0":{"1":5,"r6":6}}
 *
 * A hole is a slice of an argument's tidy form. It is one of these:
 *
 *     "0"      a name that some patch has, and in text its colon
 *     2        a value that is not null or an array, nor an object that some patch enters
 *     [2]      all the elements of an array that has any
 *     "r4":4   a run of the target's members that no patch names
 *
 * Where a patch's key has an escape, so has its name in the skeleton: "\u0030" for "0". The hole
 * holds the decoded key. So it is filled if Python decodes that key, and otherwise we decline.
 */

#pragma once

#include "formats.h"

typedef struct {
    Slice bytes;
    Format format;
} Argument;

typedef struct {
    Slice skeletons; /* Those of the patches and then the target's, with a space after each. */
    const Slice *holes;
    size_t hole_count;
} Shape;

/* The first argument is the target. The holes are in `format`. False means that it declines. */
bool read_shape(Arena *arena, const Argument *arguments, size_t count, Format format, Shape *shape);

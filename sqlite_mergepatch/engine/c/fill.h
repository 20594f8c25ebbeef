/* Making a result from the skeleton that Python merged, by filling in its holes.
 *
 * That skeleton is first turned into a *template*, a list of steps that serves either format. */

#pragma once

#include "skeleton.h"

/* Any other step is a bracket or a comma, and has that character as its mark. */
enum { END = '\0', HOLE = '#', NULL_MARK = 'n' };

typedef struct {
    uint32_t hole;
    Byte mark;
} Step;

/* Appends the steps. It declines a skeleton that has anything but null and this shape's holes. */
bool make_template(Slice merged, const Shape *shape, Buffer *steps);

size_t filled_size(const Step *steps, const Slice *holes, Format format);

/* Writes exactly `filled_size` bytes. */
void fill(const Step *steps, const Slice *holes, Format format, Byte *result);

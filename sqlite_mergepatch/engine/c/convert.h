/* Turning text into JSONB and back, so that every argument has the format of the result. */

#pragma once

#include "memory.h"

/* Each checks the document, and puts its other format in its place. False declines. */
bool convert_to_jsonb(Arena *arena, Slice *document);
bool convert_to_text(Arena *arena, Slice *document);

/* Decoding a patch's key, such as "gr\u00f6\u00dfe", which json.dumps writes for any but ASCII. */

#pragma once

#include "formats.h"

/* Puts the decoded characters in place of `key`, and gives them as a name in `format`. It declines
 * a key that would still need an escape. The escapes must be valid. */
bool unescape_key(Arena *arena, Format format, Slice *key, Slice *as_name);

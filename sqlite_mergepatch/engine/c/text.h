/* Scanning JSON text. Each function also passes any whitespace after what it has read.
 *
 * A NUL must follow the text. No token starts with one, so it ends every loop. */

#pragma once

#include "scalars.h"
#include "scanner.h"

const Byte *remove_whitespace(Scanner *scanner, const Byte *at);

static inline const Byte *next_token(Scanner *scanner, const Byte *at) {
    return *at > ' ' ? at : remove_whitespace(scanner, at);
}

/* Reads a key and its colon. */
static inline const Byte *read_text_key(Scanner *scanner, const Byte *at, String *key) {
    if (*at != '"') return NULL;
    const Byte *start = at + 1;
    key->has_escape = false;
    at = skip_characters(start, scanner->end, &key->has_escape);
    if (*at != '"') return NULL;
    key->characters = (Slice){start, at - start};
    at = next_token(scanner, at + 1);
    if (*at != ':') return NULL;
    return next_token(scanner, at + 1);
}

const Byte *skip_text(Scanner *scanner, const Byte *at, int levels);

/* Scans the whole document, and tells whether it is one valid value. */
bool scan_text(Scanner *scanner);

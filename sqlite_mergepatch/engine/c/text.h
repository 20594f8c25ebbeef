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

static inline const Byte *skip_literal(const Byte *at, const Byte *end, const char *literal) {
    size_t size = strlen(literal);
    if ((size_t)(end - at) < size || memcmp(at, literal, size) != 0) return NULL;
    return at + size;
}

static inline const Byte *skip_scalar(const Byte *at, const Byte *end) {
    bool unused;
    if (*at == '"') {
        at = skip_characters(at + 1, end, &unused);
        return *at == '"' ? at + 1 : NULL;
    }
    bool may_be_number = *at <= '9'; /* The minus sign comes before the digits. */
    if (may_be_number) return skip_number(at, end, &unused);
    if (*at == 'n') return skip_literal(at, end, "null");
    if (*at == 't') return skip_literal(at, end, "true");
    return skip_literal(at, end, "false");
}

const Byte *skip_text_container(Scanner *scanner, const Byte *at, int levels);

static inline const Byte *skip_text(Scanner *scanner, const Byte *at, int levels) {
    if (*at == '{' || *at == '[') return skip_text_container(scanner, at, levels);
    at = skip_scalar(at, scanner->end);
    return at ? next_token(scanner, at) : NULL;
}

/* Scans the whole document, and tells whether it is one valid value. */
bool scan_text(Scanner *scanner);

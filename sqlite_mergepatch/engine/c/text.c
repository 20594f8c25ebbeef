#include "text.h"

const Byte *remove_whitespace(Scanner *scanner, const Byte *at) {
    const Byte *after = at;
    while (*after == ' ' || *after == '\n' || *after == '\t' || *after == '\r') {
        after++;
    }
    if (after == at) return at;
    copy_up_to(scanner, at);
    scanner->removed += after - at;
    scanner->copied = after;
    return after;
}

const Byte *skip_text_container(Scanner *scanner, const Byte *at, int levels) {
    if (levels == 0) return NULL;
    bool is_object = *at == '{';
    Byte closer = is_object ? '}' : ']';
    at = next_token(scanner, at + 1);
    if (*at == closer) return next_token(scanner, at + 1);
    for (;;) {
        if (is_object) {
            String key;
            at = read_text_key(scanner, at, &key);
            if (!at) return NULL;
        }
        at = skip_text(scanner, at, levels - 1);
        if (!at) return NULL;
        if (*at != ',') break;
        at = next_token(scanner, at + 1);
    }
    return *at == closer ? next_token(scanner, at + 1) : NULL;
}

bool scan_text(Scanner *scanner) {
    const Byte *first = next_token(scanner, scanner->start);
    return skip_text(scanner, first, DEEPEST) == scanner->end;
}

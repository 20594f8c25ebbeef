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

static inline const Byte *skip_word(const Byte *at, const Byte *end, const char *word) {
    size_t size = strlen(word);
    if ((size_t)(end - at) < size || memcmp(at, word, size) != 0) return NULL;
    return at + size;
}

static inline const Byte *skip_scalar(const Byte *at, const Byte *end) {
    bool unused;
    if (*at == '"') {
        at = skip_characters(at + 1, end, &unused);
        return *at == '"' ? at + 1 : NULL;
    }
    if (*at <= '9') return skip_number(at, end, &unused);
    if (*at == 'n') return skip_word(at, end, "null");
    if (*at == 't') return skip_word(at, end, "true");
    return skip_word(at, end, "false");
}

static const Byte *skip_container(Scanner *scanner, const Byte *at, int levels);

static inline const Byte *skip_value(Scanner *scanner, const Byte *at, int levels) {
    if (*at == '{' || *at == '[') return skip_container(scanner, at, levels);
    at = skip_scalar(at, scanner->end);
    return at ? next_token(scanner, at) : NULL;
}

static const Byte *skip_container(Scanner *scanner, const Byte *at, int levels) {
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
        at = skip_value(scanner, at, levels - 1);
        if (!at) return NULL;
        if (*at != ',') break;
        at = next_token(scanner, at + 1);
    }
    return *at == closer ? next_token(scanner, at + 1) : NULL;
}

const Byte *skip_text(Scanner *scanner, const Byte *at, int levels) {
    return skip_value(scanner, at, levels);
}

bool scan_text(Scanner *scanner) {
    const Byte *first = next_token(scanner, scanner->start);
    return skip_text(scanner, first, DEEPEST) == scanner->end;
}

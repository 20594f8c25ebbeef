/* Each direction first scans the document. The writing can then trust it to be valid and tidy. */

#include "convert.h"

#include "jsonb.h"
#include "text.h"

static void write_scalar(Buffer *jsonb, JsonbType type, const Byte *start, const Byte *end) {
    Byte header[LONGEST_TIDY_HEADER];
    append(jsonb, header, write_header(header, type, end - start));
    append(jsonb, start, end - start);
}

static const Byte *write_jsonb(Buffer *jsonb, const Byte *at, const Byte *end);

/* The size of the payload is known only afterward, so we leave room for the longest header. */
static const Byte *write_jsonb_container(Buffer *jsonb, const Byte *at, const Byte *end) {
    JsonbType type = *at == '{' ? JSONB_OBJECT : JSONB_ARRAY;
    size_t offset = jsonb->size;
    Byte room[LONGEST_TIDY_HEADER] = {0};
    append(jsonb, room, sizeof room);
    at++;
    while (*at != '}' && *at != ']') {
        at = write_jsonb(jsonb, at, end);
        if (*at == ',' || *at == ':') at++;
    }
    if (!jsonb->arena->is_exhausted) {
        size_t payload_size = jsonb->size - offset - sizeof room;
        jsonb->size -= shorten_header(jsonb->start + offset, sizeof room, type, payload_size);
    }
    return at + 1;
}

/* Writes the value of the text at `at`, and returns the place after it. */
static const Byte *write_jsonb(Buffer *jsonb, const Byte *at, const Byte *end) {
    switch (*at) {
    case '{':
    case '[':
        return write_jsonb_container(jsonb, at, end);
    case 'n':
        append_byte(jsonb, JSONB_NULL);
        return at + strlen("null");
    case 't':
        append_byte(jsonb, JSONB_TRUE);
        return at + strlen("true");
    case 'f':
        append_byte(jsonb, JSONB_FALSE);
        return at + strlen("false");
    case '"': {
        bool has_escape = false;
        const Byte *quote = skip_characters(at + 1, end, &has_escape);
        write_scalar(jsonb, has_escape ? JSONB_TEXTJ : JSONB_TEXT, at + 1, quote);
        return quote + 1;
    }
    default: {
        bool is_integer = false;
        const Byte *after = skip_number(at, end, &is_integer);
        write_scalar(jsonb, is_integer ? JSONB_INT : JSONB_FLOAT, at, after);
        return after;
    }
    }
}

static const Byte *write_text(Buffer *text, const Byte *at, const Byte *end);

static void write_text_container(Buffer *text, bool is_object, Slice payload) {
    const Byte *at = payload.start;
    const Byte *end = at + payload.size;
    append_byte(text, is_object ? '{' : '[');
    while (at < end) {
        if (is_object) {
            at = write_text(text, at, end);
            append_byte(text, ':');
        }
        at = write_text(text, at, end);
        if (at < end) append_byte(text, ',');
    }
    append_byte(text, is_object ? '}' : ']');
}

/* Writes the element of JSONB at `at`, and returns the place after it. */
static const Byte *write_text(Buffer *text, const Byte *at, const Byte *end) {
    Slice payload = {0};
    read_header(at, end, &payload);
    switch (type_at(at)) {
    case JSONB_OBJECT:
    case JSONB_ARRAY:
        write_text_container(text, type_at(at) == JSONB_OBJECT, payload);
        break;
    case JSONB_NULL:
        append(text, "null", strlen("null"));
        break;
    case JSONB_TRUE:
        append(text, "true", strlen("true"));
        break;
    case JSONB_FALSE:
        append(text, "false", strlen("false"));
        break;
    case JSONB_INT:
    case JSONB_FLOAT:
        append(text, payload.start, payload.size);
        break;
    default:
        append_byte(text, '"');
        append(text, payload.start, payload.size);
        append_byte(text, '"');
    }
    return payload.start + payload.size;
}

/* Either format is seldom more than half as large again as the other. */
static Buffer buffer_for(Arena *arena, Slice document) {
    return new_buffer(arena, document.size + document.size / 2 + 32);
}

bool convert_to_jsonb(Arena *arena, Slice *document) {
    Scanner scanner = new_scanner(*document, allocate(arena, document->size));
    if (!scanner.copy || !scan_text(&scanner)) return false;
    Slice text = tidy_document(&scanner);
    Buffer jsonb = buffer_for(arena, text);
    write_jsonb(&jsonb, text.start, text.start + text.size);
    *document = contents(&jsonb);
    return !arena->is_exhausted;
}

bool convert_to_text(Arena *arena, Slice *document) {
    Scanner scanner = new_scanner(*document, allocate(arena, document->size));
    if (!scanner.copy || !scan_jsonb(&scanner)) return false;
    Slice jsonb = tidy_document(&scanner);
    Buffer text = buffer_for(arena, jsonb);
    write_text(&text, jsonb.start, jsonb.start + jsonb.size);
    append_byte(&text, '\0'); /* Scanning text needs this after it. */
    *document = (Slice){text.start, text.size - 1};
    return !arena->is_exhausted;
}

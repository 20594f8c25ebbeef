/* Opens a document only as far as a tree of names reaches, and joins it together again.
 *
 * Opening  { "id": 7, "tags": ["a"], "ui": {"font": 12, "dark": true} }  with the names
 * {"ui": {"font": None}} validates and minifies all of it in one pass, and gives
 *
 *     {0: b'"id":7,"tags":["a"]', "ui": {"font": b'12', 1: b'"dark":true'}}
 *
 * A named member is a node. Each stretch of other members is one *run*, whose key is a number.
 * Python edits such a dict, and `join_text` writes it. SQLite's JSONB is handled in the same way.
 *
 * This file knows nothing of merging, and has no error messages. On anything unusual it *declines*,
 * by returning None, and Python's general path then gives the result or the error. Inside the file,
 * a function declines by returning 0 or NULL, and `levels` is how much deeper it may still go. */

#define Py_LIMITED_API 0x030B0000
#include <Python.h>
#include <stdint.h>
#include <string.h>

typedef unsigned char Byte;

enum {
    DEEPEST = 256,            /* msgspec and SQLite, on the general path, accept at least this. */
    DEEPEST_OPENED = 32,      /* Each opened level takes 2 KB of the stack, for its keys. */
    LONGEST_COPY = 16384,     /* Up to this size, copying a slice is cheaper than making a view. */
    HUGE_JSONB = 100000000    /* As text, this could exceed SQLite's limit on a value's size. */
};

/* ---- Strings and numbers, eight bytes at a time ----
 *
 * A word holds eight bytes, with the first one lowest. Subtracting n from each of them *marks* each
 * byte that was less than n, by setting its top bit. A borrow can mark later bytes too, so we use
 * only the first mark. */

#define EACH(byte) (0x0101010101010101ULL * (byte))

/* Compilers turn this into one load. */
static inline uint64_t four_at(const Byte *at) {
    return (uint32_t)at[0] | (uint32_t)at[1] << 8 | (uint32_t)at[2] << 16 | (uint32_t)at[3] << 24;
}

/* Bytes from `end` on are not read, and count as NUL. A short word is read in overlapping parts. */
static inline uint64_t word_at(const Byte *at, const Byte *end) {
    size_t size = end - at;
    if (size >= 8) return four_at(at) | four_at(at + 4) << 32;
    if (size >= 4) return four_at(at) | four_at(end - 4) << 8 * (size - 4);
    return size ? at[0] | at[size / 2] << 8 * (size / 2) | end[-1] << 8 * (size - 1) : 0;
}

/* The index of the first marked byte. Its bit, as a factor, shifts that index into the top byte. */
static inline int first_marked(uint64_t marks) {
    return (int)(((marks & (0 - marks)) >> 7) * 0x0001020304050607ULL >> 56);
}

/* Skips ASCII characters that stand for themselves in a string. */
static inline const Byte *skip_plain(const Byte *at, const Byte *end) {
    for (;; at += 8) {
        uint64_t word = word_at(at, end);
        /* Flipping one bit moves the quote to 0x20, right after the control characters. */
        uint64_t quotes_and_controls = (word ^ EACH(2)) - EACH(0x21);
        uint64_t backslashes = (word ^ EACH('\\')) - EACH(1);
        uint64_t marks = (quotes_and_controls | backslashes | word) & EACH(0x80);
        if (marks) return at + first_marked(marks);
    }
}

/* The length of the escape that starts this word, or 0 if it is not valid. */
static inline int escape_length(uint64_t word) {
    if ((Byte)(word >>= 8) != 'u') return memchr("\"\\/bfnrt", (Byte)word, 8) ? 2 : 0;
    for (int i = 0; i < 4; i++)
        if ((Byte)((word >>= 8) - '0') > 9 && (Byte)((word | 0x20) - 'a') > 5) return 0;
    return 6;
}

/* The same for a multi-byte character. The first two bytes show what UTF-8 forbids: overlong forms,
 * surrogates, and values past U+10FFFF. */
static inline int character_length(uint64_t word) {
    int lead = (Byte)word << 8 | (Byte)(word >> 8);
    if ((word & 0xC0C0F0) == 0x8080E0) return lead >= 0xE0A0 && lead >> 5 != 0xEDA0 >> 5 ? 3 : 0;
    if ((word & 0xC0E0) == 0x80C0) return lead >= 0xC280 ? 2 : 0;
    return (word & 0xC0C0C000) == 0x80808000 && lead >= 0xF090 && lead < 0xF490 ? 4 : 0;
}

static const Byte *skip_characters(const Byte *at, const Byte *end, int *has_escape) {
    for (Py_ssize_t length = 1; length && at < end && *at != '"'; at += length) {
        if (*at >= 0x80) length = character_length(word_at(at, end));
        else if (*at == '\\') length = escape_length(word_at(at, end)), *has_escape = 1;
        else length = skip_plain(at, end) - at;
    }
    return at;
}

/* Skips the inside of a string. It stops at a quote, at the end, or at whatever is not valid. */
static inline const Byte *skip_string(const Byte *at, const Byte *end, int *has_escape) {
    at = skip_plain(at, end);
    return at == end || *at == '"' ? at : skip_characters(at, end, has_escape);
}

/* Skips one or more digits. Adding 0x46 marks the bytes that are greater than '9'. */
static inline const Byte *skip_digits(const Byte *start, const Byte *end) {
    for (const Byte *at = start;; at += 8) {
        uint64_t word = word_at(at, end);
        uint64_t marks = ((word + EACH(0x46)) | (word - EACH('0'))) & EACH(0x80);
        if (marks) return (at += first_marked(marks)) > start ? at : NULL;
    }
}

static inline const Byte *skip_number(const Byte *at, const Byte *end, int *is_float) {
    if (at < end && *at == '-') at++;
    if (!(at = at < end && *at == '0' ? at + 1 : skip_digits(at, end))) return NULL;
    const Byte *after_integer = at;
    if (at < end && *at == '.' && !(at = skip_digits(at + 1, end))) return NULL;
    if (at < end && (*at | 0x20) == 'e')
        at = skip_digits(at + 1 + (end - at > 1 && (at[1] == '+' || at[1] == '-')), end);
    *is_float = at != after_integer;
    return at;
}

/* ---- Text ----
 *
 * Each function takes the place of a token and returns that of the next, after any whitespace. The
 * text is a bytes object, so a NUL follows it. No token starts with that, which ends every loop. */

typedef struct {
    int is_jsonb;
    int is_plain;       /* No object that we opened has had an escaped or duplicate key. */
    const Byte *start, *end;
    PyObject *wrap;     /* It turns a slice into a node, unless it is None. */
    PyObject *minified; /* This is the document itself, until whitespace makes us begin a copy. */
    Byte *copy;
    const Byte *copied; /* The text before this place is in the copy, less `removed` bytes. */
    Py_ssize_t removed;
} Reader;

typedef struct { const Byte *start, *end; int has_escape; } Key;

/* Where a place in the document comes to lie in the minified text. */
static inline Py_ssize_t offset_of(const Reader *reader, const Byte *at) {
    return at - reader->start - reader->removed;
}

static inline void copy_up_to(Reader *reader, const Byte *at) {
    memcpy(reader->copy + offset_of(reader, reader->copied), reader->copied, at - reader->copied);
    reader->copied = at;
}

static const Byte *remove_whitespace(Reader *reader, const Byte *at) {
    const Byte *after = at;
    while (*after == ' ' || *after == '\n' || *after == '\t' || *after == '\r') after++;
    if (after == at) return at;
    if (!reader->copy) {
        PyObject *copy = PyBytes_FromStringAndSize(NULL, reader->end - reader->start);
        if (!copy) return at; /* No token starts with whitespace, so the reading stops. */
        reader->copy = (Byte *)PyBytes_AsString(reader->minified = copy);
    }
    copy_up_to(reader, at);
    reader->removed += after - at;
    return reader->copied = after;
}

static inline const Byte *next_token(Reader *reader, const Byte *at) {
    return *at > ' ' ? at : remove_whitespace(reader, at);
}

/* Reads a key and its colon. */
static inline const Byte *read_text_key(Reader *reader, const Byte *at, Key *key) {
    if (*at != '"') return NULL;
    key->end = skip_string(key->start = at + 1, reader->end, &key->has_escape);
    if (*key->end != '"') return NULL;
    at = next_token(reader, key->end + 1);
    return *at == ':' ? next_token(reader, at + 1) : NULL;
}

static const Byte *skip_container(Reader *reader, const Byte *at, int levels);

static inline const Byte *skip_text(Reader *reader, const Byte *at, int levels) {
    const Byte *end = reader->end;
    int unused = 0;
    if (*at == '"') at = *(at = skip_string(at + 1, end, &unused)) == '"' ? at + 1 : NULL;
    else if (*at <= '9') at = skip_number(at, end, &unused);
    else if (*at == '{' || *at == '[') return skip_container(reader, at, levels);
    else if (end - at >= 4 && (!memcmp(at, "null", 4) || !memcmp(at, "true", 4))) at += 4;
    else at = end - at >= 5 && !memcmp(at, "false", 5) ? at + 5 : NULL;
    return at ? next_token(reader, at) : NULL;
}

static const Byte *skip_container(Reader *reader, const Byte *at, int levels) {
    Byte closer = *at == '{' ? '}' : ']';
    if (!levels) return NULL;
    at = next_token(reader, at + 1);
    for (int has_more = *at != closer; has_more;) {
        if (closer == '}' && !(at = read_text_key(reader, at, &(Key){0}))) return NULL;
        if (!(at = skip_text(reader, at, levels - 1))) return NULL;
        if ((has_more = *at == ',')) at = next_token(reader, at + 1);
    }
    return *at == closer ? next_token(reader, at + 1) : NULL;
}

/* ---- JSONB (sqlite.org/jsonb.html) ----
 *
 * We accept only what SQLite's jsonb() makes of standard JSON: the shortest headers, and the type
 * that it would choose. Anything else would not come back from text as the same bytes. */

/* Null and true come before FALSE_. TEXTJ is a string with an escape in it. */
enum { FALSE_ = 2, INT_ = 3, FLOAT_ = 5, TEXT_ = 7, TEXTJ = 8, ARRAY = 11, OBJECT = 12 };

/* The low half of the first byte is the type. The high half is the size of the payload, or 12, 13
 * or 14 if that size follows in 1, 2 or 4 bytes. Returns the length of the header. */
static inline int write_header(Byte *header, int type, size_t size) {
    int extra = size <= 11 ? 0 : size <= 0xFF ? 1 : size <= 0xFFFF ? 2 : 4;
    header[0] = (Byte)((extra ? 12 + (size_t)extra / 2 : size) << 4 | type);
    for (int i = extra; i > 0; i--, size >>= 8) header[i] = (Byte)size;
    return 1 + extra;
}

/* Returns the start of an element's payload, and narrows `end` to the end of that payload. */
static inline const Byte *read_header(const Byte *at, const Byte **end) {
    if (at >= *end) return NULL;
    size_t size = *at++ >> 4;
    if (size > 11) {
        int extra = 1 << (size - 12);
        if (extra > 4 || *end - at < extra) return NULL;
        size_t least = extra == 1 ? 12 : extra == 2 ? 0x100 : 0x10000;
        for (size = 0; extra--;) size = size << 8 | *at++;
        if (size < least) return NULL;
    }
    return size <= (size_t)(*end - at) ? (*end = at + size, at) : NULL;
}

static inline const Byte *read_jsonb_string(const Byte *at, const Byte *end, Key *string) {
    if (!(string->start = read_header(at, &end))) return NULL;
    string->end = skip_string(string->start, end, &string->has_escape);
    return string->end == end && (*at & 15) == (string->has_escape ? TEXTJ : TEXT_) ? end : NULL;
}

static const Byte *skip_payload(const Byte *at, const Byte *end, int type, int levels);

static inline const Byte *skip_jsonb(const Byte *at, const Byte *end, int levels) {
    if (at >= end) return NULL;
    int type = *at & 15, is_float = 0;
    if (type == TEXT_ || type == TEXTJ) return read_jsonb_string(at, end, &(Key){0});
    if (!(at = read_header(at, &end))) return NULL;
    if (type == INT_ || type == FLOAT_)
        return skip_number(at, end, &is_float) == end && is_float == (type == FLOAT_) ? end : NULL;
    if (type <= FALSE_) return at == end ? end : NULL;
    return (type == ARRAY || type == OBJECT) && levels ? skip_payload(at, end, type, levels) : NULL;
}

static const Byte *skip_payload(const Byte *at, const Byte *end, int type, int levels) {
    while (at && at < end) {
        if (type == OBJECT && !(at = read_jsonb_string(at, end, &(Key){0}))) return NULL;
        at = skip_jsonb(at, end, levels - 1);
    }
    return at;
}

/* ---- The keys of one object ----
 *
 * One hash table finds both the named members and any duplicate key. It keeps only each key's hash,
 * because to take two keys for one is safe: we decline. We also decline after a few probes, so keys
 * that were chosen to collide cannot cost more than linear time. */

enum { FIRST_SLOTS = 128, MOST_PROBES = 32 };

typedef struct { uint64_t hash; PyObject *name; } Slot; /* It has a name until that key comes. */
typedef struct { Slot *slots; size_t size, used; Slot first_slots[FIRST_SLOTS]; } Keys;

static inline uint64_t mix(uint64_t word) { return word *= 0x9E3779B97F4A7C15, word ^ word >> 32; }

static inline uint64_t hash_of(Key key) {
    uint64_t hash = 0;
    for (; key.end - key.start > 8; key.start += 8) hash = mix(hash ^ word_at(key.start, key.end));
    return mix(mix(hash ^ word_at(key.start, key.end))) | 1ULL << 63; /* A free slot has hash 0. */
}

/* The slot that has this hash, or else a free one. */
static inline Slot *find_slot(Keys *keys, uint64_t hash) {
    for (size_t probe = 0, at = (size_t)hash; probe < MOST_PROBES; at += ++probe) {
        Slot *slot = &keys->slots[at & (keys->size - 1)];
        if (!slot->hash || slot->hash == hash) return slot;
    }
    return NULL;
}

static int grow(Keys *keys) {
    Slot *old = keys->slots, *slot = PyMem_Calloc(keys->size * 4, sizeof(Slot));
    if (!slot) return 0;
    keys->slots = slot, keys->size *= 4;
    for (size_t i = 0; slot && i < keys->size / 4; i++)
        if (old[i].hash && (slot = find_slot(keys, old[i].hash))) *slot = old[i];
    if (old != keys->first_slots) PyMem_Free(old);
    return slot != NULL;
}

/* The UTF-8 of a str. It declines for any other object, and for an unpaired surrogate. */
static int utf8_of(PyObject *name, Key *key) {
    Py_ssize_t size;
    if (!(key->start = (const Byte *)PyUnicode_AsUTF8AndSize(name, &size))) return PyErr_Clear(), 0;
    key->end = key->start + size;
    return 1;
}

/* Adds a name, or a key of the document with a NULL `name`. In exchange, `name` gets the name that
 * the key matches, if any. It declines for a key that has come before. */
static inline int add_key(Keys *keys, Key key, PyObject **name) {
    if (++keys->used > keys->size / 2 && !grow(keys)) return 0;
    uint64_t hash = hash_of(key);
    Slot *slot = find_slot(keys, hash);
    if (!slot || (slot->hash && !slot->name)) return 0;
    PyObject *matched = slot->name;
    *slot = (Slot){hash, *name};
    if (!(*name = matched)) return 1;
    Key other;
    return utf8_of(matched, &other) && other.end - other.start == key.end - key.start &&
           !memcmp(other.start, key.start, key.end - key.start);
}

/* ---- Opening ---- */

/* The minified text between two offsets. The reader has come as far as `at`. */
static PyObject *slice(Reader *reader, const Byte *at, Py_ssize_t from, Py_ssize_t to) {
    PyObject *whole = reader->minified;
    if (to - from == reader->end - reader->start) return Py_IncRef(whole), whole;
    if (reader->copy) copy_up_to(reader, at);
    const char *text = (const char *)(reader->copy ? reader->copy : reader->start);
    if (to - from <= LONGEST_COPY) return PyBytes_FromStringAndSize(text + from, to - from);
    PyObject *view = PyMemoryView_FromObject(whole);
    PyObject *part = view ? PySequence_GetSlice(view, from, to) : NULL;
    return Py_DecRef(view), part;
}

/* Adds a value to a dict, which takes over its reference. With no name, the value is a run. */
static int put(PyObject *dict, PyObject *name, PyObject *value) {
    PyObject *number = name || !value ? NULL : PyLong_FromSsize_t(PyDict_Size(dict));
    int is_done = value && (name || number) && !PyDict_SetItem(dict, name ? name : number, value);
    return Py_DecRef(value), Py_DecRef(number), is_done;
}

static PyObject *wrapped(Reader *reader, PyObject *text) {
    if (!text || reader->wrap == Py_None) return text;
    PyObject *node = PyObject_CallFunctionObjArgs(reader->wrap, text, NULL);
    return Py_DecRef(text), node;
}

static inline const Byte *skip(Reader *reader, const Byte *at, const Byte *end, int levels) {
    return reader->is_jsonb ? skip_jsonb(at, end, levels) : skip_text(reader, at, levels);
}

static PyObject *open_value(Reader *, const Byte **, const Byte *, PyObject *, int);

/* Reads the members of the object at `at` into `dict`, and returns the place after the object. */
static const Byte *read_object(Reader *reader, const Byte *at, const Byte *end, PyObject *names,
                               int levels, Keys *keys, PyObject *dict) {
    int is_jsonb = reader->is_jsonb;
    if (!(at = is_jsonb ? read_header(at, &end) : next_token(reader, at + 1))) return NULL;
    Py_ssize_t from = 0, to = 0; /* These are the offsets of the run that we are in. */
    for (int needs_comma = 0; is_jsonb ? at < end : *at != '}'; needs_comma = !is_jsonb) {
        if (needs_comma && !(at = *at == ',' ? next_token(reader, at + 1) : NULL)) return NULL;
        if (from == to) from = to = offset_of(reader, at);
        Key key = {0};
        at = is_jsonb ? read_jsonb_string(at, end, &key) : read_text_key(reader, at, &key);
        if (!at) return NULL;
        PyObject *name = NULL;
        reader->is_plain = reader->is_plain && !key.has_escape && add_key(keys, key, &name);
        if (name) {
            if (from < to && !put(dict, NULL, slice(reader, at, from, to))) return NULL;
            PyObject *inner_names = PyDict_GetItem(names, name);
            if (!put(dict, name, open_value(reader, &at, end, inner_names, levels))) return NULL;
            from = to;
        } else {
            if (!(at = skip(reader, at, end, levels))) return NULL;
            to = offset_of(reader, at);
        }
    }
    if (from < to && !put(dict, NULL, slice(reader, at, from, to))) return NULL;
    return is_jsonb ? at : next_token(reader, at + 1);
}

/* Reads the value at `at`, and moves `at` past it. An object that meets names becomes a dict. */
static PyObject *open_value(Reader *reader, const Byte **at, const Byte *end, PyObject *names,
                            int levels) {
    int is_object = *at < end && (reader->is_jsonb ? (**at & 15) == OBJECT : **at == '{');
    if (!is_object || !names || !PyDict_CheckExact(names)) {
        Py_ssize_t start = offset_of(reader, *at);
        if (!(*at = skip(reader, *at, end, levels))) return NULL;
        return wrapped(reader, slice(reader, *at, start, offset_of(reader, *at)));
    }
    PyObject *name, *dict = DEEPEST - levels < DEEPEST_OPENED ? PyDict_New() : NULL;
    if (!dict) return NULL;
    Keys keys = {.slots = keys.first_slots, .size = FIRST_SLOTS};
    Key key;
    for (Py_ssize_t place = 0; reader->is_plain && PyDict_Next(names, &place, &name, NULL);)
        reader->is_plain = utf8_of(name, &key) && add_key(&keys, key, &name);
    *at = read_object(reader, *at, end, names, levels - 1, &keys, dict);
    if (keys.slots != keys.first_slots) PyMem_Free(keys.slots);
    return *at ? dict : (Py_DecRef(dict), NULL);
}

static PyObject *declined(void) { return PyErr_Occurred() ? NULL : (Py_IncRef(Py_None), Py_None); }

static PyObject *open_document(PyObject *const *arguments, Py_ssize_t count, int is_jsonb) {
    char *data;
    Py_ssize_t size;
    if (count != 3) return PyErr_BadArgument(), NULL;
    if (PyBytes_AsStringAndSize(arguments[0], &data, &size) < 0) return NULL;
    if (is_jsonb && size >= HUGE_JSONB) return declined();
    const Byte *at = (const Byte *)data;
    Reader reader = {is_jsonb, 1, at, at + size, arguments[2], arguments[0], NULL, at, 0};
    if (!is_jsonb) at = next_token(&reader, at);
    PyObject *node = open_value(&reader, &at, reader.end, arguments[1], DEEPEST);
    if (node && !reader.is_plain) {
        /* Valid text goes back closed, so that Python need not check and minify it again. */
        Py_DecRef(node);
        node = is_jsonb ? NULL : wrapped(&reader, slice(&reader, at, 0, offset_of(&reader, at)));
    }
    if (reader.copy) Py_DecRef(reader.minified);
    return node && at == reader.end && !PyErr_Occurred() ? node : (Py_DecRef(node), declined());
}

/* ---- Joining ----
 *
 * We first list the pieces of the result, so that we know its size and copy each byte only once.
 * A piece is a *lead* of punctuation or a JSONB header, followed by some text. */

typedef struct { const void *text; size_t size; Byte lead[7], lead_size; } Piece;
typedef struct { int is_jsonb; Piece *pieces; size_t count, room, size; } Writer;

static inline int add_piece(Writer *writer, const char *lead, const void *text, size_t size) {
    if (writer->count == writer->room) {
        writer->room = writer->room * 2 + 20; /* Python allocates the first 20 very cheaply. */
        Piece *more = PyMem_Realloc(writer->pieces, writer->room * sizeof(Piece));
        if (!more) return 0;
        writer->pieces = more;
    }
    Piece *piece = &writer->pieces[writer->count++];
    *piece = (Piece){text, size, {0}, 0};
    while (!writer->is_jsonb && *lead) piece->lead[piece->lead_size++] = *lead++;
    writer->size += piece->lead_size + size;
    return 1;
}

/* In JSONB, a piece gets its lead later, once the size of its payload is known. */
static void add_header(Writer *writer, size_t index, int type, size_t size) {
    Piece *piece = &writer->pieces[index];
    if (writer->is_jsonb) writer->size += piece->lead_size = write_header(piece->lead, type, size);
}

/* Declines for a key that needs an escape, because its spelling is part of the stored format. */
static int add_name(Writer *writer, const char *lead, PyObject *name) {
    Key key = {0};
    if (!utf8_of(name, &key) || skip_string(key.start, key.end, &key.has_escape) != key.end ||
        key.has_escape || !add_piece(writer, lead, key.start, key.end - key.start))
        return 0;
    return add_header(writer, writer->count - 1, TEXT_, key.end - key.start), 1;
}

static int add_node(Writer *writer, const char *lead, PyObject *node, int levels) {
    int is_object = PyDict_CheckExact(node);
    if (!is_object && !PyList_CheckExact(node)) {
        Py_buffer view; /* A node's text never moves, and the tree keeps it alive while we join. */
        if (PyObject_GetBuffer(node, &view, PyBUF_SIMPLE) < 0) return 0;
        int is_done = add_piece(writer, lead, view.buf, view.len);
        return PyBuffer_Release(&view), is_done;
    }
    if (!levels || !add_piece(writer, lead, is_object ? "{" : "[", !writer->is_jsonb)) return 0;
    size_t opening = writer->count - 1, size_before = writer->size;
    PyObject *key = NULL, *value;
    for (Py_ssize_t place = 0, done = 0;; done++) {
        if (is_object ? !PyDict_Next(node, &place, &key, &value) : done == PyList_Size(node)) break;
        if (!is_object) value = PyList_GetItem(node, done);
        int has_name = is_object && !PyLong_CheckExact(key);
        if (has_name && !add_name(writer, done ? ",\"" : "\"", key)) return 0;
        if (!add_node(writer, has_name ? "\":" : done ? "," : "", value, levels - 1)) return 0;
    }
    add_header(writer, opening, is_object ? OBJECT : ARRAY, writer->size - size_before);
    return add_piece(writer, is_object ? "}" : "]", "", 0);
}

static PyObject *join(PyObject *node, int is_jsonb) {
    Writer writer = {.is_jsonb = is_jsonb};
    int is_done = add_node(&writer, "", node, DEEPEST) && (!is_jsonb || writer.size < HUGE_JSONB);
    PyObject *result = is_done ? PyBytes_FromStringAndSize(NULL, writer.size) : NULL;
    char *out = result ? PyBytes_AsString(result) : NULL;
    for (Piece *piece = writer.pieces; out && piece < writer.pieces + writer.count; piece++) {
        for (int i = 0; i < piece->lead_size; i++) *out++ = piece->lead[i];
        out = (char *)memcpy(out, piece->text, piece->size) + piece->size;
    }
    PyMem_Free(writer.pieces);
    return result ? result : declined();
}

/* ---- The module. _reader.pyi describes its functions. ---- */

static PyObject *open_text(PyObject *Py_UNUSED(m), PyObject *const *arguments, Py_ssize_t count) {
    return open_document(arguments, count, 0);
}
static PyObject *open_jsonb(PyObject *Py_UNUSED(m), PyObject *const *arguments, Py_ssize_t count) {
    return open_document(arguments, count, 1);
}
static PyObject *join_text(PyObject *Py_UNUSED(m), PyObject *node) { return join(node, 0); }
static PyObject *join_jsonb(PyObject *Py_UNUSED(m), PyObject *node) { return join(node, 1); }

static PyMethodDef methods[] = {
    {"open_text", (PyCFunction)(void (*)(void))open_text, METH_FASTCALL, NULL},
    {"open_jsonb", (PyCFunction)(void (*)(void))open_jsonb, METH_FASTCALL, NULL},
    {"join_text", join_text, METH_O, NULL},
    {"join_jsonb", join_jsonb, METH_O, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_reader", .m_methods = methods};

PyMODINIT_FUNC PyInit__reader(void) { return PyModuleDef_Init(&module); }

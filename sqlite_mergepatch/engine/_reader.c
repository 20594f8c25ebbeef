/* The Python module `_reader`. _reader.pyi describes its functions. */

#include "c/asking.h"
#include "c/shapes.h"
#include "c/unescape.h"

static Slice slice_of_bytes(PyObject *bytes) {
    return (Slice){(const Byte *)PyBytes_AsString(bytes), PyBytes_Size(bytes)};
}

/* ---- minify ---- */

/* This is a view, because a copy would need as much memory again. */
static PyObject *start_of(PyObject *bytes, size_t size) {
    PyObject *view = PyMemoryView_FromObject(bytes);
    PyObject *start = view ? PySequence_GetSlice(view, 0, size) : NULL;
    Py_DecRef(view);
    return start;
}

static PyObject *minify(PyObject *Py_UNUSED(module), PyObject *data) {
    Py_ssize_t size = PyBytes_Size(data);
    if (size < 0) return NULL;
    PyObject *copy = PyBytes_FromStringAndSize(NULL, size);
    if (!copy) return NULL;
    Scanner scanner = new_scanner(slice_of_bytes(data), (Byte *)PyBytes_AsString(copy));
    PyObject *result;
    if (!scan_text(&scanner)) {
        result = new_none();
    } else if (scanner.removed > 0) {
        result = start_of(copy, tidy_document(&scanner).size);
    } else {
        Py_IncRef(data);
        result = data;
    }
    Py_DecRef(copy);
    return result;
}

/* ---- split_at_names ---- */

static PyObject *bytes_between(const Byte *from, const Byte *to) {
    return PyBytes_FromStringAndSize((const char *)from, to - from);
}

static bool add_part(PyObject *parts, const Byte *from, const Byte *to) {
    PyObject *part = bytes_between(from, to);
    bool is_added = part && PyList_Append(parts, part) == 0;
    Py_DecRef(part);
    return is_added;
}

/* It gives 1 also for a key that we cannot decode, and -1 if Python has raised. */
static int may_be_named(Arena *arena, String key, PyObject *names) {
    Slice unused;
    if (key.has_escape && !unescape_key(arena, TEXT, &key.characters, &unused)) return 1;
    PyObject *name = bytes_between(key.characters.start, key.characters.start + key.characters.size);
    int is_named = name ? PySet_Contains(names, name) : -1;
    Py_DecRef(name);
    return is_named;
}

/* False means that it declines, or that Python has raised. */
static bool split_object(Arena *arena, Slice text, PyObject *names, PyObject *parts) {
    Scanner scanner = new_scanner(text, allocate(arena, text.size));
    if (!scanner.copy || *text.start != '{') return false;
    const Byte *at = text.start + 1;
    const Byte *run_start = at;
    const Byte *run_end = at;
    while (*at != '}') {
        String key;
        const Byte *value = read_text_key(&scanner, at, &key);
        if (!value) return false;
        const Byte *end = skip_text(&scanner, value, DEEPEST);
        if (!end) return false;
        const Byte *next = next_member(TEXT, &scanner, end);
        if (!next) return false;
        int is_named = may_be_named(arena, key, names);
        if (is_named < 0) return false;
        if (is_named) {
            const Byte *colon = value - 1;
            if (!add_part(parts, run_start, run_end)) return false;
            if (!add_part(parts, at, colon)) return false;
            if (!add_part(parts, value, end)) return false;
            run_start = next;
            run_end = next;
        } else {
            run_end = end;
        }
        at = next;
    }
    return add_part(parts, run_start, run_end);
}

static PyObject *split_at_names(PyObject *Py_UNUSED(module), PyObject *const *given,
                                Py_ssize_t given_count) {
    if (given_count != 2 || !PyBytes_CheckExact(given[0])) {
        PyErr_BadArgument();
        return NULL;
    }
    PyObject *parts = PyList_New(0);
    if (!parts) return NULL;
    Arena arena;
    start_arena(&arena);
    bool is_split = split_object(&arena, slice_of_bytes(given[0]), given[1], parts);
    free_arena(&arena);
    if (is_split) return parts;
    Py_DecRef(parts);
    return PyErr_Occurred() ? NULL : new_none();
}

/* ---- new_cache ---- */

static const char CACHE_NAME[] = "sqlite_mergepatch cache";

static void free_cache(PyObject *capsule) {
    Cache *cache = PyCapsule_GetPointer(capsule, CACHE_NAME);
    empty_cache(cache);
    PyMem_Free(cache);
}

static PyObject *new_cache(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    Cache *cache = PyMem_Calloc(1, sizeof(Cache));
    if (!cache) return PyErr_NoMemory();
    PyObject *capsule = PyCapsule_New(cache, CACHE_NAME, free_cache);
    if (!capsule) PyMem_Free(cache);
    return capsule;
}

/* ---- merge_by_shape ---- */

typedef struct {
    PyObject *merge_skeletons;
    PyObject *result;
} Call;

static bool merge_skeletons(void *context, Slice skeletons, Buffer *merged) {
    Call *call = context;
    return ask_python(call->merge_skeletons, skeletons, merged);
}

static Byte *allocate_result(void *context, size_t size) {
    Call *call = context;
    call->result = PyBytes_FromStringAndSize(NULL, size);
    return call->result ? (Byte *)PyBytes_AsString(call->result) : NULL;
}

static bool has_type(PyObject *value, PyTypeObject *type) {
    PyObject *found = PyObject_Type(value);
    Py_DecRef(found);
    return found == (PyObject *)type;
}

/* A new reference to the bytes of a value, or NULL to decline or to raise. */
static PyObject *bytes_of(PyObject *value) {
    if (PyBytes_CheckExact(value)) {
        Py_IncRef(value);
        return value;
    }
    if (has_type(value, &PyMemoryView_Type)) return PyBytes_FromObject(value);
    if (!has_type(value, &PyUnicode_Type)) return NULL;
    PyObject *utf8 = PyUnicode_AsUTF8String(value);
    if (!utf8 && PyErr_ExceptionMatches(PyExc_UnicodeError)) PyErr_Clear();
    return utf8;
}

/* The list `owners` keeps the bytes of the arguments alive. */
static Argument *to_arguments(Arena *arena, PyObject *const *values, size_t count,
                              PyObject *owners) {
    Argument *arguments = allocate(arena, count * sizeof(Argument));
    if (!arguments) return NULL;
    for (size_t i = 0; i < count; i++) {
        PyObject *bytes = bytes_of(values[i]);
        if (!bytes) return NULL;
        PyList_SetItem(owners, i, bytes);
        arguments[i].bytes = slice_of_bytes(bytes);
        arguments[i].format = has_type(values[i], &PyMemoryView_Type) ? JSONB : TEXT;
    }
    return arguments;
}

/* These are the indexes of the function's parameters. */
enum { CACHE, MERGE_SKELETONS, AS_JSONB, FIRST_VALUE };

static PyObject *merge(PyObject *Py_UNUSED(module), PyObject *const *given,
                       Py_ssize_t given_count) {
    if (given_count < FIRST_VALUE) {
        PyErr_BadArgument();
        return NULL;
    }
    Cache *cache = PyCapsule_GetPointer(given[CACHE], CACHE_NAME);
    int as_jsonb = cache ? PyObject_IsTrue(given[AS_JSONB]) : -1;
    if (as_jsonb < 0) return NULL;
    size_t count = given_count - FIRST_VALUE;
    PyObject *owners = PyList_New(count);
    if (!owners) return NULL;

    Arena arena;
    start_arena(&arena);
    Call call = {.merge_skeletons = given[MERGE_SKELETONS]};
    Caller caller = {merge_skeletons, allocate_result, &call};
    Argument *arguments = to_arguments(&arena, given + FIRST_VALUE, count, owners);
    if (arguments) merge_by_shape(cache, &arena, arguments, count, as_jsonb ? JSONB : TEXT, caller);
    free_arena(&arena);
    Py_DecRef(owners);
    if (call.result || PyErr_Occurred()) return call.result;
    return arena.is_exhausted ? PyErr_NoMemory() : new_none();
}

static PyMethodDef methods[] = {
    {"minify", minify, METH_O, NULL},
    {"split_at_names", (PyCFunction)(void (*)(void))split_at_names, METH_FASTCALL, NULL},
    {"new_cache", new_cache, METH_NOARGS, NULL},
    {"merge_by_shape", (PyCFunction)(void (*)(void))merge, METH_FASTCALL, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_reader", .m_methods = methods};

PyMODINIT_FUNC PyInit__reader(void) {
    return PyModuleDef_Init(&module);
}

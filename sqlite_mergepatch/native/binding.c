/* The Python module `_binding`, which creates SQL functions. _binding.pyi describes it. */

#include "calling.h" /* It has Python.h, which must come before any system header. */

#include <stdlib.h>

static void dispatch(const Routine *api, Event event, sqlite3_context *context, int count,
                     sqlite3_value **values) {
    if (!python_is_there()) {
        SQLITE(result_error)(context, "Python has shut down", -1);
        return;
    }
    const Definition *definition = SQLITE(user_data)(context);
    if (definition->merge && call_by_shape(api, definition, context, count, values)) return;
    call_python(api, definition, event, context, count, values);
}

static Definition *new_definition(PyObject *callable, PyObject *describe, PyObject *merge_skeletons,
                                  Format format) {
    bool is_merge = merge_skeletons != Py_None;
    Definition *definition = malloc(sizeof(Definition));
    Merge *merge = is_merge ? calloc(1, sizeof(Merge)) : NULL;
    if (!definition || (is_merge && !merge)) {
        free(definition);
        free(merge);
        PyErr_NoMemory();
        return NULL;
    }
    *definition = (Definition){callable, describe, merge};
    Py_IncRef(callable);
    Py_IncRef(describe);
    if (merge) {
        merge->merge_skeletons = merge_skeletons;
        merge->format = format;
        Py_IncRef(merge_skeletons);
    }
    return definition;
}

/* SQLite calls this when the connection closes, or the function is replaced. */
static void release(void *user_data) {
    Definition *definition = user_data;
    Merge *merge = definition->merge;
    if (python_is_there()) {
        PyGILState_STATE gil = PyGILState_Ensure();
        Py_DecRef(definition->callable);
        Py_DecRef(definition->describe);
        if (merge) Py_DecRef(merge->merge_skeletons);
        PyGILState_Release(gil);
    }
    if (merge) empty_cache(&merge->cache);
    free(merge);
    free(definition);
}

/* A process may hold several SQLite libraries, and a callback must use the routines of the one that
 * called it. SQLite does not say which one that is, and we cannot store it in the user data, since
 * reading that takes a routine too. So these macros make a set of callbacks for each library. */
#define EACH_LIBRARY(DO) DO(0) DO(1) DO(2) DO(3) DO(4) DO(5) DO(6) DO(7)
#define LIBRARIES 8

static const Routine *libraries[LIBRARIES];

#define ON_ROW(n, event)                                                                \
    static void event##_##n(sqlite3_context *context, int count, sqlite3_value **values) { \
        dispatch(libraries[n], event, context, count, values);                          \
    }
#define ON_GROUP(n, event)                              \
    static void event##_##n(sqlite3_context *context) { \
        dispatch(libraries[n], event, context, 0, NULL); \
    }
#define CALLBACKS(n) \
    ON_ROW(n, CALL) ON_ROW(n, STEP) ON_ROW(n, INVERSE) ON_GROUP(n, VALUE) ON_GROUP(n, FINAL)
EACH_LIBRARY(CALLBACKS)

#define ENTRY(n) {CALL_##n, STEP_##n, INVERSE_##n, VALUE_##n, FINAL_##n},
static const struct Callbacks {
    OnRow call, step, inverse;
    OnGroup value, final;
} callbacks[LIBRARIES] = {EACH_LIBRARY(ENTRY)};

/* Finds a library's callbacks, or gives it a free set. The GIL guards `libraries`. */
static const struct Callbacks *callbacks_for(const Routine *api) {
    for (int n = 0; n < LIBRARIES; n++) {
        if (!libraries[n]) libraries[n] = api;
        if (libraries[n] == api) return &callbacks[n];
    }
    PyErr_Format(PyExc_RuntimeError,
                 "the process holds too many copies of SQLite: the binding serves %d", LIBRARIES);
    return NULL;
}

static int to_pointer(PyObject *number, void *pointer) {
    *(void **)pointer = PyLong_AsVoidPtr(number);
    if (!*(void **)pointer && !PyErr_Occurred()) PyErr_SetString(PyExc_ValueError, "null pointer");
    return *(void **)pointer != NULL;
}

static PyObject *define(PyObject *Py_UNUSED(module), PyObject *arguments) {
    void *routines, *connection;
    const char *name, *kind;
    PyObject *callable, *describe, *merge_skeletons;
    int as_jsonb;
    if (!PyArg_ParseTuple(arguments, "O&O&ssOOOp", to_pointer, &routines, to_pointer, &connection,
                          &name, &kind, &callable, &describe, &merge_skeletons, &as_jsonb))
        return NULL;
    const Routine *api = routines;
    const struct Callbacks *on = callbacks_for(api);
    if (!on) return NULL;
    Format format = as_jsonb ? JSONB : TEXT;
    Definition *definition = new_definition(callable, describe, merge_skeletons, format);
    if (!definition) return NULL;

    /* SQLite ignores flags that it is too old for, and releases the definition if it fails. */
    int flags = SQLITE_UTF8 | SQLITE_DETERMINISTIC | SQLITE_INNOCUOUS | SQLITE_RESULT_SUBTYPE;
    int status;
    PyThreadState *thread = PyEval_SaveThread();
    if (strcmp(kind, "scalar") == 0)
        status = SQLITE(create_function_v2)(connection, name, -1, flags, definition, on->call,
                                            NULL, NULL, release);
    else if (strcmp(kind, "aggregate") == 0)
        status = SQLITE(create_function_v2)(connection, name, -1, flags, definition, NULL,
                                            on->step, on->final, release);
    else
        status = SQLITE(create_window_function)(connection, name, -1, flags, definition, on->step,
                                                on->final, on->value, on->inverse, release);
    PyEval_RestoreThread(thread);
    return PyLong_FromLong(status);
}

/* Loaded as an extension, this file only notes the two pointers that it is given. */
static _Thread_local void *noted_routines, *noted_connection;

EXPORTED int sqlite3_extension_init(sqlite3 *connection, char **Py_UNUSED(error), Routine *api) {
    noted_routines = api && SQLITE(libversion_number)() >= OLDEST_SQLITE ? api : NULL;
    noted_connection = connection;
    return SQLITE_OK;
}

static PyObject *take_noted(PyObject *Py_UNUSED(module), PyObject *Py_UNUSED(arguments)) {
    PyObject *noted = Py_BuildValue("NN", PyLong_FromVoidPtr(noted_routines),
                                    PyLong_FromVoidPtr(noted_connection));
    noted_routines = NULL;
    noted_connection = NULL;
    return noted;
}

static PyMethodDef methods[] = {
    {"define", define, METH_VARARGS, NULL},
    {"take_noted", take_noted, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_binding", .m_methods = methods};

PyMODINIT_FUNC PyInit__binding(void) {
    return PyModuleDef_Init(&module);
}

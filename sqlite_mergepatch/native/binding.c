/* Hands SQLite's calls to Python callables, and marks the text that they return as JSON.
 *
 * In arguments and results alike, TEXT is bytes (UTF-8, unchecked), a BLOB is a memoryview, and
 * NULL is None. Locks are always taken in one order: the connection's mutex, then the GIL.
 */

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>
#include <string.h>

#include "routines.h"

#define JSON_SUBTYPE 'J'

typedef enum { CALL, STEP, INVERSE, VALUE, FINAL } Event;

/* SQLite holds a Python tuple as each function's user data. These are the indexes of its items. */
enum { CALLABLE, DESCRIBE };

/* One wheel serves every Python from 3.11 on, whichever built it. So references are counted by
 * functions, which belong to the running Python, and never by macros, which belong to the building
 * one. In 3.12.1 and 3.13.0, the macro that returns None omits a reference that 3.11 needs. */
static PyObject *new_none(void) {
    Py_IncRef(Py_None);
    return Py_None;
}

static void clear(PyObject **slot) {
    PyObject *object = *slot;
    *slot = NULL;
    Py_DecRef(object);
}

/* A connection may outlive Python. While it shuts down, only its own threads may enter. */
static int python_is_there(void) {
    return Py_IsInitialized() || PyGILState_GetThisThreadState();
}

static PyObject *to_python(const Routine *api, sqlite3_value *value) {
    int type = SQLITE(value_type)(value);
    if (type == SQLITE_INTEGER) return PyLong_FromLongLong(SQLITE(value_int64)(value));
    if (type == SQLITE_FLOAT) return PyFloat_FromDouble(SQLITE(value_double)(value));
    if (type != SQLITE_TEXT && type != SQLITE_BLOB) return new_none();

    const void *data = type == SQLITE_TEXT ? SQLITE(value_text)(value) : SQLITE(value_blob)(value);
    int size = SQLITE(value_bytes)(value);
    if (!data && (size || type == SQLITE_TEXT)) return PyErr_NoMemory();
    /* We copy the data, because caches and tracebacks keep slices of it after the call. */
    PyObject *bytes = PyBytes_FromStringAndSize(data, size);
    if (!bytes || type == SQLITE_TEXT) return bytes;
    PyObject *blob = PyMemoryView_FromObject(bytes);
    Py_DecRef(bytes);
    return blob;
}

static int set_result(const Routine *api, sqlite3_context *context, PyObject *result) {
    Py_buffer view;
    if (result == Py_None) return 0;
    if (PyObject_GetBuffer(result, &view, PyBUF_SIMPLE) < 0) return -1;
    /* SQLite checks its length limit here, and reports that itself. */
    if (PyBytes_CheckExact(result)) {
        SQLITE(result_text64)(context, view.buf, view.len, SQLITE_TRANSIENT, SQLITE_UTF8);
        SQLITE(result_subtype)(context, JSON_SUBTYPE);
    } else {
        SQLITE(result_blob64)(context, view.buf, view.len, SQLITE_TRANSIENT);
    }
    PyBuffer_Release(&view);
    return 0;
}

/* With no `describe`, the exception stays set, and APSW raises it. */
static void set_error(const Routine *api, sqlite3_context *context, PyObject *describe) {
    SQLITE(result_error)(context, "a Python function failed", -1);
    if (describe == Py_None) return;
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    PyObject *message = PyObject_CallFunctionObjArgs(describe, error, NULL);
    const char *text = message ? PyUnicode_AsUTF8AndSize(message, NULL) : NULL;
    if (text) SQLITE(result_error)(context, text, -1);
    PyErr_Clear();
    Py_DecRef(message);
    Py_DecRef(type);
    Py_DecRef(error);
    Py_DecRef(traceback);
}

static PyObject *call(const Routine *api, PyObject *callable, int count, sqlite3_value **values) {
    PyObject *arguments = PyTuple_New(count);
    for (int i = 0; arguments && i < count; i++) {
        PyObject *argument = to_python(api, values[i]);
        if (!argument || PyTuple_SetItem(arguments, i, argument) < 0) clear(&arguments);
    }
    PyObject *result = arguments ? PyObject_CallObject(callable, arguments) : NULL;
    Py_DecRef(arguments);
    return result;
}

/* A group's object is made at its first row. A group with no rows is NULL. */
static PyObject *call_group(const Routine *api, PyObject *factory, PyObject **group, Event event,
                            int count, sqlite3_value **values) {
    if (!group) return PyErr_NoMemory();
    if (!*group && event >= VALUE) return new_none();
    if (!*group && !(*group = PyObject_CallNoArgs(factory))) return NULL;
    const char *name = event == STEP ? "step" : event == INVERSE ? "inverse" : "value";
    /* We intern the name, or Python's method cache would fill up with copies of it. */
    PyObject *interned = PyUnicode_InternFromString(name);
    PyObject *method = interned ? PyObject_GetAttr(*group, interned) : NULL;
    Py_DecRef(interned);
    PyObject *result = method ? call(api, method, count, values) : NULL;
    Py_DecRef(method);
    return result;
}

static void dispatch(const Routine *api, Event event, sqlite3_context *context, int count,
                     sqlite3_value **values) {
    if (!python_is_there()) {
        SQLITE(result_error)(context, "Python has shut down", -1);
        return;
    }
    PyObject *definition = SQLITE(user_data)(context);
    PyObject **group = event == CALL ? NULL : SQLITE(aggregate_context)(context, sizeof *group);
    PyGILState_STATE gil = PyGILState_Ensure();
    int failed = 1;
    if (PyErr_Occurred()) {
        /* An earlier callback failed, and SQLite is clearing up. Its exception must reach APSW. */
        set_error(api, context, Py_None);
    } else {
        PyObject *callable = PyTuple_GetItem(definition, CALLABLE);
        PyObject *result = event == CALL ? call(api, callable, count, values)
                                         : call_group(api, callable, group, event, count, values);
        failed = !result || set_result(api, context, result) < 0;
        if (failed) set_error(api, context, PyTuple_GetItem(definition, DESCRIBE));
        Py_DecRef(result);
    }
    if (group && (failed || event == FINAL)) clear(group);
    PyGILState_Release(gil);
}

static void release(void *definition) {
    if (!python_is_there()) return;
    PyGILState_STATE gil = PyGILState_Ensure();
    Py_DecRef(definition);
    PyGILState_Release(gil);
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
    PyObject *callable, *describe;
    if (!PyArg_ParseTuple(arguments, "O&O&ssOO", to_pointer, &routines, to_pointer, &connection,
                          &name, &kind, &callable, &describe))
        return NULL;
    const Routine *api = routines;
    const struct Callbacks *on = callbacks_for(api);
    PyObject *definition = on ? PyTuple_Pack(2, callable, describe) : NULL;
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
    noted_routines = noted_connection = NULL;
    return noted;
}

static PyMethodDef methods[] = {
    {"define", define, METH_VARARGS, NULL},
    {"take_noted", take_noted, METH_NOARGS, NULL},
    {NULL, NULL, 0, NULL},
};

static PyModuleDef module = {PyModuleDef_HEAD_INIT, .m_name = "_binding", .m_methods = methods};

PyMODINIT_FUNC PyInit__binding(void) { return PyModuleDef_Init(&module); }

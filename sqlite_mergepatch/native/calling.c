/* Hands SQLite's calls to Python callables, and marks the text that they return as JSON.
 *
 * In arguments and results alike, TEXT is bytes (UTF-8, unchecked), a BLOB is a memoryview, and
 * NULL is None. A result that is not JSON, which is a number or a str, comes in a tuple of one. */

#include "calling.h"

static void clear(PyObject **slot) {
    PyObject *object = *slot;
    *slot = NULL;
    Py_DecRef(object);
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

static bool is_a(PyObject *object, PyTypeObject *type) {
    return PyObject_IsInstance(object, (PyObject *)type) == 1;
}

static int set_plain_result(const Routine *api, sqlite3_context *context, PyObject *value) {
    if (!value) return -1;
    if (is_a(value, &PyUnicode_Type)) {
        Py_ssize_t size;
        const char *text = PyUnicode_AsUTF8AndSize(value, &size);
        if (text) SQLITE(result_text64)(context, text, size, SQLITE_TRANSIENT, SQLITE_UTF8);
    } else if (is_a(value, &PyFloat_Type)) {
        SQLITE(result_double)(context, PyFloat_AsDouble(value));
    } else {
        SQLITE(result_int64)(context, PyLong_AsLongLong(value));
    }
    return PyErr_Occurred() ? -1 : 0;
}

static int set_result(const Routine *api, sqlite3_context *context, PyObject *result) {
    Py_buffer view;
    if (result == Py_None) return 0;
    if (is_a(result, &PyTuple_Type)) {
        return set_plain_result(api, context, PyTuple_GetItem(result, 0));
    }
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
void set_error(const Routine *api, sqlite3_context *context, PyObject *describe) {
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
    if (!*group) *group = PyObject_CallNoArgs(factory);
    if (!*group) return NULL;
    const char *name = event == STEP ? "step" : event == INVERSE ? "inverse" : "value";
    /* We intern the name, or Python's method cache would fill up with copies of it. */
    PyObject *interned = PyUnicode_InternFromString(name);
    PyObject *method = interned ? PyObject_GetAttr(*group, interned) : NULL;
    Py_DecRef(interned);
    PyObject *result = method ? call(api, method, count, values) : NULL;
    Py_DecRef(method);
    return result;
}

void call_python(const Routine *api, const Definition *definition, Event event,
                 sqlite3_context *context, int count, sqlite3_value **values) {
    PyObject **group = event == CALL ? NULL : SQLITE(aggregate_context)(context, sizeof *group);
    PyGILState_STATE gil = PyGILState_Ensure();
    bool failed = true;
    if (PyErr_Occurred()) {
        /* An earlier callback failed, and SQLite is clearing up. Its exception must reach APSW. */
        set_error(api, context, Py_None);
    } else {
        PyObject *callable = definition->callable;
        PyObject *result = event == CALL ? call(api, callable, count, values)
                                         : call_group(api, callable, group, event, count, values);
        failed = !result || set_result(api, context, result) < 0;
        if (failed) set_error(api, context, definition->describe);
        Py_DecRef(result);
    }
    if (group && (failed || event == FINAL)) clear(group);
    PyGILState_Release(gil);
}

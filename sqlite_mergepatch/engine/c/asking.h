/* What both of our Python modules need in order to call Python. The caller holds the GIL. */

#pragma once

#define Py_LIMITED_API 0x030B0000
#define PY_SSIZE_T_CLEAN
#include <Python.h>

#include "memory.h"

/* One wheel serves every Python from 3.11 on, whichever built it. So references are counted by
 * functions, which belong to the running Python, and never by macros, which belong to the building
 * one. In 3.12.1 and 3.13.0, the macro that returns None omits a reference that 3.11 needs. */
static inline PyObject *new_none(void) {
    Py_IncRef(Py_None);
    return Py_None;
}

/* Calls `function(skeletons)`, and appends its bytes. It fails if that returns None, or raises. */
static inline bool ask_python(PyObject *function, Slice skeletons, Buffer *merged) {
    PyObject *question = PyBytes_FromStringAndSize((const char *)skeletons.start, skeletons.size);
    PyObject *answer = question ? PyObject_CallFunctionObjArgs(function, question, NULL) : NULL;
    bool is_answered = answer && PyBytes_CheckExact(answer);
    if (is_answered) append(merged, PyBytes_AsString(answer), PyBytes_Size(answer));
    Py_DecRef(question);
    Py_DecRef(answer);
    return is_answered;
}

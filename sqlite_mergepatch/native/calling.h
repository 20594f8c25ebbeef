/* Serving SQLite's calls: by a Python callable, or by shape.
 *
 * Locks are always taken in one order: the connection's mutex, then the GIL. */

#pragma once

#include "../engine/c/asking.h"
#include "../engine/c/shapes.h"
#include "routines.h"

#define JSON_SUBTYPE 'J'

typedef enum { CALL, STEP, INVERSE, VALUE, FINAL } Event;

/* What a merge has besides its callable. The connection's mutex guards it. */
typedef struct {
    PyObject *merge_skeletons;
    Format format;
    uint64_t next_look_for_signals; /* In milliseconds, on the clock of clock.h. */
    Cache cache;
} Merge;

/* SQLite holds one of these as each function's user data. */
typedef struct {
    PyObject *callable;
    PyObject *describe;
    Merge *merge; /* It is NULL in any other function. */
} Definition;

/* A connection may outlive Python. While it shuts down, only its own threads may enter. */
static inline bool python_is_there(void) {
    return Py_IsInitialized() || PyGILState_GetThisThreadState();
}

/* Makes the current exception the call's error. The caller holds the GIL. */
void set_error(const Routine *api, sqlite3_context *context, PyObject *describe);

void call_python(const Routine *api, const Definition *definition, Event event,
                 sqlite3_context *context, int count, sqlite3_value **values);

/* True means that the call has its result or its error. False leaves it to `call_python`. */
bool call_by_shape(const Routine *api, const Definition *definition, sqlite3_context *context,
                   int count, sqlite3_value **values);

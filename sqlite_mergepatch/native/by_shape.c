/* Serves a merge by shape. Only a shape that is new to the connection needs Python, and the GIL. */

#include "calling.h" /* It has Python.h, which must come before any system header. */

#include <stdlib.h>

#include "clock.h"

typedef struct {
    const Routine *api;
    const Definition *definition;
    sqlite3_context *context;
    bool has_failed;
    Byte *result;
    size_t size;
} Call;

/* The caller holds the GIL. */
static void fail_if_raised(Call *call) {
    if (!PyErr_Occurred()) return;
    set_error(call->api, call->context, call->definition->describe);
    call->has_failed = true;
}

static bool merge_skeletons(void *context, Slice skeletons, Buffer *merged) {
    Call *call = context;
    PyObject *function = call->definition->merge->merge_skeletons;
    PyGILState_STATE gil = PyGILState_Ensure();
    bool is_answered = false;
    /* If an earlier callback left an exception, we decline, and `call_python` deals with it. */
    if (!PyErr_Occurred()) {
        is_answered = ask_python(function, skeletons, merged);
        fail_if_raised(call);
    }
    PyGILState_Release(gil);
    return is_answered;
}

static Byte *allocate_result(void *context, size_t size) {
    Call *call = context;
    call->result = malloc(size);
    call->size = size;
    return call->result;
}

/* SQLite takes the memory over. It checks its length limit here, and reports that itself. */
static void set_result(const Call *call, Format format) {
    const Routine *api = call->api;
    if (format == JSONB) {
        SQLITE(result_blob64)(call->context, call->result, call->size, free);
    } else {
        const char *text = (const char *)call->result;
        SQLITE(result_text64)(call->context, text, call->size, free, SQLITE_UTF8);
        SQLITE(result_subtype)(call->context, JSON_SUBTYPE);
    }
}

/* It declines unless every value is TEXT or a BLOB. SQLite puts a NUL after TEXT. */
static Argument *to_arguments(const Routine *api, Arena *arena, int count, sqlite3_value **values) {
    Argument *arguments = allocate(arena, count * sizeof(Argument));
    if (!arguments) return NULL;
    for (int i = 0; i < count; i++) {
        int type = SQLITE(value_type)(values[i]);
        if (type != SQLITE_TEXT && type != SQLITE_BLOB) return NULL;
        bool is_text = type == SQLITE_TEXT;
        const Byte *start = is_text ? SQLITE(value_text)(values[i]) : SQLITE(value_blob)(values[i]);
        if (!start) return NULL;
        arguments[i].bytes = (Slice){start, SQLITE(value_bytes)(values[i])};
        arguments[i].format = is_text ? TEXT : JSONB;
    }
    return arguments;
}

/* Python notices Ctrl-C only when we let it look. We go by the clock, since a statement may spend
 * any time between two rows. Each look can wait 5 ms for the GIL, if another thread is busy. */
enum { MILLISECONDS_BETWEEN_LOOKS = 50 };

static void look_for_signals(Call *call) {
    Merge *merge = call->definition->merge;
    if (milliseconds_now() < merge->next_look_for_signals) return;
    PyGILState_STATE gil = PyGILState_Ensure();
    if (!PyErr_Occurred() && PyErr_CheckSignals() < 0) fail_if_raised(call);
    PyGILState_Release(gil);
    merge->next_look_for_signals = milliseconds_now() + MILLISECONDS_BETWEEN_LOOKS;
}

bool call_by_shape(const Routine *api, const Definition *definition, sqlite3_context *context,
                   int count, sqlite3_value **values) {
    Merge *merge = definition->merge;
    Call call = {.api = api, .definition = definition, .context = context};
    Caller caller = {merge_skeletons, allocate_result, &call};
    Arena arena;
    start_arena(&arena);
    Argument *arguments = to_arguments(api, &arena, count, values);
    if (arguments) look_for_signals(&call);
    bool is_merged = arguments && !call.has_failed &&
                     merge_by_shape(&merge->cache, &arena, arguments, count, merge->format, caller);
    free_arena(&arena);
    if (is_merged) set_result(&call, merge->format);
    if (arena.is_exhausted) SQLITE(result_error_nomem)(context);
    return is_merged || call.has_failed || arena.is_exhausted;
}

/* The few of SQLite's routines that we call, so that building needs no SQLite headers.
 *
 * A process may hold several SQLite libraries, so none is linked. Each hands an extension a table
 * of its routines, which only ever grows at the end. A test checks these slots and their types
 * against sqlite3ext.h.
 */

typedef struct sqlite3 sqlite3;
typedef struct sqlite3_context sqlite3_context;
typedef struct sqlite3_value sqlite3_value;

typedef void (*Routine)(void);
typedef void (*OnRow)(sqlite3_context *, int, sqlite3_value **);
typedef void (*OnGroup)(sqlite3_context *);
typedef void (*Destructor)(void *);

#define EACH_ROUTINE(DO)                                                                      \
    DO(0, aggregate_context, void *, (sqlite3_context *, int))                                \
    DO(67, libversion_number, int, (void))                                                    \
    DO(69, mprintf, char *, (const char *, ...))                                              \
    DO(79, result_double, void, (sqlite3_context *, double))                                  \
    DO(80, result_error, void, (sqlite3_context *, const char *, int))                        \
    DO(83, result_int64, void, (sqlite3_context *, long long))                                \
    DO(101, user_data, void *, (sqlite3_context *))                                           \
    DO(102, value_blob, const void *, (sqlite3_value *))                                      \
    DO(103, value_bytes, int, (sqlite3_value *))                                              \
    DO(105, value_double, double, (sqlite3_value *))                                          \
    DO(107, value_int64, long long, (sqlite3_value *))                                        \
    DO(109, value_text, const unsigned char *, (sqlite3_value *))                             \
    DO(113, value_type, int, (sqlite3_value *))                                               \
    DO(137, result_error_nomem, void, (sqlite3_context *))                                    \
    DO(162, create_function_v2, int,                                                          \
       (sqlite3 *, const char *, int, int, void *, OnRow, OnRow, OnGroup, Destructor))        \
    DO(192, auto_extension, int, (Routine))                                                   \
    DO(201, result_blob64, void,                                                              \
       (sqlite3_context *, const void *, unsigned long long, Destructor))                     \
    DO(202, result_text64, void,                                                              \
       (sqlite3_context *, const char *, unsigned long long, Destructor, unsigned char))      \
    DO(209, result_subtype, void, (sqlite3_context *, unsigned int))                          \
    DO(239, create_window_function, int,                                                      \
       (sqlite3 *, const char *, int, int, void *, OnRow, OnGroup, OnGroup, OnRow, Destructor))

#define DECLARE(slot, name, result, parameters) \
    enum { name##_slot = slot };                \
    typedef result(*name##_type) parameters;
EACH_ROUTINE(DECLARE)

/* Calls a routine of the table `api`: SQLITE(value_type)(value). */
#define SQLITE(name) ((name##_type)api[name##_slot])

#ifdef _WIN32
#define EXPORTED __declspec(dllexport)
#else
#define EXPORTED __attribute__((visibility("default")))
#endif

/* SQLite 3.25 is the first version that has create_window_function. */
#define OLDEST_SQLITE 3025000

#ifndef SQLITE_OK
#define SQLITE_OK 0
#define SQLITE_ERROR 1
#define SQLITE_OK_LOAD_PERMANENTLY 256
#define SQLITE_INTEGER 1
#define SQLITE_FLOAT 2
#define SQLITE_TEXT 3
#define SQLITE_BLOB 4
#define SQLITE_UTF8 1
#define SQLITE_DETERMINISTIC 0x800
#define SQLITE_INNOCUOUS 0x200000
#define SQLITE_RESULT_SUBTYPE 0x1000000
#define SQLITE_TRANSIENT ((Destructor)-1)
#endif

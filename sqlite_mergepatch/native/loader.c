/* The loadable extension. It finds or starts a Python, and hands it SQLite's table of routines and
 * the connection's handle. Python then creates the functions through the binding.
 *
 * SQLite resolves every symbol as it loads a library, and the host may have no Python yet. So
 * Python.h gives only types here, and each function is looked up by name.
 */

#include <Python.h>
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <spawn.h>
#include <sys/wait.h>

#include "routines.h"

#define PY(name) ((__typeof__(&name))dlsym(RTLD_DEFAULT, #name))
#define COMPLAINT(...) SQLITE(mprintf)("sqlite-mergepatch: " __VA_ARGS__)
#define CURE "; set SQLITE_MERGEPATCH_PYTHON to the Python that the package is installed in"
#define OR_ANOTHER ". If that is the wrong Python, set SQLITE_MERGEPATCH_PYTHON to the right one"

enum { LONGEST_PATH = 4096, LONGEST_ANSWER = 65536, ANSWER_FD = 3 };

extern char **environ;

static char folder[LONGEST_PATH];

/* This runs as the library loads. The host may have named it by a relative path, which would be
 * wrong once the host changes its working folder. */
__attribute__((constructor)) static void find_folder(void) {
    Dl_info self;
    if (dladdr(folder, &self) && realpath(self.dli_fname, folder)) *strrchr(folder, '/') = 0;
}

/* Chooses a Python. In order of preference, that is the one in SQLITE_MERGEPATCH_PYTHON, the one
 * whose site-packages holds this file, the one that made an editable install, or one on PATH. */
static void find_python(char *python, size_t size) {
    const char *chosen = getenv("SQLITE_MERGEPATCH_PYTHON"), *lib = NULL;
    char name[32] = "python3";
    if (chosen && *chosen) {
        snprintf(python, size, "%s", chosen);
        return;
    }
    for (const char *at = strstr(folder, "/lib"); at; at = strstr(at + 1, "/lib"))
        if (!strncmp(at, "/lib/python3.", 13) || !strncmp(at, "/lib64/python3.", 15)) lib = at;
    if (lib) {
        sscanf(strchr(lib + 1, '/'), "/%31[^/]", name);
        snprintf(python, size, "%.*s/bin/%s", (int)(lib - folder), folder, name);
    } else {
        snprintf(python, size, "%s/interpreter.txt", folder);
        FILE *note = fopen(python, "r");
        python[note ? fread(python, 1, size - 1, note) : 0] = 0;
        if (note) fclose(note);
    }
    if (access(python, X_OK) != 0) snprintf(python, size, "%s", name);
}

/* Runs probe.py, with none of the host's streams. Returns 0 or an errno. */
static int ask(char *python, char *answer) {
    char probe[LONGEST_PATH + 16];
    snprintf(probe, sizeof probe, "%s/probe.py", folder);
    char *arguments[] = {python, "-E", "-P", probe, NULL};
    int ends[2];
    if (pipe(ends) != 0) return errno;
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    posix_spawn_file_actions_adddup2(&actions, ends[1], ANSWER_FD);
    for (int stream = 0; stream < ANSWER_FD; stream++)
        posix_spawn_file_actions_addopen(&actions, stream, "/dev/null", O_RDWR, 0);
    pid_t child;
    int failure = posix_spawnp(&child, python, &actions, NULL, arguments, environ);
    posix_spawn_file_actions_destroy(&actions);
    close(ends[1]);
    for (ssize_t size = 0; !failure;) {
        ssize_t got = read(ends[0], answer + size, LONGEST_ANSWER - size);
        if (got == 0 || (got < 0 && errno != EINTR)) break;
        if (got > 0) size += got;
    }
    close(ends[0]);
    while (!failure && waitpid(child, NULL, 0) < 0 && errno == EINTR) continue;
    return failure;
}

/* Starts Python in isolated mode, which leaves the host's locale, streams and signals alone, and
 * ignores the current folder. We pass the executable as argv[0], so that Python finds its virtual
 * environment. */
static PyStatus initialize(char *executable) {
    /* The running Python may be newer than our headers, and its structs larger. So we leave room,
     * and set only utf8_mode, which has the same place in every version that we support. */
    union { PyPreConfig config; char room[1024]; } early;
    union { PyConfig config; char room[8192]; } late;
    PY(PyPreConfig_InitIsolatedConfig)(&early.config);
    early.config.utf8_mode = 1;
    PyStatus status = PY(Py_PreInitialize)(&early.config);
    if (PY(PyStatus_Exception)(status)) return status;
    PY(PyConfig_InitIsolatedConfig)(&late.config);
    status = PY(PyConfig_SetBytesArgv)(&late.config, 1, &executable);
    if (!PY(PyStatus_Exception)(status)) status = PY(Py_InitializeFromConfig)(&late.config);
    PY(PyConfig_Clear)(&late.config);
    return status;
}

/* Returns NULL for success, or an error message. So does define_functions. */
static char *start_python(const Routine *api) {
    static char python[2 * LONGEST_PATH], answer[LONGEST_ANSWER + 3];
    find_python(python, sizeof python);
    memset(answer, 0, sizeof answer);
    int failure = ask(python, answer);
    if (failure) return COMPLAINT("cannot run %s: %s" CURE, python, strerror(failure));
    char *library = answer, *executable = strchr(library, 0) + 1;
    char *setup = strchr(executable, 0) + 1;
    if (!*answer) return COMPLAINT("%s did not answer as Python 3.11 or later" CURE, python);
    if (!*setup) return COMPLAINT("%s" OR_ANOTHER, answer);

    /* Python's C modules look for its symbols among the global ones. */
    void *opened = dlopen(library, RTLD_NOW | RTLD_GLOBAL);
    if (!opened) return COMPLAINT("cannot open %s; reinstall that Python" OR_ANOTHER, dlerror());
    void *symbol = dlsym(opened, "Py_IsInitialized");
    if (!symbol || symbol != (void *)PY(Py_IsInitialized))
        return COMPLAINT("this program holds a Python other than %s; install into that one, and "
                         "set SQLITE_MERGEPATCH_PYTHON to it", library);
    PyStatus status = initialize(executable);
    if (PY(PyStatus_Exception)(status))
        return COMPLAINT("%s did not start: %s; repair that Python" OR_ANOTHER, executable,
                         status.err_msg);

    /* The first import of the signal module replaces the handler of SIGINT. So we import it now,
     * and then put the host's handler back. */
    struct sigaction hosts;
    sigaction(SIGINT, NULL, &hosts);
    PY(PyRun_SimpleStringFlags)("import _signal", NULL);
    sigaction(SIGINT, &hosts, NULL);
    PY(PyRun_SimpleStringFlags)(setup, NULL);
    PY(PyEval_SaveThread)();
    return NULL;
}

static char *describe_exception(const Routine *api) {
    PyObject *type, *error, *traceback;
    PY(PyErr_Fetch)(&type, &error, &traceback);
    PY(PyErr_NormalizeException)(&type, &error, &traceback);
    PyObject *words = PY(PyUnicode_FromFormat)("%A in %A", error, PY(PySys_GetObject)("prefix"));
    /* SQLITE_MERGEPATCH_PYTHON helps only if we started Python, and not if the host already had
     * one. We can tell which, because we start Python in isolated mode. */
    PyObject *isolated = PY(PyObject_GetAttrString)(PY(PySys_GetObject)("flags"), "isolated");
    int we_chose_python = isolated && PY(PyObject_IsTrue)(isolated);
    char *complaint = COMPLAINT("%s; reinstall the package there with pip%s",
                                words ? PY(PyUnicode_AsUTF8)(words) : "out of memory",
                                we_chose_python ? OR_ANOTHER : "");
    PY(PyErr_Clear)();
    PyObject *owned[] = {type, error, traceback, words, isolated};
    for (int i = 0; i < 5; i++) PY(Py_DecRef)(owned[i]);
    return complaint;
}

static char *define_functions(const Routine *api, sqlite3 *connection) {
    PyGILState_STATE gil = PY(PyGILState_Ensure)();
    PyObject *module = PY(PyImport_ImportModule)("sqlite_mergepatch.sql.binding_registrar");
    PyObject *refusal = NULL;
    if (module)
        refusal = PY(PyObject_CallMethod)(module, "load", "KK", (unsigned long long)(size_t)api,
                                          (unsigned long long)(size_t)connection);
    const char *text = refusal ? PY(PyUnicode_AsUTF8)(refusal) : NULL;
    char *complaint = !text ? describe_exception(api) : *text ? COMPLAINT("%s", text) : NULL;
    PY(Py_DecRef)(refusal);
    PY(Py_DecRef)(module);
    PY(PyGILState_Release)(gil);
    return complaint;
}

static int load(sqlite3 *connection, char **error, const Routine *api) {
    static pthread_mutex_t starting = PTHREAD_MUTEX_INITIALIZER;
    char *complaint = NULL;
    if (SQLITE(libversion_number)() < OLDEST_SQLITE) {
        complaint = COMPLAINT("this program's SQLite is older than 3.25; use a newer one");
    } else {
        pthread_mutex_lock(&starting);
        if (!PY(Py_IsInitialized) || !PY(Py_IsInitialized)()) complaint = start_python(api);
        pthread_mutex_unlock(&starting);
    }
    *error = complaint ? complaint : define_functions(api, connection);
    return *error ? SQLITE_ERROR : SQLITE_OK;
}

/* This is the default entry point. SQLite derives its name from the name of the file. */
EXPORTED int sqlite3_mergepatch_init(sqlite3 *connection, char **error, const Routine *api) {
    return load(connection, error, api) ? SQLITE_ERROR : SQLITE_OK_LOAD_PERMANENTLY;
}

/* This entry point also serves all later connections, such as those of sqlite3's .open. */
EXPORTED int sqlite3_mergepatch_everywhere(sqlite3 *connection, char **error, const Routine *api) {
    if (load(connection, error, api) || SQLITE(auto_extension)((Routine)load)) return SQLITE_ERROR;
    return SQLITE_OK_LOAD_PERMANENTLY;
}

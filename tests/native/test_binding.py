"""The native path, on both drivers: nesting, errors, bad input, threads and exit."""

import gc
import logging
import pickle
import re
import shutil
import sqlite3
import subprocess
import sys
import sysconfig
import tracemalloc
from contextlib import suppress
from pathlib import Path

import apsw
import pytest
from calling import command, python
from pages import ROOT
from platforms import native_only, posix_only, require

from sqlite_mergepatch import InvalidJSON, native, register
from sqlite_mergepatch.sql.callables import Group
from sqlite_mergepatch.sql.registration import path_to

pytestmark = native_only

FAILURE = (apsw.Error, sqlite3.OperationalError)


def one(connection, query, *values):
    [[value]] = connection.execute(query, values)
    return value


def test_it_was_built():
    assert native.obstacle() is None
    assert command("--version")[1].endswith("native path\n")
    assert "portable path" in command("--version", SQLITE_MERGEPATCH_PORTABLE="1")[1]


@posix_only
def test_the_slots_and_constants_are_sqlites(tmp_path):
    require(shutil.which("cc") and Path("/usr/include/sqlite3ext.h").exists(), "sqlite3ext.h")
    header = (ROOT / "sqlite_mergepatch/native/routines.h").read_text("utf-8")
    (tmp_path / "check.c").write_text(f"""
        #include <stddef.h>
        #include <sqlite3ext.h>
        {header}
        #define CHECK(slot, name, result, parameters) _Static_assert( \\
            offsetof(sqlite3_api_routines, name) == slot * sizeof(Routine) && \\
            __builtin_types_compatible_p( \\
                __typeof__(((sqlite3_api_routines *)0)->name), name##_type), #name);
        EACH_ROUTINE(CHECK)
    """)
    subprocess.run(["cc", "-fsyntax-only", tmp_path / "check.c"], check=True)
    constants = [line.split()[1:] for line in header.splitlines() if "define SQLITE_" in line]
    shared = {name: int(value, 0) for name, value in constants if hasattr(apsw, name)}
    assert "SQLITE_RESULT_SUBTYPE" in shared
    assert shared == {name: getattr(apsw, name) for name in shared}


@pytest.mark.parametrize(
    "outer",
    ["json_set('{}', '$.a', ?)", "json_object('k', ?)", "json_array(?)", "json_group_array(?)"],
)
@pytest.mark.parametrize("patch", ['{"b":[1.10]}', '"text"', "null", "1"])
def test_a_result_nests_as_json_patchs_does(connect, outer, patch):
    query = "SELECT " + outer.replace("?", """FUNCTION('{"a":1}', ?)""")
    ours, builtin = (query.replace("FUNCTION", f) for f in ("json_merge_patch", "json_patch"))
    assert one(connect(), ours, patch) == one(connect(), builtin, patch)


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        ("json_merge_preserve(1, 2)", ["[[1,2]]"] * 2),
        ("json_diff(1, 1)", ["[[]]"] * 2),
        ("json_merge_patch(NULL, '{}')", ["[null]"] * 2),
        ("json_group_merge_preserve(column1)", ["[[1,2]]"]),
        ("json_group_merge_preserve(column1) OVER (ORDER BY column1)", ["[1]", "[[1,2]]"]),
        ("json_group_merge_preserve(column1) OVER ()", ["[[1,2]]"] * 2),
        ("json_group_merge_patch(column1) OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING)",
         ["[null]", "[1]"]),
        ("json_group_merge_patch(column1) FILTER (WHERE column1 > 1) OVER (ORDER BY column1)",
         ["[null]", "[2]"]),
    ],
)  # fmt: skip
def test_every_kind_of_function_nests(connect, call, expected):
    query = f"SELECT json_array({call}) FROM (VALUES (1), (2))"
    assert [row[0] for row in connect().execute(query)] == expected


def test_the_shell_nests():
    assert command("", "SELECT json_array(json_merge_preserve(1, 2))") == (0, "[[1,2]]\n", "")


def test_an_untrusted_schema(connect):
    db = connect()
    db.execute("PRAGMA trusted_schema = OFF")
    db.execute("CREATE VIEW v AS SELECT json_group_merge_patch(json_merge_preserve(1, 2))")
    assert one(db, "SELECT * FROM v") == "[1,2]"


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ("'{'", "unexpected end of text"),
        ("'[1]' || char(0) || '2'", "trailing characters at position 3"),
        ("""'"a' || char(0) || '"'""", "invalid character at position"),
        ("''", "empty text"),
        ("x''", "empty text"),
        ("zeroblob(0)", "empty text"),
        ("CAST(x'22ff22' AS TEXT)", r"its text is not valid UTF-8 \(byte 0xff at offset 1\)"),
        ("CAST(x'7b2261223a22eda080227d' AS TEXT)", "its text is not valid UTF-8"),
    ],
)
@pytest.mark.parametrize(
    "call", ["json_merge_patch({}, 1)", "jsonb_diff({}, 1)", "json_group_merge_patch({})"]
)
def test_bad_input(connect, call, value, cause):
    with pytest.raises(FAILURE, match=rf"^json\w+: argument 1 is not valid JSON: {cause}"):
        one(connect(), "SELECT " + call.format(value))


def test_text_that_is_not_utf_8_is_caught_as_on_the_portable_path(db):
    with pytest.raises(UnicodeDecodeError) as caught:
        db.execute("SELECT json_merge_patch(1, CAST(x'22ff22' AS TEXT))")
    copy = pickle.loads(pickle.dumps(caught.value))
    assert isinstance(copy, InvalidJSON)
    assert (copy.argument, copy.start, str(copy)) == (2, 1, str(caught.value))


def test_text_and_blobs_stay_apart(connect):
    assert (
        one(connect(), "SELECT json_merge_preserve('3456', CAST('3456' AS BLOB))") == "[3456,456]"
    )


@pytest.mark.parametrize("encoding", ["UTF-16le", "UTF-16be"])
def test_a_utf_16_database(connect, encoding):
    db = connect()
    db.execute(f"PRAGMA encoding = '{encoding}'")
    db.execute("""CREATE TABLE t AS SELECT '{"é":"😀"}' AS doc""")
    query = "SELECT json_array(json_merge_patch(jsonb_merge_patch(doc, '{}'), ?)) FROM t"
    assert one(db, query, '{"日":1}') == '[{"é":"😀","日":1}]'


@pytest.mark.parametrize("call", ["json_merge_preserve(x, x)", "jsonb_group_merge_preserve(x)"])
def test_a_result_over_the_length_limit(connect, call):
    db = connect()
    (db.limit if isinstance(db, apsw.Connection) else db.setlimit)(apsw.SQLITE_LIMIT_LENGTH, 1000)
    with pytest.raises((apsw.TooBigError, sqlite3.DataError), match="too big"):
        one(db, f"SELECT {call} FROM (SELECT ?1 AS x UNION ALL SELECT ?1)", f'"{"x" * 600}"')


ROWS = "FROM (VALUES ('[1]'), ('[2]'), ('['), ('[4]'))"
FAILING = [
    f"SELECT json_merge_patch(x'00', column1) {ROWS}",
    f"SELECT json_group_merge_preserve('1'), jsonb_group_merge_preserve(column1) {ROWS}",
    f"SELECT json_group_merge_preserve(column1) OVER (ROWS UNBOUNDED PRECEDING) {ROWS}",
    f"SELECT json_group_merge_preserve(1) OVER (ROWS 1 PRECEDING) {ROWS}",
]


@pytest.fixture
def unlogged():
    """pytest would keep each record, and through it the frames of the call."""
    logging.disable()
    yield
    logging.disable(logging.NOTSET)


@pytest.mark.parametrize("query", FAILING)
def test_an_error_halfway_frees_everything(connect, query, unlogged):
    db = connect()
    with pytest.raises(FAILURE, match=r"^json\w+: (argument . is not valid JSON|a merge cannot)"):
        db.execute(query).fetchall()
    gc.collect()
    assert not [found for found in gc.get_objects() if type(found) is Group]
    assert one(db, "SELECT json_merge_patch(1, 2)") == "2"


@pytest.mark.parametrize("driver", [apsw.Connection, sqlite3.connect])
def test_nothing_leaks(driver, unlogged):
    def bytes_after(rounds):
        for _ in range(rounds):
            db = driver(":memory:")
            register(db)
            for query in [*FAILING, *[query.replace("('[')", "(3.5)") for query in FAILING]]:
                with suppress(*FAILURE):
                    db.execute(query).fetchall()
            # This leaves a window open. We do not close the cursor, since that leaks in APSW 3.54.
            db.execute(FAILING[2])
            db.close()
        gc.collect()
        # Python keeps some thousands of the names that C code looks up.
        (sys._clear_internal_caches if sys.version_info >= (3, 13) else sys._clear_type_cache)()
        return tracemalloc.get_traced_memory()[0]

    tracemalloc.start()
    try:
        before = bytes_after(50)
        # One leaked object in each round would take more than this.
        assert bytes_after(500) - before < 500 * 16
    finally:
        tracemalloc.stop()


def test_a_call_keeps_no_reference(connect):
    db, seen, result = connect(), [], bytes(range(48, 58))
    path_to(db).create_scalar("f", lambda *values: seen.extend(values) or result)
    before = sys.getrefcount(result)
    assert one(db, "SELECT f('text', x'0102', 1.5, 1000)") == "0123456789"
    fresh = [bytes(5), memoryview(b""), float(len(seen)), 1000 + len(seen)]
    assert list(map(sys.getrefcount, seen)) == list(map(sys.getrefcount, fresh))
    assert sys.getrefcount(result) == before


@pytest.mark.parametrize(
    "call",
    ["json_merge_patch(NULL, nullif(i, i))", "(SELECT json_group_merge_patch(1) WHERE i < 0)"],
)
def test_none_keeps_its_references(call):
    """This matters on Python 3.11 with a wheel from a later Python, as .ci/run arranges."""
    script = f"""
        import apsw, sqlite_mergepatch
        sqlite_mergepatch.register(db := apsw.Connection(":memory:"))
        rows = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 100000)"
        print(db.execute(rows + " SELECT count({call}), count(*) FROM n").get)
    """
    assert python(script) == (0, "(0, 100000)\n", "")


# In the headers of 3.11, 3.12 and 3.13, none of these changes a reference count.
CHECKED_MACROS = {
    "Py_LIMITED_API", "Py_None", "Py_UNUSED", "PyBUF_SIMPLE", "PyBytes_CheckExact",
    "PyMODINIT_FUNC", "PyModuleDef_HEAD_INIT", "PyDict_CheckExact", "PyList_CheckExact",
    "PyLong_CheckExact",
    # Before 3.13 these are other names for functions, which differ only in formats with "#".
    "PyArg_ParseTuple", "Py_BuildValue", "PyObject_CallMethod",
}  # fmt: skip


@posix_only
def test_the_c_uses_only_macros_that_are_safe_across_versions():
    compiler = [require(shutil.which("cc"), "cc"), "-I" + sysconfig.get_path("include")]
    for source in ROOT.glob("sqlite_mergepatch/*/*.c"):
        defined = subprocess.check_output([*compiler, "-dM", "-E", source], text=True)
        macros = set(re.findall(r"^#define (_?Py\w+)", defined, re.MULTILINE))
        assert "Py_RETURN_NONE" in macros
        assert macros & set(re.findall(r"\w+", source.read_text("utf-8"))) <= CHECKED_MACROS
    for source in [*ROOT.glob("sqlite_mergepatch/*/c/*"), *ROOT.glob("sqlite_mergepatch/*/*.h")]:
        assert macros & set(re.findall(r"\w+", source.read_text("utf-8"))) <= CHECKED_MACROS


def test_a_ninth_copy_of_sqlite():
    script = """
        import ctypes, apsw
        from sqlite_mergepatch.sql.binding_registrar import load, find_binding
        real = find_binding(db := apsw.Connection(":memory:"))
        copies = [ctypes.create_string_buffer(ctypes.string_at(real.routines, 240 * 8))
                  for _ in range(9)]
        print([load(ctypes.addressof(copy), real.handle) for copy in copies][7:])
        db.close()
    """
    status, output, _ = python(script)
    assert (status, output.startswith("['', 'the process holds too many copies")) == (0, True)
    assert "one shared SQLite library" in output and "reinstall" not in output


def test_a_fault_of_our_own_is_an_error(connect):
    db = connect()
    path_to(db).create_scalar("f", lambda: 1)
    with pytest.raises((TypeError, sqlite3.OperationalError), match="bytes-like"):
        one(db, "SELECT f()")


DRIVERS = ["apsw.Connection(':memory:')", "sqlite3.connect(':memory:', check_same_thread=False)"]
START = """
    import apsw, atexit, signal, sqlite3, threading, sqlite_mergepatch
    db = {}
    sqlite_mergepatch.register(db)
    ENDLESS = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) SELECT %s FROM n"
"""


@pytest.mark.parametrize(
    ("driver", "expected"),
    [(DRIVERS[0], "KeyboardInterrupt()"), (DRIVERS[1], "OperationalError('interrupted')")],
)
@pytest.mark.parametrize("call", ["max(json_merge_patch(i, i))", "json_group_merge_patch(i)"])
def test_ctrl_c(driver, expected, call):
    script = f"""
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    try:
        db.execute(ENDLESS % {call!r})
    except BaseException as error:
        print(repr(error), *next(db.execute("SELECT json_merge_patch(1, 2)")))
    """
    assert python(START.format(driver) + script) == (0, f"{expected} 2\n", "")


@pytest.mark.parametrize("driver", DRIVERS)
def test_defining_while_another_thread_is_in_a_function(driver):
    script = """
    import time
    from sqlite_mergepatch.sql.registration import path_to
    path, inside = path_to(db), threading.Event()
    path.create_scalar("slow", lambda: inside.set() or time.sleep(0.3))
    thread = threading.Thread(target=db.execute, args=["SELECT slow()"])
    thread.start()
    inside.wait()
    path.create_scalar("other", lambda: b"1")
    thread.join()
    print(*next(db.execute("SELECT other()")))
    """
    assert python(START.format(driver) + script) == (0, "1\n", "")


# The sqlite3 module holds the GIL while it waits for the connection, so it needs a lock of its own.
@pytest.mark.parametrize(
    ("driver", "lock"), [(DRIVERS[0], "contextlib.nullcontext()"), (DRIVERS[1], "threading.Lock()")]
)
def test_threads_share_a_connection(driver, lock):
    script = f"""
    import concurrent.futures, contextlib, sys
    sys.setswitchinterval(1e-5)
    lock = {lock}
    def work(n):
        with lock:
            sqlite_mergepatch.register(db)
            query = "SELECT json_group_merge_preserve(jsonb_merge_preserve(?, '0'))"
            return db.execute(query, [n]).fetchall() == [(f"[{{n}},0]",)]
    with concurrent.futures.ThreadPoolExecutor(4) as pool:
        print(sum(pool.map(work, range(1, 501))))
    """
    assert python(START.format(driver) + script) == (0, "500\n", "")


@pytest.mark.parametrize("driver", DRIVERS)
@pytest.mark.parametrize(
    "ending",
    [
        "rows = db.execute(ENDLESS % 'json_group_merge_patch(i) OVER (ROWS UNBOUNDED PRECEDING)')",
        "atexit.register(lambda: db.execute('SELECT json_merge_patch(1, 2)'))",
        "cycle = [db]; cycle.append(cycle)",
        "threading.Thread(target=db.execute, args=[ENDLESS % 'max(json_diff(i, 2))'], daemon=True)"
        ".start(); threading.Event().wait(0.2)",
    ],
)
def test_exit_with_a_connection_open(driver, ending):
    assert python(START.format(driver) + "    " + ending) == (0, "", "")


@posix_only
def test_two_threads_that_make_the_first_connections_both_find_the_routines():
    """The second thread opens its connection only when the first has finished, if it can wait."""
    script = """
        import sqlite3, threading
        from sqlite_mergepatch.native import _binding, pointers
        second_has_started, first_has_finished, found = threading.Event(), threading.Event(), []
        def look(before_opening):
            def driver(name):
                before_opening()
                return sqlite3.connect(name)
            pointers._open_with_auto_extension(driver).close()
            found.append(all(_binding.take_noted()))
        second = threading.Thread(
            target=look, args=[lambda: (second_has_started.set(), first_has_finished.wait())]
        )
        look(lambda: (second.start(), second_has_started.wait(0.3)))
        first_has_finished.set()
        second.join()
        print(found)
    """
    assert python(script) == (0, "[True, True]\n", "")

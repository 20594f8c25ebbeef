"""The functions on a connection, and in its schema."""

import asyncio
import sqlite3
import warnings
from contextlib import closing

import apsw
import cysqlite
import pytest
from calling import python
from platforms import WINDOWS, native_only

from sqlite_mergepatch import Error, InvalidArgument, InvalidJSON, register


def test_in_every_part_of_an_untrusted_schema(tmp_path):
    path = str(tmp_path / "app.db")
    schema = """
        CREATE TABLE t (doc CHECK (json_merge_patch(doc, '{}') <> '{}'),
                        full AS (JSON_MERGE_PATCH('{"n":0}', doc)) STORED);
        CREATE TABLE log (entry);
        CREATE INDEX by_merge ON t (json_merge_preserve(doc, '1'));
        CREATE VIEW v AS SELECT json_merge_patch(doc, '{"v":1}') FROM t;
        CREATE TRIGGER logged AFTER UPDATE ON t BEGIN
            INSERT INTO log VALUES (json_merge_preserve(old.doc, new.doc));
        END;
        INSERT INTO t VALUES ('{"a":1}');
    """
    for statement in schema, """UPDATE t SET doc = json_merge_patch(doc, '{"a":2}')""":
        db = apsw.Connection(path)
        db.pragma("trusted_schema", False)
        register(db)
        db.execute(statement)
    found = db.execute("SELECT * FROM t, v, log").get
    assert found == ('{"a":2}', '{"n":0,"a":2}', '{"a":2,"v":1}', '{"a":[1,2]}')
    query = """SELECT doc FROM t WHERE json_merge_preserve(doc, '1') = '[{"a":2},1]'"""
    assert "by_merge" in db.execute(f"EXPLAIN QUERY PLAN {query}").get[3]
    assert db.execute(query).get == '{"a":2}'
    assert db.pragma("integrity_check") == "ok"


@pytest.mark.parametrize("begin", ["", "BEGIN"])
def test_a_failed_update_changes_no_row(db, begin):
    db.execute(f"CREATE TABLE t (doc); INSERT INTO t VALUES ('[]'), ('['), ('[]'); {begin}")
    with pytest.raises(InvalidJSON):
        db.execute("UPDATE t SET doc = json_merge_patch(doc, '1')")
    assert db.execute("SELECT doc FROM t").get == ["[]", "[", "[]"]


def test_json_merge_warns_once_for_each_connection(db):
    other = apsw.Connection(":memory:")
    register(other)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for connection in db, db, other:
            register(connection)
            rows = connection.execute("SELECT json_merge(value, 0) FROM json_each('[1,2]')").get
            assert rows == ["[1,0]", "[2,0]"]
    assert [(w.category, w.filename) for w in caught] == [(DeprecationWarning, __file__)] * 2
    assert "json_merge_preserve" in str(caught[0].message)
    assert "json_merge_patch" in str(caught[0].message)


def test_registering_again_while_a_query_runs(db):
    rows = db.execute("SELECT json_merge_preserve(value, 0) FROM json_each('[1,2]')")
    assert next(rows) == ("[1,0]",)
    register(db)
    assert next(rows) == ("[2,0]",)


def test_as_a_connection_hook(monkeypatch):
    with pytest.raises(apsw.SQLError, match="no such function"):
        apsw.Connection(":memory:").execute("SELECT json_merge_patch(1, 2)")
    monkeypatch.setattr(apsw, "connection_hooks", [register])
    assert apsw.Connection(":memory:").execute("SELECT json_merge_patch(1, jsonb(2))").get == "2"


def has_windows(connection):
    assert list(connection.execute("SELECT json_group_merge_patch(1)")) == [("1",)]
    try:
        return list(connection.execute("SELECT json_group_merge_patch(1) OVER ()")) == [("1",)]
    except (apsw.SQLError, sqlite3.OperationalError) as error:
        assert "may not be used as a window function" in str(error)
        return False


@pytest.mark.parametrize("first", [True, False])
def test_a_later_choice_of_windows_takes_effect(connect, first):
    connection = connect(windows=first)
    for windows in first, not first, not first, first:
        register(connection, windows=windows)
        assert has_windows(connection) == windows


def test_windows_cannot_change_while_a_query_runs(connect):
    connection = connect()
    rows = connection.execute("VALUES (1), (2), (3)")
    with pytest.raises(Error, match="a statement is running"):
        register(connection, windows=False)
    assert (len(list(rows)), has_windows(connection)) == (3, True)
    register(connection, windows=False)
    assert not has_windows(connection)


def test_a_closed_connection(connect):
    connection = connect()
    connection.close()
    with pytest.raises((apsw.ConnectionClosedError, sqlite3.ProgrammingError), match="closed"):
        register(connection)


def test_a_connection_that_was_never_opened():
    with pytest.raises(sqlite3.ProgrammingError, match="__init__"):
        register(sqlite3.Connection.__new__(sqlite3.Connection))


def test_a_driver_that_is_not_served():
    with pytest.raises(InvalidArgument, match=r"not cysqlite\.[\w.]*Connection;"):
        register(cysqlite.connect(":memory:"))


@pytest.mark.parametrize("enabled", [False, True])
def test_extension_loading_stays_as_it_was(enabled):
    drivers = [apsw.Connection] + [sqlite3.connect] * hasattr(sqlite3.Connection, "load_extension")
    for driver in drivers:
        with closing(driver(":memory:")) as connection:
            connection.enable_load_extension(enabled)
            register(connection)
            # Windows does not name the file.
            missing = "not (be )?found" if WINDOWS else "no-such-extension"
            message = missing if enabled else "not authorized"
            with pytest.raises((apsw.Error, sqlite3.Error), match=message):
                connection.execute("SELECT load_extension('no-such-extension')")


NESTING = """
    import sqlite3, sys, apsw, sqlite_mergepatch
    {}
    for _ in range(2):
        connection = {}
        sqlite_mergepatch.register(connection)
        print(*next(connection.execute("SELECT json_array(json_merge_preserve(1, 2))")))
"""
PROXY = """class Proxy:
        __class__ = sqlite3.Connection
        real = sqlite3.connect(":memory:")
        def __getattr__(self, name): return getattr(self.real, name)"""
NO_BINDING = "sys.modules['sqlite_mergepatch.native._binding'] = None"


@native_only
@pytest.mark.parametrize(
    ("setup", "connection", "cause"),
    [
        (NO_BINDING, "apsw.Connection('')", "pip install --force-reinstall"),
        (NO_BINDING, "sqlite3.connect('')", "pip install --force-reinstall"),
        (PROXY, "Proxy()", "through this __main__.Proxy"),
        ("sys.modules['ctypes'] = None", "sqlite3.connect('')", "through this sqlite3.Connection"),
    ],
)
def test_the_portable_path_warns_once_unless_chosen(setup, connection, cause):
    script = NESTING.format(setup, connection)
    status, output, errors = python(script)
    assert (status, output, errors.count("\n")) == (0, '["[1,2]"]\n' * 2, 1)
    assert cause in errors and "wrap it in json()" in errors
    assert python(script, SQLITE_MERGEPATCH_PORTABLE="1") == (0, output, "")


@native_only
def test_a_fork_of_the_sqlite3_module_is_native_too():
    pytest.importorskip("pysqlite3")  # Datasette and sqlite-utils prefer it, where it is installed.
    script = NESTING.format("import pysqlite3", "pysqlite3.connect('')")
    assert python(script) == (0, "[[1,2]]\n" * 2, "")


def test_the_hooks_of_an_application_see_only_its_connections():
    script = """
        import apsw, sqlite_mergepatch
        db = apsw.Connection("")
        hooks = apsw.connection_hooks = [lambda db: db.execute("SELECT * FROM settings")]
        sqlite_mergepatch.register(db)
        print(db.execute("SELECT json(jsonb_merge_patch(jsonb(1), 2))").get)
        try:
            db.execute("SELECT json_merge_patch('{', 1)")
        except sqlite_mergepatch.InvalidJSON as error:
            print(error.argument, apsw.connection_hooks is hooks)
    """
    assert python(script) == (0, "2\n1 True\n", "")


def test_an_async_apsw_connection():
    async def main():
        db = await apsw.Connection.as_async(":memory:")
        try:
            with pytest.raises(InvalidArgument, match="async_run"):
                register(db)
            await db.async_run(register, db)
            return await (await db.execute("SELECT json_merge_preserve(1, 2)")).get
        finally:
            await db.aclose()

    assert asyncio.run(main()) == "[1,2]"

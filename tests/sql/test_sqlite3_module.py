"""The functions on a connection of Python's own sqlite3 module."""

import sqlite3
import warnings
from contextlib import closing

import pytest

from sqlite_mergepatch import InvalidArgument, register


@pytest.fixture
def stdlib():
    with closing(sqlite3.connect(":memory:")) as connection:
        register(connection)
        yield connection


def test_stdlib_runs_every_kind_of_function(stdlib):
    stdlib.executescript("""
        CREATE TABLE t (x);
        CREATE INDEX i ON t (json_merge_patch(x, '{}'));
        INSERT INTO t VALUES (1), (2);
    """)
    rows = stdlib.execute("""
        SELECT json_merge_preserve(jsonb_merge_patch(0, x), 0),
               json_group_merge_preserve(x) OVER (ORDER BY x),
               (SELECT json_group_merge_patch(x) FROM t WHERE 0)
        FROM t
    """)
    assert next(rows) == ("[1,0]", "1", None)
    register(stdlib)  # While a query runs.
    assert next(rows) == ("[2,0]", "[1,2]", None)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("json_merge_patch('{}', '{')", "json_merge_patch: argument 2 is not valid JSON"),
        ("json_group_merge_patch('{')", "json_group_merge_patch: argument 1 is not valid JSON"),
        ("json_group_merge_patch(1) OVER (ROWS 1 PRECEDING)", "UNBOUNDED PRECEDING"),
    ],
)
def test_stdlib_errors_are_logged(stdlib, caplog, call, message):
    with pytest.raises(sqlite3.OperationalError):
        stdlib.execute(f"SELECT {call} FROM (VALUES (1), (2), (3))").fetchall()
    [record] = caplog.records
    assert (record.name, record.levelname) == ("sqlite_mergepatch", "ERROR")
    assert message in record.message


def test_stdlib_warning_points_at_the_caller(stdlib):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        stdlib.execute("SELECT json_merge(1, 2), json_merge(3, 4)")
    assert [warning.filename for warning in caught] == [__file__]


def test_stdlib_registration_does_not_read_the_database(tmp_path):
    (tmp_path / "encrypted.db").write_bytes(b"x" * 4096)
    with closing(sqlite3.connect(tmp_path / "encrypted.db")) as connection:
        register(connection)
        try:
            connection.execute("SELECT 1")
        except sqlite3.DatabaseError:
            pytest.skip("this SQLite reads the database for any SELECT")
        assert connection.execute("SELECT json_merge_patch(1, 2)").fetchone() == ("2",)


def test_register_refuses_other_things():
    with pytest.raises(InvalidArgument, match="not str"):
        register("app.db")

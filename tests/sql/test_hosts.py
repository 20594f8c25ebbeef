"""The places where the functions run: wrappers, subclasses, SQLCipher and subinterpreters."""

import sqlite3
import sys
from contextlib import closing

import pytest
from calling import python
from pages import ROOT, blocks
from platforms import PORTABLE

from sqlite_mergepatch import Connection, InvalidArgument, register

NESTED = "SELECT json_array(json_merge_preserve(1, 2))"
RESULT = '["[1,2]"]\n' if PORTABLE else "[[1,2]]\n"

INSTRUMENT = """
    from opentelemetry.instrumentation.sqlite3 import SQLite3Instrumentor
    SQLite3Instrumentor().instrument()
"""
RAW_CONNECTION = """
    import sqlalchemy
    db = sqlalchemy.create_engine("sqlite://").raw_connection()
"""


@pytest.mark.parametrize(
    "opening",
    [INSTRUMENT + '    db = sqlite3.connect("")', RAW_CONNECTION, INSTRUMENT + RAW_CONNECTION],
    ids=["OpenTelemetry", "SQLAlchemy", "both"],
)
def test_a_wrapped_connection_is_as_good_as_a_bare_one(opening):
    script = f"""
    import sqlite3, sqlite_mergepatch
    {opening}
    assert type(db) is not sqlite3.Connection
    sqlite_mergepatch.register(db)
    (cursor := db.cursor()).execute({NESTED!r})
    print(*cursor.fetchone())
    """
    assert python(script) == (0, RESULT, "")


def test_a_wrapper_of_itself():
    class Loop:
        __wrapped__ = property(lambda self: self)

    with pytest.raises(InvalidArgument, match="Loop"):
        register(Loop())


def test_a_subclass_is_not_called_before_it_is_ready():
    class Counting(Connection):
        def __init__(self, *arguments, **options):
            super().__init__(*arguments, **options)
            self.calls = 0

        def execute(self, *arguments):
            self.calls += 1
            return super().execute(*arguments)

        cursor = create_function = create_window_function = set_authorizer = None

    with closing(sqlite3.connect("", factory=Counting)) as db:
        assert (db.execute(NESTED).fetchone()[0] + "\n", db.calls) == (RESULT, 1)


SQLCIPHER = """
    import sys, sqlalchemy as sa, sqlite_mergepatch
    url = "sqlite+pysqlcipher://:password@/" + sys.argv[1]
    {}
    with engine.begin() as db:
        db.exec_driver_sql("CREATE TABLE t AS SELECT json_merge_patch('1', '\\"secret\\"')")
"""


def test_sqlcipher_refuses_the_factory(tmp_path):
    pytest.importorskip("sqlcipher3")
    line = "engine = sa.create_engine(url, connect_args={'factory': sqlite_mergepatch.Connection})"
    status, _, errors = python(SQLCIPHER.format(line), tmp_path / "app.db")
    assert (status, "call sqlite_mergepatch.register(connection)" in errors) == (1, True)
    assert "password" not in errors.partition("Traceback")[0]
    assert b"secret" not in (tmp_path / "app.db").read_bytes()


def test_sqlcipher_takes_register(tmp_path, monkeypatch):
    pytest.importorskip("sqlcipher3")
    monkeypatch.chdir(tmp_path)
    [snippet] = [x for x in blocks(ROOT / "docs/integrations.md", "python") if "cipher" in x]
    assert python(SQLCIPHER.format(f"exec({snippet!r})"), "") == (0, "", "")
    stored = (tmp_path / "app.db").read_bytes()
    assert stored and b"secret" not in stored


@pytest.mark.parametrize(("start", "outcome"), [("pass", "ignored"), ("import sqlcipher3", "no")])
def test_only_a_program_with_sqlcipher_is_guarded(start, outcome):
    pytest.importorskip("sqlcipher3")
    script = f"""
        import sqlite3, sqlite_mergepatch; {start}
        db = sqlite3.connect("", factory=sqlite_mergepatch.Connection)
        db.execute("PRAGMA user_version = 1")
        try:
            db.execute("PRAGMA main.KEY = 'x'")
            print("ignored")
        except sqlite3.DatabaseError:
            print("no")
    """
    assert python(script)[:2] == (0, outcome + "\n")


@pytest.mark.parametrize("driver", ["sqlite3.connect", "apsw.Connection"])
def test_a_subinterpreter_works_or_is_refused(driver):
    pytest.importorskip("_testcapi")
    inner = f"""if True:
        import apsw, sqlite3, sqlite_mergepatch
        try:
            sqlite_mergepatch.register(db := {driver}(""))
            print(*next(db.execute("SELECT json_merge_patch('{{}}', '[1]')")), flush=True)
        except sqlite_mergepatch.Error as error:
            print(error, flush=True)
    """
    status, output, _ = python(
        "import _testcapi, sys; _testcapi.run_in_subinterp(sys.argv[1])", inner
    )
    expected = "[1]" if sys.version_info >= (3, 12) else "WSGIApplicationGroup %{GLOBAL}"
    assert (status, expected in output) == (0, True)

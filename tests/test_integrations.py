"""The sqlite3 module, the plugins, and the released snippets for frameworks."""

import json
import sqlite3
import subprocess
import sys
import warnings
from contextlib import closing
from urllib.parse import urlencode

import pytest
import sqlite_utils
from helpers import ROOT, blocks, native_only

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


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with a database, and each released snippet in the file that its first line names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)  # The snippets import each other.
    (tmp_path / "versions").mkdir()
    for recipe in blocks(ROOT / "tests/data/released_snippets.md", "python"):
        (tmp_path / recipe.splitlines()[0].removeprefix("# ")).write_text(recipe)
    with closing(sqlite3.connect("app.db")) as connection:
        connection.executescript("""
            CREATE TABLE users (id INTEGER PRIMARY KEY, doc TEXT);
            INSERT INTO users VALUES (1, '{"n":1.10,"beta":true}');
        """)
    return tmp_path


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def assert_patched(done):
    assert done.returncode == 0, done.stderr
    with closing(sqlite3.connect("app.db")) as connection:
        rows = connection.execute("SELECT doc FROM users").fetchall()
    assert rows == [('{"n":1.10,"theme":"dark"}',)]


def test_alembic(project):
    (project / "alembic.ini").write_text("[alembic]\nscript_location = .\n")
    with open("env.py", "a") as env:
        env.write("""
from alembic import context
from sqlalchemy import create_engine
with create_engine("sqlite:///app.db").connect() as connection:
    context.configure(connection=connection)
    with context.begin_transaction():
        context.run_migrations()
""")
    assert_patched(python("-m", "alembic", "upgrade", "head"))


def test_django(project):
    (project / "models.py").write_text("""
import django
from django.conf import settings
from django.db import models
settings.configure(
    DATABASES={"default": {"ENGINE": "django.db.backends.sqlite3", "NAME": "app.db"}}
)
django.setup()
class User(models.Model):
    doc = models.JSONField()
    class Meta:
        app_label, db_table = "app", "users"
""")
    assert_patched(python("django_update.py"))


def test_peewee(project):
    assert_patched(python("peewee_update.py"))


def test_sqlite_utils(project):
    update = """UPDATE users SET doc = json_merge_patch(doc, '{"theme":"dark","beta":null}')"""
    assert_patched(python("-m", "sqlite_utils", "app.db", update))


def datasette(query):
    path = "/app.json?" + urlencode({"sql": query, "_shape": "arrays"})
    return json.loads(python("-m", "datasette", "app.db", "--get", path).stdout)


def test_datasette(project):
    query = """SELECT json_group_merge_patch(json_merge_patch(doc, '{"beta":null}')) FROM users"""
    assert datasette(query)["rows"] == [['{"n":1.10}']]


def test_a_datasette_visitor_cannot_reach_the_crash_in_sqlite3(project, monkeypatch):
    monkeypatch.setenv("SQLITE_MERGEPATCH_PORTABLE", "1")
    frame = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    answer = datasette(f"SELECT json_group_merge_patch(doc) OVER ({frame}) FROM users")
    assert "may not be used as a window function" in answer["error"]


NESTED = "SELECT json_object('k', json_merge_patch(doc, '{\"beta\":null}')) AS x FROM users"
EMPTY_FRAME = """SELECT json_group_merge_patch(doc)
    OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS x FROM users"""
FAILING = "SELECT json_merge_patch(doc, '{') FROM users"


@native_only
def test_datasette_takes_the_native_path(project):
    assert datasette(NESTED)["rows"] == [['{"k":{"n":1.10}}']]
    assert datasette(EMPTY_FRAME)["rows"] == [[None]]
    assert "argument 2 is not valid JSON" in datasette(FAILING)["error"]


@native_only
def test_sqlite_utils_takes_the_native_path(project):
    def query(text):
        return python("-m", "sqlite_utils", "app.db", text)

    assert json.loads(query(NESTED).stdout) == [{"x": '{"k":{"n":1.10}}'}]
    assert json.loads(query(EMPTY_FRAME).stdout) == [{"x": None}]
    assert "Error: json_merge_patch: argument 2" in query(FAILING).stderr


def test_a_plugin_keeps_the_applications_choice_of_windows():
    with closing(sqlite3.connect(":memory:")) as connection:
        register(connection, windows=False)
        with pytest.raises(sqlite3.OperationalError, match="window function"):
            sqlite_utils.Database(connection).execute("SELECT json_group_merge_patch(1) OVER ()")


@pytest.mark.parametrize("database", ["app.db", ":memory:"])
def test_the_released_listener_serves_async_engines(project, database):
    script = f"""
import asyncio, env, sqlalchemy.ext.asyncio as orm
async def main():
    engine = orm.create_async_engine("sqlite+aiosqlite:///{database}")
    for _ in range(2):
        async with engine.connect() as connection:
            print((await connection.exec_driver_sql("SELECT json_merge_preserve(1, 2)")).scalar())
    await engine.dispose()
asyncio.run(main())
"""
    done = python("-c", f"import sys; sys.path.insert(0, '.')\n{script}")
    assert done.stdout == "[1,2]\n" * 2, done.stderr

"""The lines of docs/integrations.md and sqlalchemy.md as printed, each with the real package."""

import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import peewee
import pytest
import sqlalchemy as sa
from calling import command, python
from pages import ROOT, blocks
from sqlalchemy.dialects import sqlite

from sqlite_mergepatch import Connection, register

PAGE, SQLALCHEMY_PAGE = ROOT / "docs/integrations.md", ROOT / "docs/sqlalchemy.md"
LINES = dict(re.findall(r"^\| `?([^|`]+)`? \| `(.*)` \|$", PAGE.read_text("utf-8"), re.MULTILINE))

USES = {
    "sqlite3": """
        import sqlite3
        print(LINE.execute(query).fetchone()[0])
    """,
    "aiosqlite": """
        import aiosqlite
        async def main():
            async with LINE as db:
                print((await db.execute_fetchall(query))[0][0])
        asyncio.run(main())
    """,
    "SQLAlchemy": """
        from sqlalchemy import create_engine
        print(LINE.connect().exec_driver_sql(query).scalar())
    """,
    "SQLAlchemy, async": """
        from sqlalchemy.ext.asyncio import create_async_engine
        async def main():
            async with (engine := LINE).connect() as db:
                print((await db.exec_driver_sql(query)).scalar())
            await engine.dispose()
        asyncio.run(main())
    """,
    "Django": """
        from django import conf, db, setup
        conf.settings.configure(DATABASES={"default": LINE})
        setup()
        print(db.connection.cursor().execute(query).fetchone()[0])
    """,
    "peewee": """
        from peewee import SqliteDatabase
        print(LINE.execute_sql(query).fetchone()[0])
    """,
    "Tortoise ORM": """
        from tortoise import Model, Tortoise, connections
        class User(Model):
            pass
        async def main():
            await Tortoise.init(db_url="sqlite://app.db", modules={"app": ["__main__"]})
            try:
                LINE
                await connections.close_all()
                LINE
                print((await connections.get("default").execute_query(query))[1][0][0])
            finally:
                await Tortoise.close_connections()
        asyncio.run(main())
    """,
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("package", USES | LINES)
def test_one_line(package):
    start = """
        import asyncio
        from sqlite_mergepatch import Connection, register
        query = "SELECT json_merge_preserve(1, 2)"
    """
    assert python(start + USES[package].replace("LINE", LINES[package])) == (0, "[1,2]\n", "")


def test_the_error_for_an_open_aiosqlite_connection_gives_a_line_that_works():
    script = """
        import asyncio, aiosqlite, sqlite_mergepatch
        async def main():
            async with aiosqlite.connect(":memory:") as connection:
                try:
                    sqlite_mergepatch.register(connection)
                except sqlite_mergepatch.InvalidArgument as error:
                    await eval(str(error).partition("write await ")[2])
                print(await connection.execute_fetchall("SELECT json_merge_preserve(1, 2)"))
        asyncio.run(main())
    """
    assert python(script) == (0, "[('[1,2]',)]\n", "")


def printed(page, start):
    """The code on the page, outside its blocks, that starts with this text."""
    return re.search(f"`({re.escape(start)}.*?)`", page.read_text("utf-8"))[1]


def test_a_dict_as_a_patch_in_peewee():
    class User(peewee.Model):
        doc = peewee.TextField()

    with peewee.SqliteDatabase(":memory:", factory=Connection).bind_ctx([User]):
        User.create_table()
        User.create(doc='{"n":1}')
        names = {"fn": peewee.fn, "User": User, "json": json, "patch": {"theme": "dark"}}
        User.update(doc=eval(printed(PAGE, "fn."), names)).execute()
        assert User.get().doc == '{"n":1,"theme":"dark"}'


@pytest.mark.parametrize("value", [True, "true", 1, [1], {"a": False}])
def test_a_key_inside_a_patch_keeps_its_type_in_sqlalchemy(value):
    engine = sa.create_engine("sqlite://", connect_args={"factory": Connection})
    users = sa.Table("users", sa.MetaData(), sa.Column("doc", sa.JSON))
    key = eval(printed(SQLALCHEMY_PAGE, "users.c.doc.op"), {"users": users})
    patch = sa.func.json_object("k", key)
    with engine.begin() as db:
        users.create(db)
        db.execute(users.insert().values(doc={"on": value}))
        found = db.scalar(sa.select(sa.func.json_merge_patch("{}", patch, type_=sa.JSON)))
    assert json.dumps(found) == json.dumps({"k": value})


@pytest.mark.skipif(not hasattr(sqlite, "JSONB"), reason="this SQLAlchemy has no JSONB for SQLite")
def test_a_jsonb_column_of_sqlalchemy_stays_jsonb():
    engine = sa.create_engine("sqlite://", module=pytest.importorskip("pysqlite3.dbapi2"))
    sa.event.listen(engine, "connect", lambda connection, _: register(connection))
    users = sa.Table("users", sa.MetaData(), sa.Column("doc", sqlite.JSONB))
    names = {"sa": sa, "users": users, "patch": sa.literal({"b": 2}, sa.JSON)}
    merged = eval(printed(SQLALCHEMY_PAGE, "sa.func.jsonb_"), names | {"JSONB": sqlite.JSONB})
    with engine.begin() as db:
        users.create(db)
        db.execute(users.insert().values(doc={"a": 1}))
        assert db.scalar(sa.select(merged)) == {"a": 1, "b": 2}
        db.execute(users.update().values(doc=merged))
        stored = db.execute(sa.select(users.c.doc, sa.func.typeof(users.c.doc))).one()
    assert stored == ({"a": 1, "b": 2}, "blob")


def test_the_package_needs_neither_sqlite3_nor_django():
    script = "import sys, sqlite_mergepatch; print({'sqlite3', 'django'} & set(sys.modules))"
    assert python(script)[1] == "set()\n"


def alembic(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "alembic", *arguments], capture_output=True, text=True
    )


@pytest.fixture
def users():
    """A project as `alembic init` writes it, with the page's migration."""
    alembic("init", "history")
    settings = Path("alembic.ini")
    settings.write_text(re.sub("driver://.*", "sqlite:///app.db", settings.read_text()))
    Path("history/versions/dark_theme.py").write_text(blocks(SQLALCHEMY_PAGE, "python")[0])
    with closing(sqlite3.connect("app.db", isolation_level=None)) as db:
        db.execute("""CREATE TABLE users AS SELECT '{"n":1.10,"beta":true}' AS doc""")
        yield db


@pytest.mark.parametrize("offline", [False, True])
def test_alembic(users, offline):
    done = alembic("upgrade", "head", *["--sql"] * offline)
    assert (done.returncode, command("app.db", stdin=done.stdout)[0]) == (0, 0), done.stderr
    assert users.execute("SELECT doc FROM users").fetchall() == [('{"n":1.10,"theme":"dark"}',)]


def test_alembic_shows_the_cause_of_a_bad_row(users):
    users.execute("INSERT INTO users VALUES ('{')")
    done = alembic("upgrade", "head")
    assert (done.returncode, "argument 1 is not valid JSON" in done.stderr) == (1, True)

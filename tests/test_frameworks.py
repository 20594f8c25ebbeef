"""The lines of docs/integrations.md as they are printed, each with the real package."""

import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from helpers import ROOT, blocks, command, python

PAGE = ROOT / "docs/integrations.md"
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
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("package", USES | LINES)
def test_one_line(package):
    start = """
        import asyncio
        from sqlite_mergepatch import Connection
        query = "SELECT json_merge_preserve(1, 2)"
    """
    assert python(start + USES[package].replace("LINE", LINES[package])) == (0, "[1,2]\n", "")


def test_the_package_needs_neither_sqlite3_nor_django():
    script = "import sys, sqlite_mergepatch; print({'sqlite3', 'django'} & set(sys.modules))"
    assert python(script)[1] == "set()\n"


def alembic(*arguments):
    return subprocess.run(
        [sys.executable, "-m", "alembic", *arguments], capture_output=True, text=True
    )


@pytest.fixture
def users():
    """A project as `alembic init` writes it, with the page's line and migration."""
    alembic("init", "history")
    settings, env = Path("alembic.ini"), Path("history/env.py")
    settings.write_text(re.sub("driver://.*", "sqlite:///app.db", settings.read_text()))
    line = 'pool.NullPool, connect_args={"factory": Connection}'
    env.write_text(
        "from sqlite_mergepatch import Connection\n"
        + env.read_text().replace("pool.NullPool", line)
    )
    Path("history/versions/dark_theme.py").write_text(blocks(PAGE, "python")[1])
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

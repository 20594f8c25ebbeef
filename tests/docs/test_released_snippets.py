"""The snippets for frameworks that a release printed, which users may have copied, still work."""

import pytest
from pages import ROOT, blocks
from user_project import assert_patched, create_users, python


@pytest.fixture
def project(tmp_path, monkeypatch):
    """A folder with a database, and each released snippet in the file that its first line names."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONSAFEPATH", raising=False)  # The snippets import each other.
    (tmp_path / "versions").mkdir()
    for recipe in blocks(ROOT / "tests/data/released_snippets.md", "python"):
        (tmp_path / recipe.splitlines()[0].removeprefix("# ")).write_text(recipe)
    create_users()
    return tmp_path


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

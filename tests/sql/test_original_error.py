"""`original_error` finds our error behind a driver's or an ORM's, and never another statement's."""

import asyncio
import json
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import aiosqlite
import pytest
import sqlalchemy as sa
from django_app import using
from sqlalchemy.ext.asyncio import create_async_engine

import sqlite_mergepatch as mergepatch
from sqlite_mergepatch import Connection, PatchTestFailed, original_error

QUERY = "SELECT json_apply_patch('{}', ?)"


def failing_at(path):
    return json.dumps(
        [{"op": "add", "path": path, "value": 1}, {"op": "test", "path": path, "value": 2}]
    )


def failure_of(action, *arguments):
    with pytest.raises(Exception) as caught:
        action(*arguments)
    return caught.value


def facts(failure):
    error = original_error(failure)
    return type(error), error.argument, error.operation, error.path


@pytest.fixture
def plain():
    with closing(sqlite3.connect(":memory:", factory=Connection)) as connection:
        yield connection


def test_the_error_behind_the_drivers(connect):
    failure = failure_of(connect().execute, QUERY, [failing_at("/a")])
    assert facts(failure) == (PatchTestFailed, 2, 1, "/a")


def test_a_fork_of_sqlite3():
    with closing(pytest.importorskip("pysqlite3").connect(":memory:")) as db:
        mergepatch.register(db)
        assert facts(failure_of(db.execute, QUERY, [failing_at("/a")]))[3] == "/a"


@pytest.mark.parametrize(
    "query",
    [
        'SELECT json_merge_patch(\'{}\', value) FROM json_each(\'["{}", "{}", "{"]\')',
        'SELECT json_group_merge_patch(value) FROM json_each(\'["{}", "{"]\')',
        'SELECT json_group_merge_patch(value) OVER (ORDER BY key) FROM json_each(\'["{}", "{"]\')',
    ],
)
def test_a_later_row_and_an_aggregate(plain, query):
    failure = failure_of(lambda: plain.execute(query).fetchall())
    assert type(original_error(failure)) is mergepatch.InvalidJSON


def test_each_exception_keeps_its_own_error(plain):
    query = "SELECT json_merge3('{}', '{\"a\":0}', json_object('a', ?))"
    failures = [failure_of(plain.execute, query, [number]) for number in (1, 2, 3)]
    assert len(set(map(str, failures))) == 1
    assert [original_error(x).conflicts[0]["theirs"] for x in failures] == [1, 2, 3]


@pytest.mark.parametrize("query", ["SELECT nothing", "SELECT theirs()", "SELECT json('{')"])
def test_another_failure_has_none_even_while_ours_is_handled(plain, query):
    plain.create_function("theirs", 0, lambda: 1 / 0)
    try:
        plain.execute(QUERY, [failing_at("/a")])
    except sqlite3.OperationalError:
        assert original_error(failure_of(plain.execute, query)) is None


def test_an_exception_that_an_application_raises_from_ours_has_none(plain):
    own = RuntimeError("the request failed")
    own.__cause__ = failure_of(plain.execute, QUERY, [failing_at("/a")])
    assert original_error(own) is None


def test_threads_get_their_own_errors():
    def paths_found(name):
        with closing(sqlite3.connect(":memory:", factory=Connection)) as db:
            return {facts(failure_of(db.execute, QUERY, [failing_at(name)]))[3] for _ in range(200)}

    names = ["/a", "/b", "/c", "/d"]
    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(paths_found, names)) == [{name} for name in names]


def test_aiosqlite_and_async_engines():
    async def main():
        engine = create_async_engine("sqlite+aiosqlite://", connect_args={"factory": Connection})
        async with aiosqlite.connect(":memory:", factory=Connection) as db, engine.connect() as orm:
            failures = await asyncio.gather(
                db.execute(QUERY, [failing_at("/a")]),
                db.execute(QUERY, [failing_at("/b")]),
                orm.exec_driver_sql(QUERY, (failing_at("/c"),)),
                return_exceptions=True,
            )
        await engine.dispose()
        return [facts(failure)[3] for failure in failures]

    assert asyncio.run(main()) == ["/a", "/b", "/c"]


def test_sqlalchemy():
    with sa.create_engine("sqlite://", connect_args={"factory": Connection}).connect() as db:
        assert facts(failure_of(db.exec_driver_sql, QUERY, (failing_at("/a"),)))[3] == "/a"
        assert original_error(failure_of(db.exec_driver_sql, "SELECT nothing")) is None


def test_django():
    with using("default") as connection, connection.cursor() as cursor:
        mergepatch.register(connection.connection)
        failure = failure_of(cursor.execute, QUERY.replace("?", "%s"), [failing_at("/a")])
        assert facts(failure)[3] == "/a"
        assert original_error(failure_of(cursor.execute, "SELECT nothing")) is None


KEYED = {"keyed": {"/crew": "id"}}


@pytest.mark.parametrize(
    ("action", "path", "operation"),
    [
        (lambda: mergepatch.apply_patch({}, [{"op": "remove", "path": "/a~1b"}]), "/a~1b", 0),
        (lambda: mergepatch.apply_patch(1, [{"op": "test", "path": "", "value": 2}]), "", 0),
        (lambda: mergepatch.apply_patch({}, [{"op": "remove", "path": "a"}]), None, 0),
        (lambda: mergepatch.apply_patch({}, {}), None, None),
        (lambda: mergepatch.merge3({}, {"a": 1}, {"a": 2}), "/a", None),
        (lambda: mergepatch.merge_patch({"a": 1}, {"a": ""}, strict_types=True), "/a", None),
        (lambda: mergepatch.merge_patch({}, {"crew": [{}]}, **KEYED), "/crew/0", None),
        (lambda: mergepatch.merge_patch({}, {"crew": 1}, **KEYED), "/crew", None),
        (lambda: mergepatch.merge_patch({}, {"a": [float("nan")]}), "/a/0", None),
        (lambda: mergepatch.text.merge_patch("{", "{}"), None, None),
    ],
)
def test_the_path_and_the_operation(action, path, operation):
    error = failure_of(action)
    assert (error.path, error.operation) == (path, operation)

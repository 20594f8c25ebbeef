"""The SQLAlchemy functions, by example: types, mistakes, and the ways to run a statement."""

import asyncio
import datetime
import json
from functools import partial

import msgspec
import pytest
import sqlalchemy as sa
from calling import python
from platforms import native_only
from sqlalchemy import orm
from sqlalchemy.dialects import mysql, postgresql
from sqlalchemy.ext.asyncio import create_async_engine
from sqlalchemy_app import DATABASES, SQLITES, RecipeForJSONB, table_on

import sqlite_mergepatch as mergepatch
from sqlite_mergepatch import InvalidArgument, InvalidJSON, original_error
from sqlite_mergepatch import sqlalchemy as functions
from sqlite_mergepatch.sql.functions import FUNCTIONS
from sqlite_mergepatch.sqlalchemy import json_merge_patch, json_merge_preserve, or_empty

DOC, EXTRA = {"n": 1, "on": True, "crew": [{"id": 1}]}, {"n": 2}
KEYED = {"keyed": {"/crew": "id"}}
COLUMN = sa.column("doc", sa.JSON)


@pytest.fixture(params=DATABASES)
def database(request):
    with table_on(request.param) as (db, table):
        db.execute(table.insert().values(id=1, doc=DOC, extra=EXTRA))
        yield db, table


on_sqlite = pytest.mark.parametrize("database", SQLITES, indirect=True)


def test_it_has_every_function():
    twins = [name.replace("json", "jsonb") for name in FUNCTIONS]
    assert sorted(functions.__all__) == sorted([*FUNCTIONS, *twins, "or_empty"])


def test_sqlalchemy_stays_optional():
    assert (
        python("import sys, sqlite_mergepatch; print('sqlalchemy' in sys.modules)")[1] == "False\n"
    )


REMOVE = [{"op": "remove", "path": "/crew"}]
NEW = DOC | {"crew": [{"id": 0}, {"id": 1}]}
CALLS = [
    ("merge_patch", [{"crew": [{"id": 2}]}], KEYED, DOC | {"crew": [{"id": 1}, {"id": 2}]}),
    ("merge_patch_with", [{"n": None}, {}], {"nulls": "skip"}, DOC),
    ("merge_preserve", [{"n": False}], {}, DOC | {"n": [1, False]}),
    ("apply_patch", [REMOVE], {}, {"n": 1, "on": True}),
    ("merge_patch_diff", [DOC | {"on": 1}], {}, {"on": 1}),
    ("diff", [NEW], KEYED, [{"op": "add", "path": "/crew/0", "value": {"id": 0}}]),
    ("changes", [DOC | EXTRA], {"ignore": ["/n"]}, []),
    ("merge3", [DOC | {"n": 2}, DOC | {"n": 3}], {"conflicts": "theirs"}, DOC | {"n": 3}),
    ("merge3_conflicts", [DOC, EXTRA], {}, []),
    ("group_merge_patch", [], {}, DOC),
    ("group_merge_preserve", [], {}, DOC),
]


@pytest.mark.parametrize(("name", "others", "options", "expected"), CALLS)
@pytest.mark.parametrize(
    ("database", "prefix"),
    [("SQLite", "json"), ("JSONB", "json"), ("JSONB", "jsonb")],
    indirect=["database"],
)
def test_each_function(database, prefix, name, others, options, expected):
    db, table = database
    call = getattr(functions, f"{prefix}_{name}")(table.c.doc, *others, **options)
    assert json.dumps(db.scalar(sa.select(call))) == json.dumps(expected)


@pytest.mark.parametrize(
    ("column_type", "stored"),
    [
        (None, "blob"),
        (RecipeForJSONB, "blob"),
        (sa.JSON().with_variant(RecipeForJSONB(), "sqlite"), "blob"),
        (sa.JSON, "text"),
    ],
)
def test_a_column_keeps_its_form(column_type, stored):
    with table_on("JSONB", column_type) as (db, table):
        db.execute(table.insert().values(id=1, doc=None, extra=None))
        merged = json_merge_preserve(json_merge_patch(table.c.doc, {"a": 1}), {"a": 2})
        db.execute(table.update().values(doc=merged, extra=or_empty(table.c.extra)))
        forms = map(sa.func.typeof, (table.c.doc, table.c.extra))
        found = db.execute(sa.select(table.c.doc, table.c.extra, *forms)).one()
    assert found == ({"a": [1, 2]}, {}, stored, stored)


def test_the_jsonb_of_postgresql_is_text_on_sqlite():
    merged = json_merge_patch(sa.column("doc", postgresql.JSONB), {})
    assert str(merged.compile(sa.create_engine("sqlite://"))) == "json_merge_patch(doc, ?)"


def test_the_result_is_read_as_the_column_is():
    with table_on("SQLite", sa.Text) as (db, table):
        db.execute(table.insert().values(id=1, doc='{"n":1.10}'))
        query = sa.select(
            json_merge_patch(table.c.doc, {"a": 1}), json_merge_preserve(table.c.id, 2)
        )
        assert db.execute(query).one() == ('{"n":1.10,"a":1}', [1, 2])


@pytest.mark.parametrize(
    ("extra", "expected"), [(None, {}), (sa.null(), {}), ("null", "null"), ([], [])]
)
def test_or_empty(database, extra, expected):
    db, table = database
    db.execute(table.update().values(extra=extra))
    assert db.scalar(sa.select(or_empty(table.c.extra))) == expected
    merged = db.scalar(sa.select(json_merge_patch(table.c.doc, or_empty(table.c.extra))))
    assert merged == (DOC if expected == {} else expected)


def test_a_parameter_for_each_row(database):
    db, table = database
    db.execute(table.insert().values(id=2, doc={}))
    update = table.update().where(table.c.id == sa.bindparam("row"))
    update = update.values(doc=json_merge_patch(table.c.doc, sa.bindparam("patch")))
    db.execute(update, [{"row": 1, "patch": {"crew": None}}, {"row": 2, "patch": {"a": True}}])
    found = db.scalars(sa.select(table.c.doc).order_by(table.c.id)).all()
    assert found == [{"n": 1, "on": True}, {"a": True}]


@pytest.mark.parametrize("array", [list, tuple])
def test_a_parameter_may_be_an_array(database, array):
    db, _ = database
    query = sa.select(json_merge_preserve([1], sa.bindparam("more")))
    assert db.scalar(query, {"more": array([2, 3])}) == [1, 2, 3]


def test_a_cached_statement_takes_new_values(database):
    db, table = database
    results = [db.execute(sa.select(json_merge_patch(table.c.extra, {"a": n}))) for n in range(3)]
    assert [x.context.cache_hit.name for x in results] == ["CACHE_MISS", "CACHE_HIT", "CACHE_HIT"]
    assert [x.scalar()["a"] for x in results] == [0, 1, 2]


@on_sqlite
def test_a_cached_statement_takes_new_options(database):
    db, _ = database
    calls = [json_merge_patch([1], [2], arrays=rule) for rule in ("append", "replace")]
    assert [db.scalar(sa.select(call)) for call in calls] == [[1, 2], [2]]


def test_orm_attributes(database):
    db, table = database

    class User:
        pass

    orm.registry().map_imperatively(User, table)
    with orm.Session(db) as session:
        user = session.get(User, 1)
        session.execute(sa.update(User).values(doc=json_merge_patch(User.doc, User.extra)))
        assert user.doc == DOC | EXTRA
        user.extra = json_merge_preserve(User.extra, {"n": 3})
        session.flush()
        assert user.extra == {"n": [2, 3]}
        alias = orm.aliased(User)
        assert session.scalar(sa.select(json_merge_patch(alias.extra, {"n": None}))) == {}


@on_sqlite
def test_an_aggregate_as_a_window_and_with_a_filter(database):
    db, table = database
    db.execute(table.insert().values(id=2, extra={"m": 1}))
    merged = functions.json_group_merge_patch(table.c.extra)
    running = db.scalars(sa.select(merged.over(order_by=table.c.id))).all()
    assert running == [{"n": 2}, {"n": 2, "m": 1}]
    assert db.scalar(sa.select(merged.filter(table.c.id > 1))) == {"m": 1}


@pytest.mark.skipif(not hasattr(sa, "aggregate_order_by"), reason="this SQLAlchemy is too old")
@pytest.mark.parametrize("database", ["JSONB"], indirect=True)
def test_an_aggregate_with_an_order(database):
    db, table = database
    db.execute(table.insert().values(id=2, extra={"n": 1}))
    merged = functions.json_group_merge_preserve(table.c.extra)
    assert db.scalar(sa.select(merged.aggregate_order_by(table.c.id.desc()))) == {"n": [1, 2]}


def test_an_async_engine():
    async def main():
        engine = create_async_engine("sqlite+aiosqlite://")
        async with engine.connect() as db:
            found = await db.scalar(sa.select(json_merge_patch({"a": 1}, {"b": True})))
            with pytest.raises(sa.exc.OperationalError) as caught:
                await db.scalar(sa.select(functions.json_merge3(1, 2, 3)))
        await engine.dispose()
        return found, type(original_error(caught.value))

    assert asyncio.run(main()) == ({"a": 1, "b": True}, mergepatch.MergeConflict)


def test_a_connection_that_is_opened_again_has_the_functions():
    with sa.create_engine("sqlite://").connect() as db:
        for _ in range(2):
            assert db.scalar(sa.select(json_merge_preserve(1, 2))) == [1, 2]
            db.invalidate()
            db.rollback()


@pytest.mark.parametrize("database", DATABASES)
def test_the_engines_serializer_writes_the_values(database):
    with table_on(database, json_serializer=partial(json.dumps, default=str)) as (db, _):
        merged = json_merge_patch({}, {"on": datetime.date(2030, 1, 2)})
        assert db.scalar(sa.select(merged)) == {"on": "2030-01-02"}


@pytest.mark.parametrize(
    ("patch", "path"),
    [
        ({"a": COLUMN}, "/a"),
        ({"a": [1, {"b": sa.func.now()}]}, "/a/1/b"),
        ([sa.null()], "/0"),
        ({"a": (1, COLUMN)}, "/a/1"),
        ({COLUMN: 1}, ""),
    ],
)
def test_an_expression_in_a_value_is_refused(patch, path):
    with pytest.raises(InvalidArgument, match=r"json_merge_patch: .* func\.json_object") as caught:
        json_merge_patch(COLUMN, patch)
    assert caught.value.path == path


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: json_merge_patch(COLUMN, '{"a": 1}'), "json.loads"),
        (lambda: json_merge_patch(COLUMN, {"a": sa.JSON.NULL}), "write None"),
        (lambda: json_merge_patch(COLUMN, {}, array="append"), '"array"'),
        (lambda: functions.json_diff(COLUMN, {}, keyed=1), "keyed"),
        (lambda: functions.json_merge_patch_with(KEYED, COLUMN, {}), "options are keywords"),
    ],
)
def test_a_mistake_is_refused_at_once(build, message):
    with pytest.raises(InvalidArgument, match=message):
        build()


@pytest.mark.parametrize(
    ("patch", "error"),
    [({"a": float("nan")}, InvalidJSON), ({"a": {1}}, InvalidJSON), (True, InvalidArgument)],
)
def test_a_bad_parameter_changes_no_row(database, patch, error):
    db, table = database
    update = table.update().values(doc=json_merge_patch(table.c.doc, sa.bindparam("patch")))
    with pytest.raises(sa.exc.StatementError) as caught:
        db.execute(update, {"patch": patch})
    assert type(original_error(caught.value)) is error
    assert db.scalar(sa.select(table.c.doc)) == DOC


@pytest.mark.parametrize(
    ("call", "dialect"),
    [
        (json_merge_patch(COLUMN, {}), postgresql),
        (json_merge_patch(COLUMN, {}, **KEYED), mysql),
        (functions.json_diff(COLUMN, {}), mysql),
    ],
)
def test_another_database_is_refused(call, dialect):
    with pytest.raises(sa.exc.CompileError, match=call.name):
        call.compile(dialect=dialect.dialect())
    assert str(call).startswith(call.name)


@pytest.mark.parametrize("build", [json_merge_patch, lambda a, b: json_merge_patch(a, or_empty(b))])
def test_a_call_follows_an_alias(database, build):
    db, table = database
    db.execute(table.insert().values(id=2, extra={"n": 3}))

    class User:
        pass

    orm.registry().map_imperatively(User, table)
    alias, is_three = orm.aliased(User), build({}, User.extra)["n"].as_integer() == 3
    query = sa.select(alias.id).options(
        orm.with_loader_criteria(User, is_three, include_aliases=True)
    )
    assert orm.Session(db).scalars(query).all() == [2]


@native_only
def test_or_empty_nests_as_json(database):
    db, table = database
    merged = json_merge_patch({}, sa.func.json_object("w", or_empty(table.c.extra)))
    assert db.scalar(sa.select(merged)) == {"w": EXTRA}


def test_an_untyped_parameter_keeps_its_value_elsewhere(database):
    db, table = database
    patch = sa.bindparam("patch")
    update = (
        table.update().where(patch.is_not(None)).values(doc=json_merge_patch(table.c.doc, patch))
    )
    assert db.execute(update, {"patch": None}).rowcount == 0
    query = sa.select(json_merge_patch(table.c.extra, patch), patch)
    assert db.execute(query, {"patch": '{"n":3}'}).one() == ({"n": 3}, '{"n":3}')


def test_a_lambda_statement(database):
    db, table = database
    column = table.c.extra

    def merged(patch):
        return db.scalar(sa.lambda_stmt(lambda: sa.select(json_merge_patch(column, patch))))

    def holding(value):
        return sa.lambda_stmt(lambda: sa.select(json_merge_patch(column, {"n": value})))

    assert [merged({"n": number}) for number in (3, 4)] == [{"n": 3}, {"n": 4}]
    with pytest.raises(InvalidArgument, match="expression"):
        holding(3)


def test_a_diff_is_compared_with_an_empty_list():
    with table_on("SQLite", json_serializer=msgspec.json.encode) as (db, _):
        is_empty = functions.json_diff({"a": 1}, {"a": 1}) == []
        assert db.scalar(sa.select(is_empty))
        assert str(is_empty.compile(db, compile_kwargs={"literal_binds": True})).endswith("= '[]'")


def test_a_merge_patch_diff_is_compared_with_an_empty_dict():
    with table_on("SQLite", json_serializer=msgspec.json.encode) as (db, _):
        assert db.scalar(sa.select(functions.json_merge_patch_diff({"a": 1}, {"a": 1}) == {}))


def test_options_can_stand_in_text():
    call = json_merge_patch(COLUMN, COLUMN, strict_types=True)
    written = str(call.compile(compile_kwargs={"literal_binds": True}))
    assert sa.text(written).compile().params == {}


def test_a_columns_name_as_the_target_warns():
    with pytest.warns(RuntimeWarning, match="not the column"):
        json_merge_patch("doc", {})


@on_sqlite
@pytest.mark.parametrize("function", [or_empty, partial(json_merge_patch, {})])
def test_a_cast_to_json_is_refused_on_sqlite(database, function):
    db, table = database
    with pytest.raises(sa.exc.CompileError, match="a cast to JSON gives 0"):
        db.execute(table.update().values(doc=function(sa.cast(table.c.doc, sa.JSON))))
    assert db.scalar(sa.select(function(sa.type_coerce(table.c.doc, sa.JSON)))) == DOC


@pytest.mark.parametrize("parameter", [sa.bindparam("on", True), sa.literal(False)])
def test_a_boolean_parameter_is_refused(parameter):
    with pytest.raises(InvalidArgument, match="type_=JSON"):
        json_merge_patch(COLUMN, parameter)

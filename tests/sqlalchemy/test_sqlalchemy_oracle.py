"""Generated merges of columns and Python values, beside the RFC's own algorithm on those values."""

import json
import random

import pytest
import sqlalchemy as sa
from json_cases import seeds
from json_models import model_patch, model_preserve
from sqlalchemy_app import DATABASES, table_on

from sqlite_mergepatch.sqlalchemy import json_merge_patch, json_merge_preserve, or_empty

KEYS = ["a", "b", "c", "é", "0", "%s", "it's"]
SCALARS = [None, None, True, False, 0, 1, -2.5, "", "true", "é\\'\"\n", "%(x)s :y ?"]


def value(chance, depth=2):
    if depth and chance.random() < 0.6:
        return {key: value(chance, depth - 1) for key in chance.sample(KEYS, chance.randrange(4))}
    if depth and chance.random() < 0.3:
        return [value(chance, depth - 1) for _ in range(chance.randrange(3))]
    return chance.choice(SCALARS)


def argument(chance, table, row, depth):
    """What is passed, and the value that it stands for."""
    name, roll = chance.choice(["doc", "extra"]), chance.random()
    if depth and roll < 0.3:
        return merge(chance, table, row, depth - 1)
    if depth and roll < 0.36:
        passed, expected = merge(chance, table, row, depth - 1)
        return or_empty(passed), {} if expected is None else expected
    if roll < 0.45:
        return table.c[name], row[name]
    if roll < 0.6:
        return or_empty(table.c[name]), {} if row[name] is None else row[name]
    constant = value(chance)
    return constant, constant


def merge(chance, table, row, depth=2):
    function, model = chance.choice(
        [(json_merge_patch, model_patch), (json_merge_preserve, model_preserve)]
    )
    pairs = [argument(chance, table, row, depth) for _ in range(chance.randint(2, 3))]
    expected = pairs[0][1]
    for _, other in pairs[1:]:
        expected = model(expected, other)
    return function(*(passed for passed, _ in pairs)), expected


def execute(db, statement, as_script):
    if as_script:  # This is how Alembic's --sql writes it.
        script = statement.compile(db, compile_kwargs={"literal_binds": True})
        db.exec_driver_sql(str(script), ())
    else:
        db.execute(statement)


@pytest.mark.filterwarnings("ignore:.*is a JSON string")
@pytest.mark.parametrize("as_script", [False, True])
@pytest.mark.parametrize("database", DATABASES)
def test_an_update_stores_the_merged_value(database, as_script):
    with table_on(database) as (db, table):
        for seed in seeds(75):
            chance = random.Random(seed)
            row = {"doc": value(chance), "extra": value(chance)}
            db.execute(table.delete())
            db.execute(table.insert(), row | {"id": 1})
            merged, expected = merge(chance, table, row)
            update = table.update().values(doc=merged)
            try:
                execute(db, update, as_script)
            except sa.exc.OperationalError as error:
                # SQLite stores the document 0 as an integer, which a merge patch must not be.
                assert "is the integer 0" in str(error) and "0" in map(json.dumps, row.values())
                expected = row["doc"]
            found = db.scalar(sa.select(table.c.doc))
            assert json.dumps(found, sort_keys=True) == json.dumps(expected, sort_keys=True), seed

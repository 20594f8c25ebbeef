"""What docs/functions.md says about results that lose their subtype, and about JSONB columns."""

import re
import sqlite3
from contextlib import closing

import apsw
import pytest
from pages import ROOT, blocks
from platforms import native_only

from sqlite_mergepatch import InvalidJSON, register

MERGE = """json_merge_patch(doc, '{"b":2}')"""
NESTED, STRING = '{"k":{"b":2}}', r'{"k":"{\"b\":2}"}'


def read_through_index(db, indexed, selected):
    db.execute("CREATE TABLE t AS SELECT '{}' AS doc")
    db.execute(f"CREATE INDEX i ON t ({indexed})")
    query = f"SELECT json_object('k', {selected}) FROM t INDEXED BY i ORDER BY {indexed}"
    return db.execute(query).fetchall()[0][0]


@native_only
@pytest.mark.skipif(sqlite3.sqlite_version_info[:2] != (3, 40), reason="it is about SQLite 3.40")
@pytest.mark.parametrize("call", [MERGE, f"json({MERGE})", MERGE.replace("merge_", "")])
def test_sqlite_3_40_loses_the_subtype_of_an_indexed_call(call):
    with closing(sqlite3.connect(":memory:")) as db:
        register(db)
        assert read_through_index(db, call, call) == STRING


@native_only
def test_a_recent_sqlite_keeps_it(db):
    assert read_through_index(db, MERGE, MERGE) == NESTED


@pytest.mark.parametrize(
    ("indexed", "cure"), [(MERGE, f"json({MERGE})"), (f"json({MERGE})", f"json({MERGE}) -> '$'")]
)
def test_the_cures_work_on_any_sqlite(connect, indexed, cure):
    assert read_through_index(connect(), indexed, cure) == NESTED


[CONVERSION] = re.findall(
    r"^UPDATE .* doc = jsonb.*", (ROOT / "docs/functions.md").read_text("utf-8"), re.M
)


def table_of(db, *rows):
    db.execute("CREATE TABLE users (doc TEXT)")
    db.executemany("INSERT INTO users VALUES (?)", zip(rows))


def test_the_conversion_to_jsonb_changes_only_the_form(db):
    rows = [r'{"\u00e9":1.10,"a":"\/","a":[1e400,-0]}', "null", '"{}"', "0", None]
    table_of(db, *rows)
    db.execute(CONVERSION)
    found = db.execute("SELECT typeof(doc), json(doc) FROM users").fetchall()
    assert found == [("null" if row is None else "blob", row) for row in rows]


@pytest.mark.parametrize("row", ["", "{", "NaN", "{a:1} // note", '{"a":1}\0more'])
def test_the_conversion_to_jsonb_changes_nothing_if_a_row_is_not_json(db, row):
    table_of(db, "{}", row)
    with pytest.raises(InvalidJSON):
        db.execute(CONVERSION)
    assert db.execute("SELECT doc FROM users").get == ["{}", row]


def test_the_conversion_to_jsonb_deletes_no_row_that_becomes_a_duplicate(db):
    db.execute("CREATE TABLE users (doc TEXT UNIQUE ON CONFLICT REPLACE)")
    db.execute("INSERT INTO users VALUES ('[1]'), ('[ 1]')")
    with pytest.raises(apsw.ConstraintError):
        db.execute(CONVERSION)
    assert db.execute("SELECT doc FROM users ORDER BY rowid").get == ["[1]", "[ 1]"]


def test_the_new_table_has_a_default_that_it_accepts(db):
    [example] = [x for x in blocks(ROOT / "docs/functions.md", "sql") if "new_users" in x]
    db.execute(example).fetchall()
    assert db.execute("INSERT INTO new_users DEFAULT VALUES RETURNING json(doc)").get == "{}"

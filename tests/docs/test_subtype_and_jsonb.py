"""What docs/functions.md says about results that lose their subtype, and about JSONB columns."""

import sqlite3
from contextlib import closing

import apsw
import pytest
from pages import ROOT, blocks
from platforms import native_only

from sqlite_mergepatch import register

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


def test_the_new_jsonb_column_refuses_text_and_takes_null(db):
    [example] = [x for x in blocks(ROOT / "docs/functions.md", "sql") if "new_doc" in x]
    db.execute(example).fetchall()
    db.execute("UPDATE users SET doc = jsonb_merge_patch(doc, '{}')")
    with pytest.raises(apsw.ConstraintError):
        db.execute("UPDATE users SET doc = json_merge_patch(doc, '{}')")
    db.execute("UPDATE users SET doc = NULL")

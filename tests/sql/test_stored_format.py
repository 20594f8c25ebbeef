"""Databases in stored format 1 must keep working. Never write their files again."""

import re
import shutil

import apsw
from pages import ROOT
from platforms import native_only

from sqlite_mergepatch import register


def copy_of(name, folder):
    return shutil.copy(ROOT / "tests/data" / name, folder)


def rows(db, query):
    return db.execute(query).fetchall()


def test_indexes_and_stored_columns_are_whole(connect, tmp_path):
    db = connect(copy_of("format1.db", tmp_path))
    assert rows(db, "PRAGMA integrity_check") == [("ok",)]  # It computes every index entry.
    [[schema]] = rows(db, "SELECT sql FROM sqlite_schema WHERE name = 't'")
    columns = re.findall(r"(\w+) AS \((.*)\) STORED", schema)
    assert len(columns) == 8
    for name, call in columns:
        assert rows(db, f"SELECT sum({name} IS {call}) FROM t NOT INDEXED") == [(10,)]
    folds = (
        "SELECT json_group_merge_patch(doc), json_group_merge_preserve(patch) FROM t NOT INDEXED"
    )
    assert rows(db, folds) == rows(db, "SELECT * FROM folds")


@native_only
def test_the_upgrade_step_in_the_docs(connect, tmp_path):
    path = copy_of("format1_nested.db", tmp_path)
    db = connect(path)
    assert "by_expression" in rows(db, "PRAGMA integrity_check")[0][0]
    assert rows(db, "SELECT full ->> '$.ui.font' FROM users ORDER BY rowid") == [(None,), (None,)]

    page = (ROOT / "docs/differences.md").read_text("utf-8")
    step = re.search(r'sqlite-mergepatch app\.db "(BEGIN; REINDEX.*)"', page)[1]
    for statement in step.split(";"):
        db.execute(statement)

    assert rows(db, "PRAGMA integrity_check") == [("ok",)]
    assert rows(db, "SELECT full FROM users ORDER BY rowid") == [
        ('{"ui":{"font":14}}',),
        ('{"ui":{"font":12,"dark":true}}',),
    ]


def test_the_portable_path_computes_the_nested_schema_as_before(tmp_path, monkeypatch):
    monkeypatch.setenv("SQLITE_MERGEPATCH_PORTABLE", "1")
    db = apsw.Connection(copy_of("format1_nested.db", tmp_path))
    register(db)
    assert db.pragma("integrity_check") == "ok"

"""The functions on a connection, and in its schema."""

import warnings

import apsw
import pytest

from sqlite_mergepatch import InvalidJSON, register


def test_in_every_part_of_an_untrusted_schema(tmp_path):
    path = str(tmp_path / "app.db")
    schema = """
        CREATE TABLE t (doc CHECK (json_merge_patch(doc, '{}') <> '{}'),
                        full AS (JSON_MERGE_PATCH('{"n":0}', doc)) STORED);
        CREATE TABLE log (entry);
        CREATE INDEX by_merge ON t (json_merge_preserve(doc, '1'));
        CREATE VIEW v AS SELECT json_merge_patch(doc, '{"v":1}') FROM t;
        CREATE TRIGGER logged AFTER UPDATE ON t BEGIN
            INSERT INTO log VALUES (json_merge_preserve(old.doc, new.doc));
        END;
        INSERT INTO t VALUES ('{"a":1}');
    """
    for statement in schema, """UPDATE t SET doc = json_merge_patch(doc, '{"a":2}')""":
        db = apsw.Connection(path)
        db.pragma("trusted_schema", False)
        register(db)
        db.execute(statement)
    found = db.execute("SELECT * FROM t, v, log").get
    assert found == ('{"a":2}', '{"n":0,"a":2}', '{"a":2,"v":1}', '{"a":[1,2]}')
    query = """SELECT doc FROM t WHERE json_merge_preserve(doc, '1') = '[{"a":2},1]'"""
    assert "by_merge" in db.execute(f"EXPLAIN QUERY PLAN {query}").get[3]
    assert db.execute(query).get == '{"a":2}'
    assert db.pragma("integrity_check") == "ok"


@pytest.mark.parametrize("begin", ["", "BEGIN"])
def test_a_failed_update_changes_no_row(db, begin):
    db.execute(f"CREATE TABLE t (doc); INSERT INTO t VALUES ('[]'), ('['), ('[]'); {begin}")
    with pytest.raises(InvalidJSON):
        db.execute("UPDATE t SET doc = json_merge_patch(doc, '1')")
    assert db.execute("SELECT doc FROM t").get == ["[]", "[", "[]"]


def test_json_merge_warns_once_for_each_connection(db):
    other = apsw.Connection(":memory:")
    register(other)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for connection in db, db, other:
            register(connection)
            rows = connection.execute("SELECT json_merge(value, 0) FROM json_each('[1,2]')").get
            assert rows == ["[1,0]", "[2,0]"]
    assert [(w.category, w.filename) for w in caught] == [(DeprecationWarning, __file__)] * 2
    assert "json_merge_preserve" in str(caught[0].message)
    assert "json_merge_patch" in str(caught[0].message)


def test_registering_again_while_a_query_runs(db):
    rows = db.execute("SELECT json_merge_preserve(value, 0) FROM json_each('[1,2]')")
    assert next(rows) == ("[1,0]",)
    register(db)
    assert next(rows) == ("[2,0]",)


def test_as_a_connection_hook(monkeypatch):
    with pytest.raises(apsw.SQLError, match="no such function"):
        apsw.Connection(":memory:").execute("SELECT json_merge_patch(1, 2)")
    monkeypatch.setattr(apsw, "connection_hooks", [register])
    assert apsw.Connection(":memory:").execute("SELECT json_merge_patch(1, jsonb(2))").get == "2"

"""MySQL's CAST(x AS JSON), which SQLite turns into the integer 0."""

import sqlite3

import pytest
from calling import sql

import sqlite_mergepatch as mp
from sqlite_mergepatch.sql import mysql_cast


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(mysql_cast, "_has_warned", False)


@pytest.mark.parametrize("prefix", ["json", "jsonb"])
@pytest.mark.parametrize(
    ("name", "arguments", "number"),
    [
        ("_merge_patch", ("{}", 0), 2),
        ("_merge_patch", (None, 0), 2),
        ("_merge_patch", (0, "{}", 0, "{}"), 3),
        ("_merge_patch_with", ("{}", "[]", 0), 3),
    ],
)
def test_a_zero_patch_is_refused(prefix, name, arguments, number):
    with pytest.raises(mp.InvalidArgument, match=r"CAST\(\.\.\. AS JSON\).*json\(.*'0'") as caught:
        sql(prefix + name, *arguments)
    assert caught.value.argument == number


def test_the_update_changes_no_row(connect):
    db = connect()
    db.execute("""CREATE TABLE t AS SELECT '{"a":1}' AS doc""")
    with pytest.raises((mp.InvalidArgument, sqlite3.OperationalError)):
        db.execute("UPDATE t SET doc = JSON_MERGE_PATCH(doc, CAST(? AS JSON))", ['{"b":2}'])
    assert db.execute("SELECT doc FROM t").fetchall() == [('{"a":1}',)]


@pytest.mark.parametrize(
    ("function", "arguments", "expected", "warnings"),
    [
        ("json_merge_preserve", ('{"a":1}', 0), '[{"a":1},0]', 1),
        ("json_merge_patch", (0, sql("jsonb", "{}")), "{}", 1),
        ("json_merge_patch_diff", (" {}", 0), "0", 1),
        ("json_merge3", ("{}", "{}", 0), "0", 1),
        ("json_merge_preserve", ("[1]", 0), "[1,0]", 1),
        ("json_merge_preserve", (0, 0), "[0,0]", 1),
        ("json_merge_preserve", ("[1]", "0"), "[1,0]", 0),
        ("json_merge_patch", ("{}", "0"), "0", 0),
        ("json_merge_patch", ("{}", 0.0), "0.0", 0),
        ("json_merge_patch", (1, 0.0), "0.0", 0),
        ("json_merge_patch", ("{}", 1), "1", 0),
    ],
)
def test_elsewhere_a_zero_warns_once(caplog, function, arguments, expected, warnings):
    assert [sql(function, *arguments) for _ in range(2)] == [expected] * 2
    logged = [(r.name, r.levelname, "CAST(... AS JSON)" in r.message) for r in caplog.records]
    assert logged == [("sqlite_mergepatch", "WARNING", True)] * warnings


def test_the_refusal_names_the_cure_for_an_extracted_false(db):
    with pytest.raises(mp.InvalidArgument, match=r"json_extract of false; .* -> in place"):
        db.execute("SELECT json_merge_patch('{}', json_extract('[false]', '$[0]'))")
    assert db.execute("SELECT json_merge_patch('{}', '[false]' -> '$[0]')").get == "false"


def test_python_takes_a_zero():
    assert mp.merge_patch({"a": 1}, 0) == 0


@pytest.mark.parametrize(
    ("function", "expected"),
    [("json_group_merge_patch", "0"), ("json_group_merge_preserve", "[0,0]")],
)
def test_an_aggregate_warns_once(connect, caplog, function, expected):
    rows = "FROM (VALUES ('{}'), ('[1]'))"
    db = connect()
    db.execute(f"SELECT {function}(column1), {function}('0'), {function}(1) {rows}").fetchall()
    assert not caplog.records
    found = db.execute(f"SELECT {function}(CAST(column1 AS JSON)) {rows}").fetchall()
    [record] = caplog.records
    assert found == [(expected,)]
    assert record.message.startswith(f"{function}: argument 1 is the integer 0")

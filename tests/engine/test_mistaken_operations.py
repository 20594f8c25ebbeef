"""A list of RFC 6902 operations that is passed as a merge patch replaces, and logs one warning."""

import json

import pytest
from calling import sql
from django.db.models import F, JSONField, Value
from json_models import dumps

import sqlite_mergepatch as mp
from sqlite_mergepatch import text
from sqlite_mergepatch.django import JSONMergePatch, JSONMergePreserve
from sqlite_mergepatch.engine import mistaken_operations

OPERATIONS = [{"op": "replace", "path": "/a", "value": 2}, {"op": "remove", "path": ""}]
TEXT = dumps(OPERATIONS)


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(mistaken_operations, "_has_warned", False)


def assert_warned_once(caplog, function, number):
    [record] = caplog.records
    assert (record.name, record.levelname) == ("sqlite_mergepatch", "WARNING")
    assert record.message.startswith(f"{function}: argument {number} is a list of RFC 6902")
    assert "json_apply_patch" in record.message


@pytest.mark.parametrize("patch", [TEXT, f" {TEXT}", sql("jsonb", TEXT), TEXT.encode("utf-16")])
@pytest.mark.parametrize(
    ("call", "number", "expected"),
    [
        ("json_merge_patch('{}', ?)", 2, TEXT),
        ("json_merge_patch(NULL, ?)", 2, TEXT),
        ("jsonb_merge_patch('{}', ?)", 2, sql("jsonb", TEXT)),
        ("""json_merge_patch('{"a":1}', '{}', ?, '{"c":3}')""", 3, '{"c":3}'),
        ("json_merge_patch_with('{}', '{}', ?)", 3, TEXT),
        ("json_group_merge_patch(column1) FROM (VALUES ('{}'), (?))", 1, TEXT),
    ],
)
def test_in_sql(connect, caplog, call, number, expected, patch):
    db = connect()
    for _ in range(2):
        assert db.execute(f"SELECT {call}", [patch]).fetchall() == [(expected,)]
    assert_warned_once(caplog, call.partition("(")[0], number)


@pytest.mark.parametrize("options", [{}, {"nulls": "keep"}, {"arrays": "append"}])
@pytest.mark.parametrize(
    ("merge", "target", "patch"), [(mp.merge_patch, {}, OPERATIONS), (text.merge_patch, "{}", TEXT)]
)
def test_in_python(caplog, merge, target, patch, options):
    assert [merge(target, patch, **options) for _ in range(2)] == [patch] * 2
    assert_warned_once(caplog, "merge_patch", 2)


@pytest.mark.parametrize(
    "patch",
    [OPERATIONS, Value(OPERATIONS, JSONField()), [{"op": "add", "path": "/a", "value": F("n")}]],
)
def test_in_django_before_any_database_is_asked(caplog, patch):
    JSONMergePreserve("doc", patch)
    assert not caplog.records
    for _ in range(2):
        JSONMergePatch("doc", {}, patch)
    assert_warned_once(caplog, "JSONMergePatch", 3)


@pytest.mark.parametrize(
    "patch",
    [
        [],
        [1, 2],
        [{"op": "sum", "path": "/a"}],
        [{"op": "add", "path": "docs/a.md"}],
        [{"op": "add", "path": "/~a"}],
        [{"op": "add", "path": 1}],
        [*OPERATIONS, {"id": 1}],
        {"log": OPERATIONS},
    ],
)
def test_other_arrays_are_quiet(caplog, patch):
    assert json.loads(sql("json_merge_patch", "{}", dumps(patch))) == patch
    assert mp.merge_patch({}, patch) == patch
    JSONMergePatch("doc", patch)
    assert not caplog.records


@pytest.mark.parametrize("options", [{"arrays": "append"}, {"keyed": {"": "path"}}])
def test_a_log_of_operations_may_grow(caplog, options):
    assert mp.merge_patch([], OPERATIONS, **options) == OPERATIONS
    assert sql("json_merge_preserve", "[]", TEXT) == TEXT
    assert sql("json_merge_patch", TEXT, "{}") == "{}"
    assert not caplog.records

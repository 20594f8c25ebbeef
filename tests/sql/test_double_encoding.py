"""A merge patch that was encoded twice keeps its result, and logs one warning."""

import json

import pytest
from calling import sql

from sqlite_mergepatch.sql import double_encoding

TWICE = json.dumps('{"b":2}')


@pytest.fixture(autouse=True)
def as_in_a_new_process(monkeypatch):
    monkeypatch.setattr(double_encoding, "_has_warned", False)


@pytest.mark.parametrize(
    "patch", [TWICE, f" {TWICE}", sql("jsonb", TWICE), TWICE.encode(), TWICE.encode("utf-16")]
)
@pytest.mark.parametrize(
    ("call", "number", "expected"),
    [
        ("json_merge_patch('{}', ?)", 2, TWICE),
        ("jsonb_merge_patch('{}', ?)", 2, sql("jsonb", TWICE)),
        ("""json_merge_patch('{"a":1}', '{}', ?, '{"c":3}')""", 3, '{"c":3}'),
        ("json_merge_patch_with('{}', '{}', ?)", 3, TWICE),
        ("json_group_merge_patch(column1) FROM (VALUES ('{}'), (?))", 1, TWICE),
    ],
)
def test_it_warns_once(connect, caplog, call, number, expected, patch):
    db = connect()
    for _ in range(2):
        assert db.execute(f"SELECT {call}", [patch]).fetchall() == [(expected,)]
    [record] = caplog.records
    assert (record.name, record.levelname) == ("sqlite_mergepatch", "WARNING")
    assert record.message.startswith(f"{call.partition('(')[0]}: argument {number} is a JSON str")


def test_the_cure(db, caplog):
    db.execute("SELECT json_merge_patch('{}', ?)", [TWICE])
    assert "->> '$'" in caplog.text
    assert db.execute("SELECT json_merge_patch('{}', ? ->> '$')", [TWICE]).get == '{"b":2}'


@pytest.mark.parametrize("patch", ['"text"', '"{"', '"1"', f"[{TWICE}]", f'{{"a":{TWICE}}}', None])
def test_other_patches_are_quiet(caplog, patch):
    assert sql("json_merge_patch", "{}", patch) == patch
    assert not caplog.records

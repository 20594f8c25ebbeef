"""Depth and size: what must work, and what must be refused without running out of memory."""

import json
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import pytest
from calling import sql
from json_cases import nested
from json_models import dumps

import sqlite_mergepatch as mp


def calls(depth, key="a"):
    """For each function, arguments that make it descend this far, and the result."""

    def deep(leaf):
        return nested(depth, leaf, f'{{"{key}":')

    old, new = deep("1"), deep("2")
    edit = f'[{{"op":"replace","path":"{f"/{key}" * depth}","value":2}}]'
    return {
        "merge_patch": ((old, new), new),
        "merge_preserve": ((old, new), deep("[1,2]")),
        "merge_patch_diff": ((old, new), new),
        "diff": ((old, new), edit),
        "apply_patch": ((old, edit), new),
    }


FIVE = list(calls(1))


@pytest.mark.parametrize("key", ["a", r"\ud83d"])
@pytest.mark.parametrize("name", FIVE)
def test_256_levels_work(name, key):
    arguments, expected = calls(256, key)[name]
    assert sql(f"json_{name}", *arguments) == expected
    assert sql("json", sql(f"jsonb_{name}", *[sql("jsonb", x) for x in arguments])) == expected
    assert getattr(mp, name)(*map(json.loads, arguments)) == json.loads(expected)


@pytest.mark.parametrize("name", ["merge_patch", "merge_preserve"])
def test_256_levels_work_in_aggregates(db, name):
    rows, expected = calls(256)[name]
    assert (
        db.execute(f"SELECT json_group_{name}(column1) FROM (VALUES (?), (?))", rows).get
        == expected
    )


def arrays(depth, leaf):
    return nested(depth, leaf, "[", "]")


def keyed(leaf):
    return nested(128, leaf, '[{"id":1,"a":', "}]")


@pytest.mark.parametrize(
    ("options", "old", "patch", "expected"),
    [
        ({"strict_types": True}, nested(256), nested(256, "2"), nested(256, "2")),
        ({"arrays": "index"}, arrays(256, "1"), nested(256, "2", '{"0":'), arrays(256, "2")),
        ({"arrays": "union"}, arrays(256, "1"), arrays(256, "1.0"), arrays(256, "1")),
        ({"arrays": "by_key", "key": "id"}, keyed("1"), keyed("2"), keyed("2")),
    ],
    ids=["strict_types", "index", "union", "by_key"],
)
def test_256_levels_work_with_options(options, old, patch, expected):
    assert sql("json_merge_patch_with", dumps(options), old, patch) == expected


def test_256_levels_of_arrays_diff():
    old, new = arrays(256, "1"), arrays(256, "2")
    assert sql("json_apply_patch", old, sql("json_diff", old, new)) == new


@pytest.mark.parametrize("depth", [257, 100_000])
@pytest.mark.parametrize("name", FIVE)
def test_descending_further_is_refused(name, depth):
    with pytest.raises(mp.LimitExceeded, match=f"^json_{name}: argument . .*depth"):
        sql(f"json_{name}", *calls(depth)[name][0])


def test_a_python_value_too_deep_to_read():
    value = []
    for _ in range(5_000):
        value = [value]
    with pytest.raises(mp.LimitExceeded, match="depth"):
        mp.merge_patch({}, value)
    with pytest.raises(mp.InvalidArgument, match="depth"):
        mp.merge_patch({}, {}, nulls=value)


@dataclass
class Link:
    next: "Link | None" = None
    n: int = 1


def test_256_levels_of_records():
    record = None
    for _ in range(256):
        record = Link(record)
    edit = [{"op": "replace", "path": "/next" * 255 + "/n", "value": 2}]
    assert mp.diff(record, mp.apply_patch(record, edit)) == edit


def with_little_room(function, *arguments):
    """From Python 3.14 on, it is the size of the stack that limits how deep C code can read."""
    if sys.version_info < (3, 14):
        return function(*arguments)
    before = threading.stack_size(2**20)
    try:
        with ThreadPoolExecutor(1) as pool:
            return pool.submit(function, *arguments).result()
    finally:
        threading.stack_size(before)


def test_copies_cannot_build_a_document_too_deep_to_read():
    deepen = [
        {"op": "copy", "from": "", "path": "/0" * 256},
        {"op": "remove", "path": "/0" * 255 + "/1"},
    ] * 200
    with pytest.raises(mp.LimitExceeded, match="depth"):
        with_little_room(sql, "json_apply_patch", arrays(256, "1"), dumps(deepen))


def test_padding_up_to_the_limit():
    def pad(*patches):
        return sql("json_merge_patch_with", '{"arrays":"index"}', '{"a":[],"b":[]}', *patches)

    assert pad('{"a":{"5000":1}}', '{"b":{"5000":1}}').count("null") == 10_000
    with pytest.raises(mp.LimitExceeded, match=r"argument 4 would pad .* 10,000 nulls"):
        pad('{"a":{"5000":1}}', '{"b":{"5001":1}}')


CAPPED = """
import json, resource, sqlite_mergepatch
from sqlite_mergepatch.text import *
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
deep = '{"a":' * 300 + '"%s"' % ("x" * 10_000_000) + "}" * 300
try:
    CALL
except sqlite_mergepatch.LimitExceeded as error:
    print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the memory cap needs Linux")
@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("""apply_patch("[0]", json.dumps([{"op": "copy", "from": "", "path": "/-"}] * 99))""",
         "copies would add more than 100 MB"),
        ("""merge_patch("[]", '{"%s":1}' % ("9" * 5000), arrays="index")""", "10,000 nulls"),
        ("""merge_patch("[" * 50_000_000, "{}")""", "depth"),
        ("merge_patch(deep, deep)", "depth"),
        ("merge_preserve(deep, deep)", "depth"),
    ],
)  # fmt: skip
def test_limits_refuse_within_two_gigabytes(call, message):
    script = CAPPED.replace("CALL", call)
    assert message in subprocess.check_output([sys.executable, "-c", script], text=True)

"""json_changes, and the options that it shares with json_diff."""

import json
import random

import pytest
from calling import sql
from json_models import dumps

import sqlite_mergepatch as mp

KEYED = {"keyed": {"": "id"}}
SET = {"arrays": "set"}


@pytest.mark.parametrize(
    ("old", "new", "options", "expected"),
    [
        ('{"a/b":1.10,"n":null}', r'{"a/b":"\/","m":null}', {},
         r'[{"op":"replace","path":"/a~1b","pattern":"/a~1b","keys":[],"old":1.10,"new":"\/"},'
         '{"op":"remove","path":"/n","pattern":"/n","keys":[],"old":null},'
         '{"op":"add","path":"/m","pattern":"/m","keys":[],"new":null}]'),
        ("[1,2,3,[4,5]]", "[3,[4]]", {},
         '[{"op":"remove","path":"/0","pattern":"/*","keys":[],"old":1},'
         '{"op":"remove","path":"/1","pattern":"/*","keys":[],"old":2},'
         '{"op":"remove","path":"/3/1","pattern":"/*/*","keys":[],"old":5}]'),
        ('[{"id":1},{"id":2},{"id":3}]', '[{"id":2},{"id":3},{"id":1.0}]', KEYED,
         '[{"op":"move","path":"/2","from":"/0","pattern":"/*","keys":[{"id":1.0}]}]'),
        ("1", "1.0", {}, "[]"),
    ],
)  # fmt: skip
def test_changes(old, new, options, expected):
    assert sql("json_changes", old, new, dumps(options)) == expected
    assert mp.text.changes(old, new, **options) == expected


@pytest.mark.parametrize(
    ("old", "new", "options", "expected"),
    [
        ([1, 2], [1, 3], {"arrays": "replace"}, ["replace "]),
        ([1, 2, 1], [2, 1, 1], SET, []),
        ([1, 2, 1], [2, 1, 2], SET, ["remove /2", "add /2"]),
        ([{"t": [1, 2]}, 0], [0, {"t": [2, 1]}], SET, []),
        ({"a": [1, 2], "b": [1, 2]}, {"a": [2, 1], "b": [2]}, {"paths": {"/a": SET}},
         ["remove /b/0"]),
        ([{"t": [1, 2]}, {"t": [3, 4]}], [0, {"t": [2, 1]}, {"t": [4, 3]}],
         {"paths": {"/*/t": SET}}, ["add /0"]),
        ([{"id": 1}, {"id": 2}], [{"id": 2, "a": 1}, {"id": 1}], {"arrays": "by_key", "key": "id"},
         ["add /1/a"]),
        ([{"id": 1}, 2], [{"id": 1}], {"arrays": "by_key", "key": "id"}, ["replace "]),
        ([{"id": 1}, {"id": 2}], [{"id": 2}, {"id": 1}], KEYED | SET, ["move /0"]),
        ([[{"id": 1}, {"id": 2}]], [[{"id": 2}, {"id": 1}]], {"keyed": {"/*": "id"}} | SET,
         ["remove /0", "add /0"]),
        ([{"id": 1}, {"id": 1}], [{"id": 1.0}, {"id": 1}], KEYED, []),
        ({"a": {"t": 1}, "b": 1}, {"a": {"t": 2, "u": 1}, "t": 1}, {"ignore": ["/a", "/b", "/t"]},
         []),
        ({"l": [1]}, {"l": [2, 3]}, {"ignore": ["/l/*"]}, []),
        ({"l": [1]}, {"l": [2]}, {"ignore": ["/l/0"]}, ["replace /l/0"]),
        ({"l": {"0": 1}}, {"l": {"0": 2}}, {"ignore": ["/l/0"]}, []),
        ([{"n": 1, "t": 1}], [0, {"n": 1, "t": 2}], {"ignore": ["/*/t"]}, ["add /0"]),
    ],
)  # fmt: skip
def test_options(old, new, options, expected):
    assert [f"{x['op']} {x['path']}" for x in mp.diff(old, new, **options)] == expected
    assert len(mp.changes(old, new, **options)) == len(expected)


def test_a_value_that_is_added_whole_keeps_its_ignored_members():
    [change] = mp.changes({}, {"a": {"t": 1}}, ignore=["/a/t"])
    assert change["new"] == {"t": 1}


@pytest.mark.parametrize("function", ["json_changes", "json_diff", "json_merge_patch_diff"])
def test_arguments(function):
    assert sql(function, "{", None) is sql(function, "{", None, "{}") is None
    with pytest.raises(mp.InvalidArgument, match="argument 3 must be an object of options"):
        sql(function, None, 1, None)
    with pytest.raises(mp.InvalidArgument, match="takes 2 or 3 arguments, not 1"):
        sql(function, 1)


def log(numbers):
    return [{"n": number, "at": f"t{number}", "text": f"entry {number}"} for number in numbers]


@pytest.mark.parametrize(("dropped", "added"), [(86, 1), (87, 1), (600, 1), (600, 600)])
def test_without_keys_the_entries_that_occur_once_are_aligned(dropped, added):
    old, new = log(range(1_000)), log(range(dropped, 1_000 + added))
    for sides in (dumps(old), dumps(new)), (dumps(old), json.dumps(new, sort_keys=True)):
        operations = json.loads(sql("json_diff", *sides))
        assert len(operations) == dropped + added
        assert mp.apply_patch(old, operations) == new


def test_without_keys_many_scattered_edits_cost_one_operation_each():
    for seed in range(10):
        chance, old = random.Random(seed), log(range(2_000))
        new = [entry for entry in old if chance.random() < 0.7]
        dropped = len(old) - len(new)
        for number in range(200):
            new.insert(chance.randint(0, len(new)), number)
        operations = mp.diff(old, new)
        assert len(operations) <= dropped + 200
        assert mp.apply_patch(old, operations) == new

"""json_diff and json_merge_patch_diff."""

import json
import random

import jsonpatch
import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts, values
from json_models import dumps, exact, model_patch


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('{"a":1,"b":{"c":2}}', '{"b":{"c":2.0},"a":1}', "{}"),
        ('{"a":1,"b":{"c":2,"d":3}}', '{"b":{"c":2.50,"d":3},"e":{}}',
         '{"a":null,"b":{"c":2.50},"e":{}}'),
        ('{"a":1}', '{"a":null}', '{"a":null}'),
        ('{"a":[1]}', '{"a":{}}', '{"a":{}}'),
        ("[1]", "[1]", "[1]"),
        ("1", '{"a": 1}', '{"a":1}'),
    ],
)  # fmt: skip
def test_merge_patch_diff(old, new, expected):
    assert sql("json_merge_patch_diff", old, new) == expected


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ('{"a":1}', '{"a":null}', '[{"op":"replace","path":"/a","value":null}]'),
        ('{"a/b":1}', '{"~1":1.10}',
         '[{"op":"remove","path":"/a~1b"},{"op":"add","path":"/~01","value":1.10}]'),
        ('[1,{"a":1},3]', r'[1,{"a":"\/"},3]', r'[{"op":"replace","path":"/1/a","value":"\/"}]'),
        ("[1.0,2.0,3.0]", "[1,0,2,3]", '[{"op":"add","path":"/1","value":0}]'),
        ("[]", "{}", '[{"op":"replace","path":"","value":{}}]'),
        (r'{"\ud83d":1}', "{}", r'[{"op":"remove","path":"/\ud83d"}]'),
    ],
)  # fmt: skip
def test_diff(old, new, expected):
    assert sql("json_diff", old, new) == expected


@pytest.mark.parametrize("function", ["json_diff", "json_merge_patch_diff", "json_apply_patch"])
@pytest.mark.parametrize("arguments", [(None, "[]"), ("[]", None), ("{", None)])
def test_null_gives_null(function, arguments):
    assert sql(function, *arguments) is None


@given(texts | values.map(dumps), texts | values.map(dumps))
def test_diff_round_trips(old, new):
    assert exact(sql("json_apply_patch", old, sql("json_diff", old, new))) == exact(new)


@given(values, values)
def test_diff_round_trips_through_jsonpatch(old, new):
    operations = json.loads(sql("json_diff", dumps(old), dumps(new)))
    assert exact(dumps(jsonpatch.apply_patch(old, operations))) == exact(dumps(new))


@given(values, values.map(lambda value: model_patch({}, value)))
def test_merge_patch_diff_round_trips_without_null_members(old, new):
    patch = sql("json_merge_patch_diff", dumps(old), dumps(new))
    assert exact(sql("json_merge_patch", dumps(old), patch)) == exact(dumps(new))


def edit_distance(old, new):
    row = list(range(len(new) + 1))
    for i, x in enumerate(old, 1):
        above, row = row, [i]
        for j, y in enumerate(new):
            row.append(min(above[j] + (x != y), above[j + 1] + 1, row[j] + 1))
    return row[-1]


def operation_count(old, new):
    operations = sql("json_diff", dumps(old), dumps(new))
    assert sql("json_apply_patch", dumps(old), operations) == dumps(new)
    return len(json.loads(operations))


@given(*[st.lists(st.integers(0, 2), max_size=12)] * 2)
def test_short_arrays_get_the_fewest_operations(old, new):
    assert operation_count(old, new) == edit_distance(old, new)


@pytest.mark.parametrize(
    ("distinct", "insertions"), [(1, 1), (2, 1), (20_000, 1), (2, 3), (20_000, 100)]
)
def test_an_insertion_or_removal_in_a_long_array_is_one_operation(distinct, insertions):
    generator = random.Random(0)
    old = [index % distinct for index in range(20_000)]
    new = old.copy()
    for _ in range(insertions):
        new.insert(generator.randrange(len(new)), -1)
    assert operation_count(old, new) == operation_count(new, old) == insertions


def test_a_shuffled_array_round_trips():
    old = list(range(5_000))
    assert operation_count(old, random.Random(0).sample(old, len(old))) <= len(old)

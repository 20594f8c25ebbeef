"""What counts as equal, in every function that compares."""

import json

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts
from json_models import exact

from sqlite_mergepatch import PatchTestFailed
from sqlite_mergepatch.cli.migrate.patch import Patch


def verdicts(left, right):
    """Whether each of the five comparing functions takes the two for equal."""
    try:
        tested = bool(sql("json_apply_patch", left, f'[{{"op":"test","path":"","value":{right}}}]'))
    except PatchTestFailed:
        tested = False
    union = sql("json_merge_patch_with", '{"arrays":"union"}', f"[{left}]", f"[{right}]")
    by_key = sql(
        "json_merge_patch_with",
        '{"arrays":"by_key","key":"id"}',
        f'[{{"id":{left}}}]',
        f'[{{"id":{right}}}]',
    )
    return {
        tested,
        sql("json_diff", left, right) == "[]",
        sql("json_merge_patch_diff", f'{{"a":{left}}}', f'{{"a":{right}}}') == "{}",
        sql("json_array_length", union) == 1,
        sql("json_array_length", by_key) == 1,
    }


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("1", "1.0"),
        ("100", "1E+2"),
        ("0.010", "1e-2"),
        ("1", "1e-0"),
        ("1", "10e-01"),
        ("-0", "0.0e9"),
        ("1e400", "10e399"),
        ("1" + "0" * 5000, "1e5000"),
        ("10e" + "9" * 5000, "1e1" + "0" * 5000),
        ('"é/"', r'"\u00E9\/"'),
        (r'"\ud83d"', r'"\uD83D"'),
        ('{"a":1,"b":[2]}', r'{"b":[2.0],"\u0061":1}'),
        ('{"a":1,"a":2}', '{"a":2}'),
        ("[1,1.0,2,1]", "[1.0,1,2,1.0]"),
    ],
    ids=lambda text: text[:20],
)
def test_equal(left, right):
    assert verdicts(left, right) == {True}


@pytest.mark.parametrize(
    ("left", "right"),
    [
        ("true", "1"),
        ('{"on":[0]}', '{"on":[false]}'),
        ('[[{"a":1}]]', '[[{"a":true}]]'),
        ("9007199254740993", "9007199254740992"),
        ("0.1", "0.10000000000000000000000000000000000001"),
        ("1e400", "1e401"),
        ("1e-400", "0"),
        ("-0.5", "0.5"),
        ("10", "1"),
        ("1", '"1"'),
        ("1", '"1e0"'),
        ("[]", "{}"),
        ("[1,2]", "[2,1]"),
        ('{"a":null}', "{}"),
    ],
)
def test_unequal(left, right):
    assert verdicts(left, right) == {False}


numbers = st.from_regex(r"-?(0|10{0,2})(\.[01]{1,2})?([eE][+-]?0?[012])?", fullmatch=True)
member = '{{"a":{{"b":{}}}}}'.format


@given(st.tuples(numbers, numbers) | st.tuples(texts, texts))
def test_agrees_with_decimal(pair):
    assert verdicts(*pair) == {exact(pair[0]) == exact(pair[1])}


@given(texts.filter(lambda text: "400" not in text))
def test_respelling_changes_nothing(text):
    assert verdicts(text, json.dumps(json.loads(text), sort_keys=True)) == {True}


@given(st.tuples(texts, texts) | st.tuples(numbers, numbers).map(lambda pair: map(member, pair)))
def test_the_shortcut_for_an_edit_agrees(pair):
    old, patch = pair
    new = sql("json_merge_patch", old, patch)
    for options in None, "{}":
        _, text, is_changed = Patch(patch, "merge", options, allow_replace=True).apply(old)
        assert is_changed == (exact(old) != exact(new))
        assert text.decode() == new


@pytest.mark.parametrize("old", ['{"b":1}', '{"b":1.0}', '{"b":null}', "{}", "[]", "null", "1"])
@pytest.mark.parametrize("patch", ['{"b":1}', '{"b":null}', '{"c":null}', '{"b":{}}', "{}", "null"])
def test_foreseeing_a_change_one_level_down(old, patch):
    old, patch = f'{{"a":{old}}}', f'{{"a":{patch}}}'
    differs = exact(old) != exact(sql("json_patch", old, patch))
    assert Patch(patch, "merge", None, allow_replace=True).apply(old)[2] == differs

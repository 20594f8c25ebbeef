"""The aggregates, also as window functions."""

import json
import tracemalloc

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts

from sqlite_mergepatch import InvalidArgument, InvalidJSON


def select(db, expression, rows):
    query = f"SELECT {expression} FROM json_each(?)"
    return [row[0] for row in db.execute(query, (json.dumps(rows),))]


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (['{"p":{"x":1}}', '{"p":null}', '{"p":{"y":2}}'], '{"p":{"y":2}}'),
        ([None, '{"a": null}', None, '{"b":1}', None], '{"a":null,"b":1}'),
        ([r'{"\u0061": 1}'], r'{"\u0061":1}'),
        ([None], None),
        ([], None),
    ],
)
def test_group_merge_patch(db, rows, expected):
    assert select(db, "json_group_merge_patch(value)", rows) == [expected]


@pytest.mark.parametrize("merge", ["merge_patch", "merge_preserve"])
@pytest.mark.parametrize("row", [r'{"\u0061":1,"a":2}', '{"a":1,"a":2}', r'{"k":{"\/":1,"/":2}}'])
@pytest.mark.parametrize("spaces", ["", " "])
def test_one_row_is_not_merged_so_it_keeps_its_keys(db, merge, row, spaces):
    for function in f"json_group_{merge}", f"jsonb_group_{merge}":
        assert select(db, f"json({function}(value))", [None, spaces + row]) == [row]


def test_order_by_inside_the_call(db):
    expression = "json_group_merge_preserve(value ORDER BY key DESC)"
    assert select(db, expression, [1, 2, 3]) == ["[3,2,1]"]


@pytest.mark.parametrize("merge", ["merge_patch", "merge_preserve"])
@given(rows=st.lists(texts, min_size=2, max_size=5))
def test_equals_the_scalar_fold(db, merge, rows):
    states = [sql("json", rows[0])]
    states += [sql(f"json_{merge}", *rows[:count]) for count in range(2, len(rows) + 1)]
    assert select(db, f"json_group_{merge}(value)", rows) == states[-1:]
    assert select(db, f"json_group_{merge}(value) OVER (ORDER BY key)", rows) == states
    assert select(db, f"json(jsonb_group_{merge}(value) OVER (ORDER BY key))", rows) == states


def test_the_state_before_each_row(db):
    frame = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    expression = f"jsonb_group_merge_preserve(value) OVER ({frame}) -> '$'"
    assert select(db, expression, [1, 2, 3]) == [None, "1", "[1,2]"]


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        ("(1) OVER (ROWS 1 PRECEDING)", InvalidArgument, "must start at UNBOUNDED PRECEDING"),
        ("(value)", InvalidJSON, r"argument 1 is not valid JSON.*wrap it in json\(\)"),
        ("(1, 2)", InvalidArgument, "takes 1 argument, not 2"),
    ],
)
def test_errors(db, call, error, message):
    with pytest.raises(error, match=f"^json_group_merge_patch: .*{message}"):
        select(db, f"json_group_merge_patch{call}", ["1", "2", "[3,]"])


@pytest.mark.parametrize("function", ["json_group_merge_patch", "json_group_merge_preserve"])
def test_memory_is_that_of_the_result(db, function):
    # Each row is 300 kB, and leaves a few bytes in the result.
    row = "json_object('k' || key, 1, hex(zeroblob(150000)), 1)"
    tracemalloc.start()
    try:
        [result] = select(db, f"{function}({row})", [0] * 100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert len(json.loads(result)) == 101
    assert peak < 5_000_000

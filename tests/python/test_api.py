"""The Python API: on values, on records and on text."""

import copy
import enum
import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from datetime import UTC, date, datetime
from decimal import Decimal
from typing import Any
from zoneinfo import ZoneInfo

import msgspec
import pytest
from calling import sql
from hypothesis import given
from json_cases import texts, values
from json_models import dumps

import sqlite_mergepatch as mp

BINARY = ["merge_patch", "merge_preserve", "merge_patch_diff", "diff"]


def containers(value):
    if not isinstance(value, dict | list):
        return set()
    children = value.values() if isinstance(value, dict) else value
    return {id(value)}.union(*map(containers, children))


@given(values, values)
def test_values_agree_with_sql_and_share_nothing(left, right):
    calls = {name: [left, right] for name in BINARY} | {"apply_patch": [left, mp.diff(left, right)]}
    for name, arguments in calls.items():
        before = copy.deepcopy(arguments)
        result = getattr(mp, name)(*arguments)
        assert dumps(result) == sql(f"json_{name}", *map(dumps, before))
        assert arguments == before
        assert not containers(result) & containers(arguments)


@given(texts, texts)
def test_text_agrees_with_sql(left, right):
    calls = dict.fromkeys(BINARY, right) | {"apply_patch": mp.text.diff(left, right)}
    for name, second in calls.items():
        result = getattr(mp.text, name)(left, second.encode("utf-16"))
        assert result == sql(f"json_{name}", left, second)


def test_none_is_json_null():
    assert mp.merge_patch(None, {"a": 1}) == {"a": 1}
    assert mp.merge_preserve(None, None) == [None, None]


def test_no_patches_and_tuples_and_shared_values():
    shared = ("\ud83d", 10**40)
    assert mp.merge_patch({"a": shared, "b": shared}) == {"a": [*shared], "b": [*shared]}


@pytest.mark.parametrize("space", ["", " "])
def test_text_with_no_patches_is_copied_token_for_token(space):
    assert mp.text.merge_patch(space + '{"a":1,"a":2}') == '{"a":1,"a":2}'


def test_options():
    assert mp.merge_patch([1], [2], arrays="append") == [1, 2]
    assert mp.text.merge_patch("{}", '{"a":null}', nulls="keep") == '{"a":null}'
    with pytest.raises(mp.InvalidArgument, match='unknown option "array"; choose from nulls'):
        mp.merge_patch([1], [2], array="append")
    with pytest.raises(mp.TypeMismatch, match=r"^merge_patch: argument 2 changes"):
        mp.merge_patch(1, "1", strict_types=True)


def cycle():
    value = []
    value.append({"a": value})
    return value


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (float("nan"), 'the float nan at "/x"'),
        ([0, float("inf")], 'the float inf at "/x/1"'),
        ({1}, 'a value of type set at "/x"'),
        (b"", 'a value of type bytes at "/x"'),
        (Decimal(1), 'a value of type Decimal at "/x"'),
        ({1: 2}, 'a key of type int at "/x"'),
        ({None: 2}, 'a key of type NoneType at "/x"'),
        (cycle(), 'a cycle at "/x/0/a"'),
        ({"\ud83d\ude00": 1}, 'a string with an undecoded surrogate pair at "/x"'),
    ],
)
def test_values_that_are_not_json(value, message):
    with pytest.raises(mp.InvalidJSON) as caught:
        mp.merge_patch({}, {"x": value})
    assert str(caught.value) == f"merge_patch: argument 2 is not JSON: it has {message}"


def test_an_integer_too_long_for_python():
    with pytest.raises(mp.LimitExceeded, match="digits"):
        mp.diff(10**5000, 1)


@pytest.mark.parametrize(
    ("argument", "error"),
    [(None, mp.InvalidArgument), ({}, mp.InvalidArgument), ('"\ud83d"', mp.InvalidJSON)],
)
def test_arguments_that_are_not_text(argument, error):
    with pytest.raises(error, match=r"^merge_patch: argument 1"):
        mp.text.merge_patch(argument, "{}")


@pytest.mark.parametrize("buffer", [bytearray, memoryview])
def test_other_buffers_are_read_as_bytes_are(buffer):
    assert mp.text.merge_patch(buffer(b'{"a":1}'), buffer(b'{"b":2}')) == '{"a":1,"b":2}'


def test_bytes_are_never_jsonb():
    assert mp.text.merge_patch("{}", b"3456") == "3456"


class Address(msgspec.Struct, rename="camel", omit_defaults=True, tag=True):
    post_code: str
    floor: int = 0


@dataclass(eq=False)
class User:
    name: str
    born: date = date(2000, 1, 1)
    tags: set[str] = field(default_factory=set)
    homes: dict[int, list[Address]] = field(default_factory=dict)
    extra: Any = None


def test_a_dataclass_comes_back_as_itself():
    user = User("Ada", date(1815, 12, 10), {"x"}, {1: [Address("N1")]}, {"a": []})
    patched = mp.merge_patch(user, {"name": "Lin", "tags": ["y"]}, arrays="union")
    assert type(patched) is User
    assert vars(patched) == vars(user) | {"name": "Lin", "tags": {"x", "y"}}
    assert patched.extra["a"] is not user.extra["a"]
    assert mp.merge_patch_diff(user, mp.merge_patch(user, {"born": None})) == {"born": "2000-01-01"}


def test_a_struct_comes_back_as_itself():
    assert mp.merge_patch(Address("N1", 2), {"postCode": "E2", "floor": 0}) == Address("E2")
    assert mp.apply_patch(Address("N1"), mp.diff(Address("N1"), Address("N1", 3))).floor == 3


def test_fields_that_hold_their_defaults_are_in_the_document():
    assert mp.apply_patch(Address(""), [{"op": "replace", "path": "/floor", "value": 1}]).floor == 1


class Point(msgspec.Struct, array_like=True):
    x: int


def test_an_array_like_struct():
    assert mp.merge_patch(Point(1), [2]) == Point(2)
    with pytest.raises(mp.TypeMismatch, match='has no field for "/1"'):
        mp.merge_preserve(Point(1), 2)


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ({"name": 1}, "valid User: Expected `str`, got `int`"),
        ({"name": None}, "missing required field `name`"),
        ({"nmae": "Lin"}, 'has no field for "/nmae"'),
        ({"homes": {"1": [{"postCode": "", "flor": 1}]}}, 'has no field for "/homes/1/0/flor"'),
    ],
)
def test_records_are_validated(patch, message):
    with pytest.raises(mp.TypeMismatch, match=message):
        mp.merge_patch(User("Ada"), patch)


@pytest.mark.parametrize("extra", [{1}, {1: 2}, date.min, Address(""), object()])
def test_a_record_that_would_change_silently_is_refused(extra):
    with pytest.raises(mp.InvalidJSON, match="argument 1 is not JSON"):
        mp.merge_patch(User("Ada", extra=extra), {"extra": {"a": 1}})


def test_a_record_with_a_cycle():
    with pytest.raises(mp.Error, match="depth"):
        mp.merge_patch(User("Ada", extra=cycle()), {})


def test_floats_survive():
    numbers = [0.1 + 0.2, -0.0, 5e-324, 1e308, 1.0]
    assert json.dumps(mp.merge_patch({"a": numbers}, {})["a"]) == json.dumps(numbers)


class Marked(str):
    def __str__(self):
        return self


class Level(enum.StrEnum):
    EMPTY = "{}"


@pytest.mark.parametrize("name", mp.text.__all__)
@pytest.mark.parametrize("text", [Marked("{}"), Level.EMPTY])
def test_a_subclass_of_str_is_text(name, text):
    others = [Marked("[]")] if name == "apply_patch" else [text] * (2 if "3" in name else 1)
    expected = "[]" if name in ("diff", "changes", "merge3_conflicts") else "{}"
    assert getattr(mp.text, name)(text, *others) == expected


PARIS = datetime(2024, 10, 27, 2, 30, tzinfo=ZoneInfo("Europe/Paris"), fold=1)
BERLIN = PARIS.replace(tzinfo=ZoneInfo("Europe/Berlin"))


@dataclass(frozen=True)
class Stop:
    name: str
    at: datetime | None = None


class Leg(msgspec.Struct, frozen=True, tag=True):
    stop: Stop | None = None


class Rest(msgspec.Struct, frozen=True, tag=True):
    hours: int = 0


@dataclass
class Trip:
    name: str = ""
    start: datetime = PARIS
    price: float = 1
    stops: list[Stop] = field(default_factory=list)
    seen: set[Stop] = field(default_factory=set)
    plan: frozenset[Leg | Rest] = frozenset()
    notes: dict[datetime, str] = field(default_factory=dict)
    numbers: set[int | str] = field(default_factory=set)
    extra: Any = (1, 2)


def test_an_untouched_field_comes_back_as_it_was():
    trip = Trip(stops=[Stop("a", BERLIN)], seen={Stop("b", PARIS)}, extra=defaultdict(list, a=(1,)))
    patched = mp.merge_patch(trip, {"name": "new"})
    assert repr(patched) == repr(replace(trip, name="new"))
    assert patched.stops is not trip.stops and patched.extra is not trip.extra


def test_untouched_parts_of_a_touched_field():
    stops = [Stop("a"), Stop("b", PARIS), Stop("c", BERLIN), Stop("d", PARIS)]
    trip = Trip(stops=stops, seen={Stop("b", BERLIN)}, notes={BERLIN.replace(day=1): "x"})
    patched = mp.apply_patch(
        trip,
        [
            {"op": "remove", "path": "/stops/0"},
            {"op": "replace", "path": "/stops/2/name", "value": "e"},
            {"op": "add", "path": "/seen/-", "value": {"name": "a"}},
            {"op": "add", "path": "/notes/2020-01-01T00:00:00Z", "value": "y"},
            {"op": "replace", "path": "/start", "value": "2024-10-27T01:30:00Z"},
        ],
    )
    fixed = datetime.fromisoformat(PARIS.isoformat())  # The edited stop has no key and no id.
    assert repr(patched.stops) == repr([*stops[1:3], Stop("e", fixed)])
    assert {stop.at and stop.at.tzinfo for stop in patched.seen} == {None, BERLIN.tzinfo}
    assert [moment.tzinfo for moment in patched.notes] == [BERLIN.tzinfo, UTC]
    assert patched.start.tzinfo is UTC


def test_a_set_is_written_in_order():
    assert mp.diff(Trip(numbers={0, 8}), Trip(numbers={8, 0})) == []
    written = mp.merge_patch_diff(Trip(), Trip(numbers={"b", 10, "a", 9, "c"}))
    assert written == {"numbers": [9, 10, "a", "b", "c"]}


@pytest.mark.parametrize(
    ("patch", "path"),
    [
        ({"seen": [{"name": "a"}, {"name": "a", "ta": 1}]}, "/seen/1/ta"),
        ({"plan": [{"type": "Leg"}, {"type": "Leg", "stop": {"name": "", "x": 1}}]},
         "/plan/1/stop/x"),
        ({"plan": [{"type": "Rest"}, {"type": "Leg", "hours": 1}]}, "/plan/1/hours"),
    ],
)  # fmt: skip
def test_a_misspelt_member_inside_a_set(patch, path):
    with pytest.raises(mp.TypeMismatch, match=f'has no field for "{path}"'):
        mp.merge_patch(Trip(), patch)


@dataclass
class Route:
    points: set[tuple[float, float]]


def test_whole_numbers_in_a_set_of_floats():
    assert mp.diff(Route({(1, 1), (1, 10)}), Route({(1.0, 10.0), (1.0, 1.0)})) == []


def test_a_three_way_merge_of_records():
    theirs = Trip(stops=[Stop("a", BERLIN)])
    assert repr(mp.merge3(Trip(), Trip("new"), theirs)) == repr(replace(theirs, name="new"))

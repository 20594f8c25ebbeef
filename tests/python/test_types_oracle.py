"""`keyed` and `greatest` on values that JSON spells as strings, against Python's comparisons."""

import random
from collections import Counter
from dataclasses import make_dataclass
from datetime import UTC, datetime, time, timedelta, timezone
from decimal import Decimal
from functools import partial
from pathlib import PurePosixPath
from uuid import UUID
from zoneinfo import ZoneInfo

import pytest
from json_cases import seeds

import sqlite_mergepatch as mp

ZONES = [UTC, timezone(timedelta(hours=2)), ZoneInfo("America/New_York")]
CLOCK_CHANGE = datetime(2026, 11, 1, 6, tzinfo=UTC)


def new_datetime(chance):
    shift = timedelta(minutes=chance.choice([-15, 0, 15]), microseconds=chance.choice([0, 500_000]))
    return (CLOCK_CHANGE + shift).astimezone(chance.choice(ZONES))


MAKERS = {
    Decimal: lambda chance: Decimal(chance.choice(["9.5", "9.50", "10", "1E+1", "-1", "-2", "0"])),
    datetime: new_datetime,
    time: lambda chance: time(9, 0, 0, chance.choice([0, 5]), chance.choice(ZONES[:2])),
    timedelta: lambda chance: timedelta(seconds=chance.choice([-1, 9, 10, 86_400])),
    UUID: lambda chance: UUID(int=chance.choice([0xA, 0xB, 0xABC])),
    PurePosixPath: lambda chance: PurePosixPath(chance.choice(["a/b", "a", "b"])),
    str: lambda chance: chance.choice(["9.5", "9.50", "10", "a", "A"]),
}


def comparable(value):
    """Two times in one zone compare by the clock, which repeats an hour."""
    return value.astimezone(UTC) if isinstance(value, datetime) else value


def as_a_client_sends(chance, value):
    if isinstance(value, UUID):
        return chance.choice([value, str(value), str(value).upper(), value.hex])
    if isinstance(value, datetime | time):
        return chance.choice([value, value.isoformat()])
    if isinstance(value, PurePosixPath):
        return chance.choice([value, str(value), f"{value}/"])
    return value


def classes(cls):
    item = make_dataclass("Item", [("id", cls), ("n", int, 0)])
    group = make_dataclass("Group", [("name", str), ("items", list[item])])
    return item, group, make_dataclass("Document", [("groups", list[group])])


@pytest.mark.parametrize("cls", MAKERS)
def test_a_patch_reaches_the_record_with_an_equal_key_or_raises(cls):
    item, group, document = classes(cls)
    keyed = {"/groups": "name", "/groups/*/items": "id"}
    outcomes = Counter()
    for seed in seeds(50):
        chance = random.Random(seed)
        old_key, other_key, *keys = (MAKERS[cls](chance) for _ in range(4))
        start = [item(old_key)] * chance.randrange(2)
        target = document([group("other", [item(other_key)]), group("g", start)])
        expected = {comparable(record.id): 0 for record in start}
        patches = []
        for number, key in enumerate(keys[: chance.randint(1, 2)], 1):
            edit = chance.choice([{"n": number}, {"$patch": "delete"}])
            record = {"id": as_a_client_sends(chance, key)} | edit
            patches.append({"groups": [{"name": "g", "items": [record]}]})
            if "n" in edit:
                expected[comparable(key)] = number
            else:
                expected.pop(comparable(key), None)
        try:
            result = mp.merge_patch(target, *patches, keyed=keyed)
        except mp.PatchFailed as error:
            assert "in another spelling" in str(error) and cls not in (str, timedelta)
            named = [record.id for record in start] + keys[: len(patches)]
            assert len(set(map(comparable, named))) < len(named)
            outcomes["refused"] += 1
        else:
            found = [(comparable(record.id), record.n) for record in result.groups[1].items]
            assert found == list(expected.items()), seed
            outcomes["merged"] += 1
    assert outcomes["merged"] > outcomes["refused"]


@pytest.mark.parametrize("cls", MAKERS)
@pytest.mark.parametrize("is_nested", [False, True])
def test_greatest_picks_the_greater_value(cls, is_nested):
    item = make_dataclass("Item", [("id", int), ("at", cls | None)])
    document = make_dataclass("Document", [("items", list[item])])
    options = {"keyed": {"/items": "id"}, "resolve": {"/items/*/at": "greatest"}}
    for seed in seeds(30):
        chance = random.Random(seed)
        values = [MAKERS[cls](chance) for _ in range(2)]
        base, ours, theirs = ([item(0, None), item(1, value)] for value in [None, *values])
        sides = [{"items": x} if is_nested else document(x) for x in (base, ours, theirs)]
        assert mp.merge3_conflicts(*sides, **options) == []
        merged = mp.merge3(*sides, **options)
        assert mp.diff(merged, mp.merge3(sides[0], sides[2], sides[1], **options)) == []
        [_, record] = (mp.merge_patch(document([]), merged) if is_nested else merged).items
        assert comparable(record.at) == max(map(comparable, values))


def test_values_with_no_order_stay_a_conflict():
    stamp = make_dataclass("Stamp", [("at", datetime | None), ("n", Decimal | None, None)])
    ours, theirs = stamp(CLOCK_CHANGE, Decimal(1)), {"at": "2026-11-01T06:00:00", "n": "NaN"}
    conflicts = mp.merge3_conflicts(stamp(None), ours, theirs, resolve={"": "greatest"})
    assert [conflict["path"] for conflict in conflicts] == ["/at", "/n"]


def test_a_three_way_merge_does_not_add_one_key_twice():
    item, group, _ = classes(Decimal)
    ours, theirs = (group("g", [item(Decimal(text))]) for text in ("1.0", "1.00"))
    for function in mp.merge3, mp.merge3_conflicts:
        with pytest.raises(mp.PatchFailed, match=r'argument 3 has the key \{"id":"1.00"\} .*"1.0"'):
            function(group("g", []), ours, theirs, keyed={"/items": "id"})


@pytest.mark.parametrize("function", ["merge_patch", "merge3"])
def test_a_constructor_that_changes_keys_makes_none_come_twice(function):
    def to_upper_case(self):
        self.id = self.id.upper()

    item = make_dataclass("Item", [("id", str)], namespace={"__post_init__": to_upper_case})
    document = make_dataclass("Document", [("groups", dict[str, list[item]])])
    outcomes = set()
    for seed in seeds(30):
        chance = random.Random(seed)
        old = chance.sample("ABC", chance.randrange(3))
        added = chance.sample("abcd", chance.randrange(3))
        # The call does not look into the other list, so its repeated key is no fault.
        target = document({"g": list(map(item, old)), "other": [item("Z"), item("Z")]})
        other = [{"id": "Z"}] * 2
        arguments = {
            "merge_patch": [target, {"groups": {"g": [{"id": x} for x in added]}}],
            "merge3": [target, target, {"groups": {"g": [{"id": x} for x in old + added],
                                                   "other": other}}],
        }[function]  # fmt: skip
        call = partial(getattr(mp, function), *arguments, keyed={"/groups/*": "id"})
        expected = [key.upper() for key in old + added]
        is_repeated = len(set(expected)) < len(expected)
        outcomes.add(is_repeated)
        if is_repeated:
            with pytest.raises(mp.PatchFailed, match='twice in the list at "/groups/g"'):
                call()
        else:
            assert [record.id for record in call().groups["g"]] == expected
    assert outcomes == {True, False}

"""Only its JSON, its key or its `id` lets an element keep the typed values of an old one."""

from dataclasses import dataclass, field, make_dataclass
from datetime import datetime
from zoneinfo import ZoneInfo

import msgspec
import pytest

import sqlite_mergepatch as mp

PARIS = datetime(2024, 1, 5, 9, tzinfo=ZoneInfo("Europe/Paris"))
BERLIN = PARIS.replace(tzinfo=ZoneInfo("Europe/Berlin"))
TEXT, FIXED = PARIS.isoformat(), "UTC+01:00"


@dataclass
class Visit:
    id: int | None
    at: datetime
    code: str = ""


@dataclass
class Diary:
    visits: list[Visit]


def zones(diary):
    return [str(visit.at.tzinfo).removeprefix("Europe/") for visit in diary.visits]


@pytest.mark.parametrize(
    ("old", "new", "expected"),
    [
        ([1], [7], [FIXED]),
        ([1], [1], ["Paris"]),
        ([1, 2], [2, 7, 1], ["Berlin", FIXED, "Paris"]),
        ([None], [None], [FIXED]),
        ([1, 1], [1], [FIXED]),
        ([1], [1, 1], [FIXED, FIXED]),
    ],
)
def test_an_id_must_be_unique_in_both_lists(old, new, expected):
    diary = Diary(list(map(Visit, old, [PARIS, BERLIN])))
    visits = [{"id": number, "at": TEXT, "code": f"new {at}"} for at, number in enumerate(new)]
    assert zones(mp.merge_patch(diary, {"visits": visits})) == expected


@pytest.mark.parametrize(
    "options", [{"keyed": {"/visits": "code"}}, {"arrays": "by_key", "key": "code"}]
)
def test_a_key_counts_before_an_id(options):
    diary = Diary([Visit(1, PARIS, "a")])
    patch = {"visits": [{"code": "a", "id": 2}, {"code": "b", "id": 1, "at": TEXT}]}
    assert zones(mp.merge_patch(diary, patch, **options)) == ["Paris", FIXED]
    theirs = {"visits": [{"code": "a", "id": 2, "at": TEXT}, {"code": "b", "id": 1, "at": TEXT}]}
    assert zones(mp.merge3(diary, diary, theirs, **options)) == ["Paris", FIXED]


@pytest.mark.parametrize(
    ("old_id", "zone"), [(7, "Europe/Paris"), (None, "Europe/Paris"), (1, FIXED)]
)
def test_a_record_outside_a_list_is_new_if_it_had_another_id(old_id, zone):
    plan = make_dataclass("Plan", [("main", Visit)])(Visit(old_id, PARIS))
    patched = mp.merge_patch(plan, {"main": {"id": 7, "at": TEXT, "code": "b"}})
    assert str(patched.main.at.tzinfo) == zone


def test_a_new_keyed_record_has_the_zone_that_the_patch_gave_it():
    """The merge drops the record's None, so its JSON differs from that in the patch."""
    patch = {"visits": [{"id": 2, "at": BERLIN, "code": None}]}
    patched = mp.merge_patch(Diary([Visit(1, PARIS)]), patch, keyed={"/visits": "id"})
    assert zones(patched) == ["Paris", "Berlin"]


def test_a_string_does_not_take_the_zone_of_another_element_of_the_patch():
    visits = [{"id": 1, "at": BERLIN, "code": ""}, {"id": 2, "at": TEXT, "code": ""}]
    assert zones(mp.merge_patch(Diary([]), {"visits": visits})) == ["Berlin", FIXED]


def test_nor_does_an_edited_element():
    steps = [
        {"op": "replace", "path": "/visits/0/code", "value": "x"},
        {"op": "add", "path": "/visits/-", "value": Visit(2, BERLIN)},
    ]
    assert zones(mp.apply_patch(Diary([Visit(None, PARIS)]), steps)) == [FIXED, "Berlin"]


def test_a_field_that_the_constructor_does_not_take_lends_no_zone():
    stamp = make_dataclass("Stamp", [("id", int), ("at", datetime, field(init=False))])
    (old := stamp(1)).at = PARIS
    log = make_dataclass("Log", [("visits", list[stamp])])
    assert zones(mp.merge_patch(log([old]), {"visits": [{"id": 7, "at": TEXT}]})) == [FIXED]


def test_a_constructor_may_not_change_an_untouched_field_of_an_element_with_no_id():
    @dataclass
    class Price:
        name: str
        cents: int

        def __init__(self, name, cents):
            self.name, self.cents = name, cents * 100

    menu = make_dataclass("Menu", [("prices", list[Price])])([Price("a", 1)])
    with pytest.raises(mp.TypeMismatch, match="would change the value of its field `cents`"):
        mp.apply_patch(menu, [{"op": "replace", "path": "/prices/0/name", "value": "b"}])


class Fee(msgspec.Struct, tag=True):
    name: str
    value: int = 5
    unit: str = ""


class Share(Fee):
    pass


@dataclass
class Bill:
    lines: list[Fee | Share]


def test_elements_with_no_id_do_not_blend_variants():
    sides = [Fee("a")], [Share("a")], [Fee("a", 500)]
    with pytest.raises(mp.TypeMismatch, match="one side changed its tag") as caught:
        mp.merge3(*map(Bill, sides), arrays="sequence")
    assert caught.value.path == "/lines/0"


def test_edits_of_different_variants_are_no_blend():
    base = [Fee("a"), Share("b"), Share("c")]
    ours = [Fee("a", 6), Share("b", 7), Share("c")]
    theirs = [Fee("a", 5, "x"), Share("b", 5, "y"), Share("c", 8)]
    merged = mp.merge3(Bill(base), Bill(ours), Bill(theirs), arrays="sequence")
    assert merged.lines == [Fee("a", 6, "x"), Share("b", 7, "y"), Share("c", 8)]

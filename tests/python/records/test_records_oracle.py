"""Patched records against their own constructors, on generated classes.

The model never goes through JSON. It merges Python values into a record's fields and calls the
class. A patch holds each value as it is or in its JSON form, and sometimes one of a wrong type.
A second model edits a calendar, whose events it knows by their ids. A third edits a list, and
knows of each element whether it kept it, edited it or made it.
"""

import base64
import dataclasses
import enum
import math
import random
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

import msgspec
import pytest
from json_cases import seeds

import sqlite_mergepatch as mp


class Colour(enum.Enum):
    RED = "red"
    PRICE = "1.5"


class Level(enum.Enum):
    LOW = 1
    HIGH = 2


class Tags(list):
    def __init__(self, owner, *tags):
        super().__init__(tags)
        self.owner = owner


class Twins(list):
    def __init__(self, first, second):
        super().__init__([first, second])


SUBCLASSES = {base: type("Subclass", (base,), {}) for base in (str, int, float)}
NOON = datetime(2024, 1, 5, 12)
# Values of different types share their JSON on purpose.
SCALARS = {
    str: ["1", "1.5", "aGk=", "red", "2024-01-05"],
    int: [1, 2],
    float: [1.5, 2.5],
    bool: [True, False],
    bytes: [b"hi", b"0123456789abcdef"],
    Decimal: [Decimal("1.5"), Decimal("1234")],
    UUID: [UUID(int=1), UUID(int=2)],
    date: [NOON.date(), date.max],
    datetime: [NOON, NOON.replace(tzinfo=ZoneInfo("Europe/Paris"))],
    time: [time(1), time(2)],
    timedelta: [timedelta(1), timedelta(2)],
    Path: [Path("red"), Path("a/b")],
    Colour: list(Colour),
    Level: list(Level),
    Any: ["1.5", "red", 1, "aGk="],
    object: ["1.5", 1],
}
NOT_JSON = [
    v for values in SCALARS.values() for v in values if not isinstance(v, str | int | float)
]

# A field of any type may hold one of these. A patch never touches such a field.
ODD = [None, "half", math.inf, -math.inf, math.nan, -7, [None], {"odd": math.nan}]


def is_odd(value):
    return any(value is odd for odd in ODD)


class Kind(NamedTuple):
    """A generated type. `inside` is a Kind, or two for a pair, or one by name for a record."""

    shape: str
    annotation: Any
    inside: Any = None
    key: Any = None


def new_kind(chance, depth):
    containers = ["list", "tuple", "pair", "set", "dict", "record"]
    shape = chance.choice(["scalar"] * 4 + containers * bool(depth))
    scalar = chance.choice([*SCALARS, str, str, Any])
    if shape == "scalar":
        is_optional = scalar not in (Any, object) and chance.random() < 0.2
        return Kind(shape, scalar | None if is_optional else scalar, scalar)
    if shape == "record":
        return new_class(chance, depth - 1)
    if shape == "pair":
        first, second = new_kind(chance, 0), new_kind(chance, 0)
        return Kind(shape, tuple[first.annotation, second.annotation], (first, second))
    inside = new_kind(chance, 0 if shape == "set" else depth - 1)
    if shape == "dict" and chance.random() < 0.5:  # The keys 1 and "1" then meet at two depths.
        leaf, key = new_kind(chance, 0), chance.choice([str, int])
        inside = Kind(shape, dict[key, leaf.annotation], leaf, key)
    key = chance.choice([str, str, int, UUID, date, Path, Colour])
    hint = inside.annotation
    hints = {"list": list[hint], "tuple": tuple[hint, ...], "set": set[hint]}
    return Kind(shape, hints.get(shape, dict[key, hint]), inside, key)


def new_class(chance, depth):
    inside = {name: new_kind(chance, depth) for name in "abcd"[: chance.randint(1, 4)]}
    fields = [(name, kind.annotation) for name, kind in inside.items()]
    if chance.random() < 0.3:
        return Kind("record", msgspec.defstruct("Generated", fields), inside)

    adds_up = chance.random() < 0.3
    size = dataclasses.field(init=False, default=0 if adds_up else dataclasses.MISSING)

    def count(record):
        start = record.size if adds_up else 0
        object.__setattr__(record, "size", start + len(repr(spelled(record.a))))

    cls = dataclasses.make_dataclass(
        "Generated",
        [*fields, ("size", int, size)],
        namespace={"__post_init__": count},
        frozen=chance.random() < 0.3,
        slots=chance.random() < 0.3,
    )
    return Kind("record", cls, inside)


def new_value(chance, kind):
    if kind.shape == "scalar":
        return chance.choice(SCALARS[kind.inside])
    if kind.shape == "record":
        return kind.annotation(**{k: new_value(chance, part) for k, part in kind.inside.items()})
    if kind.shape == "pair":
        return tuple(new_value(chance, part) for part in kind.inside)
    items = [new_value(chance, kind.inside) for _ in range(chance.randint(0, 2))]
    if kind.shape == "dict":
        return dict(zip(SCALARS[kind.key], items, strict=False))
    if kind.shape == "list" and chance.random() < 0.2:
        return Twins(*items) if len(items) == 2 else Tags("ada", *items)
    return {"list": list, "tuple": tuple, "set": set}[kind.shape](items)


def with_odd_fields(chance, kind, value):
    if kind.shape == "record":
        values = {k: with_odd_fields(chance, x, getattr(value, k)) for k, x in kind.inside.items()}
        odd = {name: chance.choice(ODD) for name in values if chance.random() < 0.3}
        return kind.annotation(**values | odd)
    if kind.shape == "dict":
        return {key: with_odd_fields(chance, kind.inside, item) for key, item in value.items()}
    if kind.shape in ("list", "tuple") and type(value) in (list, tuple):
        return type(value)(with_odd_fields(chance, kind.inside, item) for item in value)
    return value


def json_form(value):
    if isinstance(value, enum.Enum):
        return value.value
    if isinstance(value, bytes):
        return base64.b64encode(value).decode()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        return f"P{value.days}D"
    return str(value) if isinstance(value, Decimal | UUID | Path) else value


def spelled(value):
    """A form in which == also compares types. Zones count only by their offsets."""
    if isinstance(value, msgspec.Struct):
        return spelled(msgspec.structs.asdict(value)), type(value)
    if dataclasses.is_dataclass(value):
        names = [field.name for field in dataclasses.fields(value)]
        return spelled({name: getattr(value, name) for name in names}), type(value)
    if isinstance(value, dict):
        return "dict", sorted(((spelled(k), spelled(v)) for k, v in value.items()), key=repr)
    if isinstance(value, set):
        return "set", sorted(map(spelled, value), key=repr)
    if isinstance(value, list | tuple):
        return "list" if isinstance(value, list) else "tuple", list(map(spelled, value))
    return type(value), "nan" if value != value else json_form(value)


class Patcher:
    """Makes a patch together with the value that it should give."""

    def __init__(self, chance):
        self.chance = chance
        self.is_wrong = False

    def scalar(self, value):
        if self.chance.random() < 0.08:
            wrong = self.chance.choice(
                [other for other in NOT_JSON if type(other) is not type(value)]
            )
            self.is_wrong = True
            return wrong
        written = self.chance.choice([value, json_form(value)])
        if type(written) in SUBCLASSES and self.chance.random() < 0.1:
            return SUBCLASSES[type(written)](written)
        return written

    def patch(self, kind, old=None):
        chance = self.chance
        if kind.shape == "scalar":
            value = new_value(chance, kind)
            return self.scalar(value), value
        if kind.shape == "record":
            patch, values = {}, {}
            for name, part in kind.inside.items():
                values[name] = getattr(old, name, None)
                if old is None or (chance.random() < 0.6 and not is_odd(values[name])):
                    patch[name], values[name] = self.patch(part, values[name])
            return patch, kind.annotation(**values)
        if kind.shape == "dict":
            patch, values = {}, dict(old or {})
            for key in chance.sample(SCALARS[kind.key], chance.randint(0, 2)):
                written = self.scalar(key)
                patch[written], values[key] = self.patch(kind.inside, values.get(key))
            for key in old or ():
                is_named = str(json_form(key)) in {str(json_form(other)) for other in patch}
                if not is_named and chance.random() < 0.3:
                    patch[key] = None
                    del values[key]
            return patch, values
        kinds = kind.inside if kind.shape == "pair" else [kind.inside] * chance.randint(0, 3)
        pairs = [self.patch(part) for part in kinds]
        make = {"list": list, "set": set}.get(kind.shape, tuple)
        return [patch for patch, _ in pairs], make(value for _, value in pairs)


def check(seed, has_odd_fields):
    chance = random.Random(seed)
    kind = new_class(chance, 2)
    target, patcher = new_value(chance, kind), Patcher(chance)
    if has_odd_fields:
        target = with_odd_fields(chance, kind, target)
    before = spelled(target)
    name = chance.choice(list(kind.inside))
    if seed % 3:
        patch, expected = patcher.patch(kind, target)
        call = mp.merge_patch
    else:
        value, new = patcher.patch(kind.inside[name])
        patch, call = [{"op": "replace", "path": f"/{name}", "value": value}], mp.apply_patch
        expected = kind.annotation(**{k: getattr(target, k) for k in kind.inside} | {name: new})
    try:
        result = call(target, patch)
    except mp.Error as error:
        assert patcher.is_wrong, "a right patch was refused"
        assert '"/' in str(error), "the error names no field"
        assert f'"{error.path}"' in str(error), "the error has another path than it names"
    else:
        assert not patcher.is_wrong, "a wrong type passed"
        assert spelled(result) == spelled(expected), "the result is wrong"
    assert spelled(target) == before, "the target changed"
    assert spelled(mp.apply_patch(target, mp.diff(target, expected))) == spelled(expected)
    for sides in (target, expected), (expected, target):
        assert spelled(mp.merge3(target, *sides)) == spelled(expected), "a merge is wrong"
    if dataclasses.is_dataclass(target):
        object.__setattr__(target, "size", -1)
        assert {"op": "replace", "path": "/size", "value": -1} in mp.diff(expected, target)


@pytest.mark.parametrize("share", range(4))
@pytest.mark.parametrize("has_odd_fields", [False, True])
def test_a_patched_record_is_what_its_constructor_gives(share, has_odd_fields):
    for seed in seeds(200)[share::4]:
        check(seed, has_odd_fields)


class Fee(msgspec.Struct, tag=True):
    value: int


class Share(msgspec.Struct, tag=True):
    value: int


@dataclasses.dataclass
class Event:
    id: int
    title: str
    level: int
    price: Fee | Share
    at: datetime
    alert: str | None = dataclasses.field(init=False, default=None)

    def __post_init__(self):
        if self.level > 5:
            self.alert = "high"


@dataclasses.dataclass
class Calendar:
    events: list[Event]
    archive: list[Event]


# All have one offset in January, so JSON cannot tell them apart.
ZONES = [UTC, ZoneInfo("Europe/London"), ZoneInfo("Africa/Accra")]
MEMBERS = {
    "title": ["a", "b", "c"],
    "level": [1, 2, 9],
    "price": [Fee(5), Share(5), Fee(500), Share(500)],
    "at": [NOON.replace(day=day, tzinfo=UTC) for day in (1, 2, 3)],
}


def edited(chance, event):
    """The event with another value for one member. It stays in its zone."""
    name = chance.choice(list(MEMBERS))
    new = dataclasses.replace(event, **{name: chance.choice(MEMBERS[name])})
    return dataclasses.replace(new, at=new.at.replace(tzinfo=event.at.tzinfo))


def new_events(chance):
    events = []
    for number in range(chance.randint(2, 4)):
        values = {name: chance.choice(choices) for name, choices in MEMBERS.items()}
        values["at"] = values["at"].replace(tzinfo=chance.choice(ZONES))
        events.append(Event(number, **values))
    return events


def merged(base, ours, theirs):
    """One event, or None if both sides changed a member. A price is one value, whatever its tag."""
    values = {}
    for name in MEMBERS:
        old, our, their = (getattr(side, name) for side in (base, ours, theirs))
        if old != our != their != old:
            return None
        values[name] = their if our == old else our
    return Event(base.id, **values)


def check_merge(seed):
    chance = random.Random(seed)
    base = new_events(chance)
    ours, theirs = ([edited(chance, event) for event in base] for _ in range(2))
    expected = list(map(merged, base, ours, theirs))
    options = {"arrays": "sequence"} if seed % 3 == 0 else {"arrays": "by_key", "key": "id"}
    shuffled = chance.sample(theirs, len(theirs)) if seed % 3 == 1 else theirs
    calendars = [Calendar(side, []) for side in (base, ours, shuffled)]
    if chance.random() < 0.3:
        calendars[2] = dataclasses.asdict(calendars[2])
    try:
        result = mp.merge3(*calendars, **options)
    except (mp.MergeConflict, mp.TypeMismatch) as error:
        is_sequence_clash = seed % 3 == 0 and isinstance(error, mp.MergeConflict)
        assert None in expected or is_sequence_clash, "a clean merge was refused"
        return
    result.events.sort(key=lambda event: event.id)
    for event, wanted, *sides in zip(result.events, expected, ours, theirs, strict=True):
        assert event.price in [side.price for side in sides], "two variants were blended"
        assert event.at.tzinfo is sides[0].at.tzinfo, "an event has another zone"
        assert wanted in (event, None), "the result is wrong"


def check_operations(seed):
    """Move or copy an event, and edit it and the others."""
    chance = random.Random(seed)
    events = new_events(chance)
    at, op = chance.randrange(len(events)), chance.choice(["move", "copy"])
    steps = [{"op": op, "from": f"/events/{at}", "path": "/archive/0"}]
    expected = Calendar([x for x in events if op == "copy" or x is not events[at]], [events[at]])
    for place, side in vars(expected).items():
        for index, old in enumerate(side):
            side[index] = new = edited(chance, old)
            for name in MEMBERS:
                if (value := getattr(new, name)) != getattr(old, name):
                    path = f"/{place}/{index}/{name}"
                    steps.append({"op": "replace", "path": path, "value": json_form(value)})
    result = mp.apply_patch(Calendar(events, []), steps)
    assert result == expected, "a computed field is stale"
    for event in result.events:
        old = events[event.id].at  # A time that is given as text has only its offset.
        assert event.at.tzinfo is (old.tzinfo if event.at == old else UTC), "the zone is another's"


def check_new_events(seed):
    """A patch gives new events, whose times may be those of old ones in other zones."""
    chance = random.Random(seed)
    old = new_events(chance)
    new = [dataclasses.replace(event, id=event.id + 10) for event in new_events(chance)]
    patch = {"events": [chance.choice([event, dataclasses.asdict(event)]) for event in new]}
    arrays = chance.choice(["replace", "append"])
    result = mp.merge_patch(Calendar(old, []), patch, arrays=arrays)
    expected = old + new if arrays == "append" else new
    assert repr(result.events) == repr(expected), "an event has another zone"


@dataclasses.dataclass
class Basket:
    prices: list[int]
    total: int = dataclasses.field(init=False, default=0)
    paid: list[int] = dataclasses.field(init=False, default_factory=list)

    def __post_init__(self):
        self.total, self.paid = sum(self.prices), list(filter(None, self.prices))


def check_computed(seed):
    """A patch writes to computed fields, whose true values are often their defaults."""
    chance = random.Random(seed)
    old, new, paid = (chance.choices([0, 1], k=chance.randint(0, 2)) for _ in range(3))
    members = [("prices", new), ("total", chance.randint(0, 2)), ("paid", paid)]
    patch = dict(chance.sample(members, chance.randint(1, 3)))
    assert mp.merge_patch(Basket(old), patch) == Basket(patch.get("prices", old))


@pytest.mark.parametrize(
    "check_one", [check_merge, check_operations, check_new_events, check_computed]
)
def test_each_element_keeps_what_is_its_own(check_one):
    for seed in seeds(300):
        check_one(seed)


@dataclasses.dataclass
class Visit:
    id: int | None
    code: str
    title: str
    at: datetime
    limit: float = 1.0
    note: str = ""


@dataclasses.dataclass
class Diary:
    visits: list[Visit]


CITIES = [ZoneInfo(f"Europe/{city}") for city in ("Paris", "Berlin", "Rome")]
KEYS = [
    {"keyed": {"/visits": "code"}},
    {"arrays": "by_key", "key": "code"},
    {"paths": {"/visits": {"arrays": "by_key", "key": ["code"]}}},
]


def new_visit(chance, code, ids, odd=False):
    """Visits have few times, and those look alike in JSON. Only the code tells them apart."""
    at = NOON.replace(day=chance.randint(1, 2), tzinfo=chance.choice(CITIES))
    visit = Visit(chance.choice(ids), code, chance.choice("ab"), at)
    if odd:
        visit.limit, visit.note = (
            chance.choice([1.0, math.inf, math.nan]),
            chance.choice(["", None]),
        )
    return visit


def as_text(visit):
    return vars(visit) | {"at": visit.at.isoformat()}


def without_zone(visit):
    return dataclasses.replace(visit, at=datetime.fromisoformat(visit.at.isoformat()))


def check_identity(seed, way, odd):
    """Keep, edit, drop and add visits. `pairs` has each one of the result after its old self."""
    chance = random.Random(seed)
    old = [new_visit(chance, f"old {n}", [n, n, 0, None], odd) for n in range(chance.randint(1, 4))]
    pairs, steps, records = [], [], []
    for number, visit in enumerate(old):
        fate, path = chance.choice(["keep", "edit", "drop"]), f"/visits/{len(pairs)}"
        if fate == "drop" and way != "by key":
            steps.append({"op": "remove", "path": path})
        elif fate == "edit":
            pairs.append((visit, dataclasses.replace(visit, title="edited")))
            steps.append({"op": "replace", "path": f"{path}/title", "value": "edited"})
            records.append({"code": visit.code, "title": "edited"})
        else:
            pairs.append((visit, visit))
        if chance.random() < 0.5:
            new = new_visit(chance, f"new {number}", [10 + number, None])
            given = chance.choice([new, vars(new), as_text(new), as_text(new)])
            steps.append({"op": "add", "path": f"/visits/{len(pairs)}", "value": given})
            records.append(given)
            pairs.append((None, without_zone(new) if given == as_text(new) else new))

    if way == "operations":
        result = mp.apply_patch(Diary(old), steps)
    elif way == "whole list":
        chance.shuffle(pairs)
        given = [x if not before and x.at.tzinfo in CITIES else as_text(x) for before, x in pairs]
        result = mp.merge_patch(Diary(old), {"visits": given})
    else:
        # In a merge patch, a null would delete the member.
        result = mp.merge_patch(
            Diary(old), {"visits": records}, nulls="keep", **chance.choice(KEYS)
        )
        pairs.sort(key=lambda pair: pair[0] is None)

    for found, (before, new) in zip(result.visits, pairs, strict=True):
        has_own_id = new.id is not None and [x.id for x in old].count(new.id) == 1
        is_known = before is None or before is new or way == "by key" or has_own_id
        # Where a patch holds the very same time, zone and all, an element may get it from there.
        is_given = before is not None and repr(new.at) in [repr(x.at) for y, x in pairs if not y]
        allowed = [new] if is_known else [without_zone(new), *[new] * is_given]
        assert repr(found) in map(repr, allowed), seed


@pytest.mark.parametrize(
    ("way", "odd"),
    [
        ("operations", False),
        ("whole list", False),
        ("by key", False),
        ("operations", True),
        ("by key", True),
    ],
)
def test_only_a_key_or_an_id_makes_an_edited_element_the_same(way, odd):
    for seed in seeds(150):
        check_identity(seed, way, odd)


def test_a_new_element_with_an_old_ones_json_never_has_its_zone():
    for seed in seeds(100):
        chance = random.Random(seed)
        old = [new_visit(chance, str(n), [n, None]) for n in range(chance.randint(1, 3))]
        twin = chance.choice(old)
        at = chance.choice(["-", "append", *range(len(old) + 1)])
        if at == "append":
            result = mp.merge_patch(Diary(old), {"visits": [as_text(twin)]}, arrays="append")
        else:
            step = {"op": "add", "path": f"/visits/{at}", "value": as_text(twin)}
            result = mp.apply_patch(Diary(old), [step])
        new = result.visits.pop(at if isinstance(at, int) else -1)
        assert repr(new) == repr(without_zone(twin)), seed
        expected = [without_zone(x) if x is twin and isinstance(at, int) else x for x in old]
        assert repr(result.visits) == repr(expected), seed


@dataclasses.dataclass
class Ward:
    main: Visit
    by_room: dict[str, Visit]


def test_a_record_with_another_id_never_has_the_old_ones_zone():
    for seed in seeds(100):
        chance = random.Random(seed)
        old, new = new_visit(chance, "a", [1]), new_visit(chance, "a", [7])
        given, expected = chance.choice(
            [
                (new, new),
                (vars(new), new),
                (as_text(new), without_zone(new)),
                ({"id": 7}, dataclasses.replace(old, id=7)),
            ]
        )
        ward = Ward(old, {"1": old})
        if given != {"id": 7} and chance.random() < 0.5:
            steps = [{"op": "replace", "path": x, "value": given} for x in ("/main", "/by_room/1")]
            result = mp.apply_patch(ward, steps)
        else:
            result = mp.merge_patch(ward, {"main": given, "by_room": {"1": given}})
        assert repr(result) == repr(Ward(expected, {"1": expected})), seed


def test_an_untyped_slot_may_have_the_same_json_as_its_typed_neighbour():
    cls = dataclasses.make_dataclass("Tagged", [("pair", tuple[Colour, Any])])
    old = cls((Colour.PRICE, 1))
    assert mp.merge_patch(old, {"pair": [Colour.RED, "red"]}) == cls((Colour.RED, "red"))
    for wrong in Colour.RED, {1}, [Decimal(1)], {"at": NOON}:
        with pytest.raises(mp.TypeMismatch, match="would not restore"):
            mp.merge_patch(old, {"pair": [Colour.RED, wrong]})


def test_a_time_in_an_element_does_not_change_what_becomes_of_its_untyped_field():
    entry = dataclasses.make_dataclass("Entry", [("at", datetime), ("note", Any)])
    log = dataclasses.make_dataclass("Log", [("entries", list[entry])])
    result = mp.merge_patch(log([]), {"entries": [{"at": NOON, "note": SUBCLASSES[str]("a")}]})
    assert spelled(result) == spelled(log([entry(NOON, "a")]))

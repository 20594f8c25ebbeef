"""Patched records against their own constructors, on generated classes.

The model never goes through JSON. It merges Python values into a record's fields and calls the
class. A patch holds each value as it is or in its JSON form, and sometimes one of a wrong type.
A second model edits a calendar, whose events it knows by their ids.
"""

import base64
import dataclasses
import enum
import random
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from pathlib import Path
from typing import Any, NamedTuple
from uuid import UUID
from zoneinfo import ZoneInfo

import msgspec
import pytest
from helpers import seeds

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
    return type(value), json_form(value)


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
                if old is None or chance.random() < 0.6:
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


def check(seed):
    chance = random.Random(seed)
    kind = new_class(chance, 2)
    target, patcher = new_value(chance, kind), Patcher(chance)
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
def test_a_patched_record_is_what_its_constructor_gives(share):
    for seed in seeds(400)[share::4]:
        check(seed)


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
    for seed in seeds(600):
        check_one(seed)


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

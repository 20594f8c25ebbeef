"""A patched record is built by its own constructor, and nothing that existed before is changed."""

import enum
import importlib
import os
import sys
import textwrap
import threading
from collections import defaultdict
from dataclasses import InitVar, dataclass, field, make_dataclass
from datetime import UTC, date, datetime, timedelta, timezone
from decimal import Decimal
from pathlib import Path
from typing import Annotated, Any, Generic, NamedTuple, TypedDict, TypeVar
from uuid import UUID, uuid4
from zoneinfo import ZoneInfo

import attrs
import msgspec
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sqlite_mergepatch as mp

PARIS = datetime(2024, 1, 5, 9, tzinfo=ZoneInfo("Europe/Paris"))
BERLIN = PARIS.replace(tzinfo=ZoneInfo("Europe/Berlin"))
FIXED = PARIS.replace(tzinfo=timezone(timedelta(hours=1)))


@pytest.fixture
def pydantic():
    """Its compiled part does not load everywhere, but CI on Linux must run these tests."""
    try:
        importlib.import_module("pydantic.dataclasses")
    except ImportError:
        if os.environ.get("CI") and sys.platform == "linux":
            raise
        pytest.skip("pydantic cannot be imported")
    return importlib.import_module("pydantic")


@pytest.fixture
def stock(pydantic):
    @pydantic.dataclasses.dataclass
    class Stock:
        count: int = pydantic.Field(gt=0)
        unit_name: str = pydantic.Field(default="piece", alias="unitName")

    return Stock


@dataclass
class Range:
    low: int
    high: int
    span: int

    def __init__(self, low, high):
        if low > high:
            raise LookupError("backwards")
        self.low, self.high, self.span = low, high, high - low


@dataclass
class Asserting:
    n: int

    def __post_init__(self):
        assert self.n > 0


class Checked(msgspec.Struct):
    ranges: list[Range]

    def __post_init__(self):
        if not self.ranges:
            raise KeyError("empty")


@pytest.mark.parametrize(
    ("target", "patch", "cause"),
    [
        (Range(1, 2), {"low": 3}, LookupError),
        (Asserting(1), {"n": 0}, AssertionError),
        (Checked([Range(1, 2)]), {"ranges": []}, KeyError),
        (Checked([Range(1, 2)]), {"ranges": [{"low": 2, "high": 1}]}, LookupError),
    ],
)
def test_a_classs_own_checks_run(target, patch, cause):
    with pytest.raises(mp.TypeMismatch, match=r"^merge_patch: argument 1 would no") as caught:
        mp.merge_patch(target, patch)
    assert type(caught.value.__cause__) is cause


def test_a_pydantic_dataclasss_checks_run(pydantic, stock):
    test_a_classs_own_checks_run(stock(1), {"count": -1}, pydantic.ValidationError)


def test_an_argument_that_fails_its_own_checks():
    (broken := Asserting(1)).n = 0
    with pytest.raises(mp.InvalidJSON) as caught:
        mp.diff(broken, {})
    assert type(caught.value.__cause__) is AssertionError


def test_what_a_constructor_derives_is_fresh():
    assert mp.merge_patch(Range(1, 2), {"high": 5}).span == 4


def test_a_pydantic_alias(stock):
    assert mp.merge_patch(stock(1, unitName="box"), {"count": 2}) == stock(2, unitName="box")
    assert mp.merge_patch(stock(1), {"unit_name": "box"}).unit_name == "box"


def test_a_constructor_that_would_change_an_untouched_value():
    @dataclass
    class Price:
        name: str
        cents: int

        def __init__(self, name, cents):
            self.name, self.cents = name, cents * 100

    with pytest.raises(mp.TypeMismatch, match="would change the value of its field `cents`"):
        mp.merge_patch(Price("a", 1), {"name": "b"})
    assert len(mp.diff(Price("a", 1), Price("b", 1))) == 1


@dataclass(frozen=True)
class Stop:
    name: str = ""
    at: datetime = FIXED


DEFAULT_STOP = Stop("default")


@dataclass
class Tour:
    first: Stop = DEFAULT_STOP
    stops: list[Stop] = field(default_factory=list)
    times: list[datetime] = field(default_factory=list)
    by_name: dict[str, list[Stop]] = field(default_factory=dict)


def zones(moments):
    return [str(moment.tzinfo) for moment in moments]


def test_a_shared_default_is_left_alone():
    assert mp.merge_patch(Tour(Stop("a", PARIS)), {"first": None}).first is DEFAULT_STOP
    assert DEFAULT_STOP.at is FIXED


def test_a_survivor_never_gets_anothers_zone():
    remove = [{"op": "remove", "path": "/times/0"}]
    assert zones(mp.apply_patch(Tour(times=[PARIS, BERLIN]), remove).times) == ["UTC+01:00"]
    later = BERLIN.replace(day=6)
    assert zones(mp.apply_patch(Tour(times=[PARIS, later]), remove).times) == ["Europe/Berlin"]


@pytest.mark.parametrize(
    ("names", "expected"),
    [
        ("xby", ["UTC+01:00", "UTC", "UTC+01:00"]),
        ("cba", ["Europe/Berlin", "UTC", "Europe/Paris"]),
        ("y", ["UTC+01:00"]),
        ("bcx", ["UTC", "Europe/Berlin", "UTC+01:00"]),
    ],
)
def test_the_zones_of_edited_elements(names, expected):
    tour = Tour(stops=[Stop("a", PARIS), Stop("b", PARIS.astimezone(UTC)), Stop("c", BERLIN)])
    stops = [
        {"name": name, "at": "2024-01-05T08:00:00Z" if name == "b" else PARIS.isoformat()}
        for name in names
    ]
    assert zones(stop.at for stop in mp.merge_patch(tour, {"stops": stops}).stops) == expected


@dataclass
class Child:
    tags: list[str]

    def __post_init__(self):
        self.tags = list(dict.fromkeys(self.tags))
        self.lock = threading.Lock()


@dataclass
class Parent:
    name: str
    children: list[Child]

    def __post_init__(self):
        for child in self.children:
            child.parent = self


@pytest.mark.parametrize(
    ("patch", "tags"),
    [({}, ["a"]), ({"name": "q"}, ["a"]), ({"children": [{"tags": ["b", "b"]}]}, ["b"])],
)
def test_what_post_init_does(patch, tags):
    old = Parent("p", [Child(["a"])])
    [child] = (new := mp.merge_patch(old, patch)).children
    assert (child.tags, child.parent is new, old.children[0].parent is old) == (tags, True, True)
    assert child.lock is not old.children[0].lock


@dataclass
class Order:
    items: list[int]
    total: int = field(init=False, default=0)
    id: UUID = field(init=False, default_factory=uuid4)
    log: list[str] = field(init=False, default_factory=list)
    views: int = field(init=False, default=0)
    note: str = field(init=False)

    def __post_init__(self):
        self.total = sum(self.items)


def test_fields_that_the_constructor_does_not_take():
    old = Order([1, 2])
    old.log, old.views = ["made"], 5
    new = mp.merge_patch(old, {"items": []})
    assert (new.total, new.id, new.log, new.views) == (0, old.id, ["made"], 5)
    assert not hasattr(new, "note")
    new = mp.merge_patch(
        old, {"note": "n", "log": ["x"], "views": 6, "id": UUID(int=1), "total": 9}
    )
    assert (new.note, new.log, new.views, new.id.int, new.total) == ("n", ["x"], 6, 1, 3)


def test_a_computed_value_stands_even_if_it_equals_the_default():
    assert mp.merge_patch(Order([]), {"total": 99}).total == 0
    assert mp.apply_patch(Order([]), [{"op": "add", "path": "/total", "value": 9}]).total == 0


@dataclass
class Link:
    next: "Link | None" = None
    id: UUID = field(init=False, default_factory=uuid4)


def test_a_long_chain_of_such_fields():
    chain = None
    for _ in range(60):
        chain = Link(chain)
    assert mp.merge_patch(chain, {}) == chain


def snapshot(value):
    """Every object that can be reached, with its identity and its state."""
    parts = vars(value) if isinstance(value, Tour | Stop) else value
    if isinstance(parts, dict | list):
        items = parts.items() if isinstance(parts, dict) else enumerate(parts)
        return id(value), [(step, snapshot(item)) for step, item in items]
    return id(value), repr(value)


moments = st.sampled_from([PARIS, BERLIN, FIXED, BERLIN.replace(day=6)])
stop = st.builds(Stop, st.sampled_from(["a", "b", "default"]), moments)
stops = st.lists(stop, max_size=3)
tours = st.builds(
    Tour, stop, stops, st.lists(moments, max_size=3), st.dictionaries(st.sampled_from("xy"), stops)
)


@given(tours, tours, tours, st.sets(st.sampled_from(["first", "stops", "times"])))
def test_no_object_that_existed_before_is_changed(base, ours, theirs, deleted):
    patch = dict.fromkeys(deleted) | {"by_name": theirs.by_name}
    everything = [base, ours, theirs, patch, DEFAULT_STOP]
    before = snapshot(everything)
    results = [
        mp.merge_patch(ours, patch),
        mp.merge_patch(ours, theirs, arrays="append"),
        mp.merge3(base, ours, theirs, conflicts="theirs"),
        mp.apply_patch(ours, mp.diff(ours, theirs)),
    ]
    assert results[-1] == theirs
    for result in results:  # Whatever a result shares with an argument would show now.
        for items in result.stops, result.times, *result.by_name.values(), result.by_name:
            items.clear()
    assert snapshot(everything) == before


class Colour(enum.Enum):
    RED = "red"


@dataclass
class Invoice:
    name: str = ""
    price: Decimal = Decimal(0)
    colour: Colour | None = None
    due: datetime | None = None
    days: set[date] = field(default_factory=set)
    by_id: dict[UUID, float] = field(default_factory=dict)
    rates: dict[float, str] = field(default_factory=dict)
    extra: Any = None


def test_a_patch_may_hold_what_the_fields_may():
    values = {"name": "red", "price": Decimal("1.10"), "colour": Colour.RED, "due": PARIS}
    values |= {"days": {date.min, date.max}, "by_id": {UUID(int=1): 1.5}}
    operations = [{"op": "add", "path": f"/{name}", "value": values[name]} for name in values]
    for result in mp.merge_patch(Invoice(), values), mp.apply_patch(Invoice(), operations):
        assert (result, str(result.price), result.due.tzinfo) == (
            Invoice(**values), "1.10", PARIS.tzinfo
        )  # fmt: skip


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ({"extra": [Decimal(1)]}, 'would not restore a Decimal .*"/extra/0"'),
        ({"extra": {1}}, "would not restore a set"),
        ({"extra": {1: 2}}, "would not restore a dict"),
        ({"name": object()}, 'argument 2 is not JSON: it has a value of type object at "/name"'),
        ({"price": float("nan")}, "the float nan"),
        ({"rates": {"1": "a", "1.0": "b"}}, "two of its keys"),
    ],
)
def test_a_patch_that_would_not_arrive_whole(patch, message):
    with pytest.raises(mp.Error, match=message):
        mp.merge_patch(Invoice(), patch)


T = TypeVar("T")


@dataclass
class Box(Generic[T]):
    items: list[T]


class Point(NamedTuple):
    x: int
    stop: Stop | None = None


class Extras(TypedDict):
    stop: Stop


@dataclass
class Shapes(Box[date]):
    inner: Box[Decimal] | None = None
    point: Point = Point(0)  # noqa: RUF009
    pair: tuple[str, date] = ("", date.min)
    extras: Extras | None = None
    few: Annotated[list[Stop], msgspec.Meta(max_length=1)] = field(default_factory=list)


def test_declared_types_are_followed():
    patch = {"items": ["0001-01-01"], "inner": {"items": ["1"]}, "point": [1, {}]}
    patch |= {"pair": ["0001-01-01", "9999-12-31"], "extras": {"stop": {}}}
    assert mp.merge_patch(Shapes([]), patch) == Shapes(
        [date.min], Box([Decimal(1)]), Point(1, Stop()), ("0001-01-01", date.max), {"stop": Stop()}
    )


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ({"items": [1]}, "Expected `date`"),
        ({"few": [{}, {}]}, "length <= 1"),
        ({"pair": ["", "0001-01-01", 1]}, "length 2"),
        ({"extras": {"stop": {}, "stpo": 1}}, 'no field for "/extras/stpo"'),
        ({"point": {"x": 1}}, "Expected `array`"),
        ([1], "Expected `object`"),
    ],
)
def test_declared_types_are_enforced(patch, message):
    with pytest.raises(mp.TypeMismatch, match=message):
        mp.merge_patch(Shapes([]), patch)


def test_an_object_patch_on_a_named_tuple():
    for target, patch in (Point(1), {"x": 2}), ({"p": Point(1)}, {"p": {"x": 2}}):
        with pytest.raises(
            mp.TypeMismatch, match=r"every field of the Point .* is an array in JSON"
        ):
            mp.merge_patch(target, patch)
    assert mp.merge_patch(Point(1), {"0": 2}, arrays="index") == [2, None]


@attrs.define
class Defined:
    n: int = 1


@pytest.mark.parametrize("library", ["pydantic", "attrs"])
def test_other_models_get_the_way_that_works(library, request):
    cls = Defined
    if library == "pydantic":
        cls = request.getfixturevalue("pydantic").create_model("Model", n=(int, 1))

    @dataclass
    class Holder:
        model: cls | None

    for target in cls(), Holder(cls()):
        with pytest.raises(mp.Error, match=r'model_dump\(mode="json"\).*model_validate.*attrs'):
            mp.merge_patch(target, {})
    with pytest.raises(mp.TypeMismatch, match='"/model"'):
        mp.merge_patch(Holder(None), {"model": {"n": 2}})
    patched = mp.merge_patch(msgspec.to_builtins(Defined()), {"n": 2})
    assert msgspec.convert(patched, Defined) == Defined(2)


class Level(enum.Enum):
    LOW = 1


@dataclass
class Settings:
    name: str = "aGk="
    home: Path = Path("/srv")
    ratio: float = 0.5
    levels: list[Level] = field(default_factory=list)
    by_name: dict[str, int] = field(default_factory=dict)
    price: Decimal = Decimal(0)
    extra: Any = None
    stops: list[Range] = field(default_factory=list)
    ranked: tuple[Level, int] = (Level.LOW, 0)
    by_number: dict[int, int] = field(default_factory=dict)


@pytest.mark.parametrize(
    ("patch", "message"),
    [
        ({"name": b"hi"}, 'a bytes .*"/name"'),
        ({"name": b"other"}, 'a bytes .*"/name"'),
        ({"name": UUID(int=1)}, 'a UUID .*"/name"'),
        ({"ratio": Level.LOW}, 'a Level .*"/ratio"'),
        ({"by_name": {1: 1}}, 'a dict .*"/by_name"'),
        ({"extra": Decimal("1.5"), "name": "1.5"}, 'a Decimal .*"/extra"'),
        ({"by_number": {Decimal(1): 1}}, 'a dict .*"/by_number"'),
        ({"ranked": (Level.LOW, Level.LOW)}, 'a Level .*"/ranked/1"'),
        ({"stops": [{"low": 2, "high": 1}]}, 'backwards .*"/stops/0"'),
    ],
)
def test_a_refused_patch_names_the_field_and_the_cause(patch, message):
    operations = [{"op": "add", "path": f"/{name}", "value": patch[name]} for name in patch]
    for call, argument in (mp.merge_patch, patch), (mp.apply_patch, operations):
        with pytest.raises(mp.TypeMismatch, match=message):
            call(Settings(), argument)


def test_one_fields_value_does_not_count_against_another():
    patch = {"price": Decimal("1.5"), "extra": "1.5", "name": "1.5"}
    assert mp.merge_patch(Settings(), patch) == Settings(**patch)


def test_one_position_of_a_tuple_does_not_count_against_another():
    assert mp.merge_patch(Settings(), {"ranked": (Level.LOW, 1)}).ranked == (Level.LOW, 1)


def test_a_record_is_a_patch_for_an_untyped_field_too():
    patched = mp.merge_patch(Settings(extra={"a": 1}), {"extra": Circle(2)})
    assert patched.extra == {"a": 1, "type": "Circle", "radius": 2}


def test_a_list_subclass_with_its_own_constructor():
    class Row(list):
        def __init__(self, first, second):
            super().__init__([first, second])

    target = Settings(extra=Row(1, 2))
    kept = mp.merge_patch(target, {"name": "b"}).extra
    assert (type(kept), kept) == (Row, [1, 2])
    assert kept is not target.extra


def test_paths_and_numbered_enums():
    for home in "a/b", Path("a/b"):
        assert mp.merge_patch(Settings(), {"home": home}).home == Path("a/b")
    assert mp.merge_patch_diff(Settings(), Settings(home=Path("b"))) == {"home": "b"}
    patched = mp.merge_patch(Settings(levels=[Level.LOW]), {"levels": [1]}, arrays="append")
    assert patched.levels == [Level.LOW] * 2


def test_a_computed_field_that_has_changed_since():
    (stale := Order([1])).total = 9
    stale.note = ""
    assert {"op": "replace", "path": "/total", "value": 9} in mp.diff(Order([1]), stale)
    with pytest.raises(mp.InvalidJSON, match='building it again would change the int at "/total"'):
        mp.merge_patch(stale, {"items": [2]})


class Pair(tuple):
    def __new__(cls, *items):
        return super().__new__(cls, items)


@dataclass
class Either:
    name: str
    choice: Stop | Range | None = None


@dataclass
class Seeded:
    seed: InitVar[int] = 0


@pytest.mark.parametrize(
    ("target", "message"),
    [
        (Settings(extra={"a": object()}), 'value of type object .*"/extra/a"'),
        (Settings(extra=Pair(1)), r'Pair\(\) cannot make a copy .*"/extra"'),
        (Either("a"), 'unions may not contain more than one dataclass .*"/choice"'),
        (make_dataclass("Loose", [("home", Path | str)])("a"), 'not supported .*"/home"'),
        (Seeded(), '`InitVar` fields are not supported .*"/seed"'),
        (make_dataclass("Tally", [("n", defaultdict[str, int])])({}), 'defaultdict`.*"/n"'),
        (make_dataclass("Prose", [("n", "a number")])(1), "must be an expression"),
    ],
)
def test_a_refused_record_names_the_field_and_the_cause(target, message):
    with pytest.raises(mp.Error, match=message):
        mp.merge_patch(target, {})


class Circle(msgspec.Struct, tag=True):
    radius: int


class Square(msgspec.Struct, tag=True):
    side: int


@dataclass
class Drawing:
    shape: Circle | Square


def test_switching_a_tagged_union():
    drawing, square = Drawing(Circle(1)), {"type": "Square", "side": 2}
    with pytest.raises(mp.TypeMismatch, match='no field for "/shape/radius"'):
        mp.merge_patch(drawing, {"shape": square})
    assert mp.merge_patch(drawing, {"shape": square | {"radius": None}}) == Drawing(Square(2))
    replace = [{"op": "replace", "path": "/shape", "value": square}]
    assert mp.apply_patch(drawing, replace) == Drawing(Square(2))


def test_a_computed_field_conflicts_in_a_three_way_merge():
    sides = Range(1, 5), Range(2, 5), Range(1, 7)
    with pytest.raises(mp.MergeConflict, match='at "/span"'):
        mp.merge3(*sides)
    assert mp.merge3(*sides, conflicts="ours") == Range(2, 7)


@pytest.mark.parametrize("quote", ['"', ""][: 1 + (sys.version_info >= (3, 14))])
def test_a_name_that_only_type_checkers_import(quote):
    source = f"""
        @dataclass
        class InConstructor:
            n: int
            def __init__(self, n: {quote}Missing{quote}):
                self.n = n

        @dataclass
        class InField:
            n: int
            other: {quote}Missing | None{quote} = None
    """
    exec(textwrap.dedent(source), names := {"dataclass": dataclass, "__name__": __name__})
    assert mp.merge_patch(names["InConstructor"](1), {"n": 2}).n == 2
    with pytest.raises(mp.InvalidJSON, match=r"name 'Missing' is not defined .*/other"):
        mp.merge_patch(names["InField"](1), {"n": 2})


class Fee(msgspec.Struct, tag=True):
    value: int
    sku: str = ""


class Share(Fee):
    pass


@dataclass
class Bill:
    price: Fee | Share = field(default_factory=lambda: Fee(5))
    lines: list[Fee | Share] = field(default_factory=list)


def test_a_three_way_merge_does_not_blend_variants():
    with pytest.raises(mp.TypeMismatch, match=r'one side changed its tag.*"/price"'):
        mp.merge3(Bill(), Bill(Share(5)), Bill(Fee(500)))
    with pytest.raises(mp.TypeMismatch, match=r'one side changed its tag.*"/price"'):
        mp.merge3(Bill(), Bill(Share(5)), msgspec.to_builtins(Bill(Fee(500))))
    assert mp.merge3(Bill(), Bill(Share(5)), Bill(lines=[Fee(1)])) == Bill(Share(5), [Fee(1)])
    other = Share(500, "b")
    sides = [Fee(5, "a"), other], [Share(5, "a"), other], [other, Fee(500, "a")]
    with pytest.raises(mp.TypeMismatch, match=r'one side changed its tag.*"/lines/0"'):
        mp.merge3(*(Bill(lines=side) for side in sides), arrays="by_key", key="sku")


class Metres(msgspec.Struct, tag=True, array_like=True):
    value: int


class Feet(Metres):
    pass


@dataclass
class Plank:
    length: Metres | Feet


def test_a_three_way_merge_does_not_blend_variants_that_are_arrays():
    sides = Plank(Metres(5)), Plank(Feet(5)), Plank(Metres(500))
    with pytest.raises(mp.TypeMismatch, match=r'one side changed its tag.*"/length"'):
        mp.merge3(*sides, arrays="sequence")


def test_an_element_that_takes_anothers_time_does_not_take_its_zone():
    later = PARIS.replace(day=6)
    base = [Stop("a", later), Stop("b", BERLIN)]
    theirs = [Stop("a", PARIS), Stop("b", BERLIN.replace(day=6))]
    patched = mp.apply_patch(Tour(stops=base), mp.diff(Tour(stops=base), Tour(stops=theirs)))
    assert zones(stop.at for stop in patched.stops) == ["UTC+01:00"] * 2


@pytest.mark.parametrize("new", [Stop("b", BERLIN), {"name": "b", "at": BERLIN}])
def test_an_element_from_a_patch_brings_its_zone(new):
    tour, replace = Tour(stops=[Stop("a", PARIS)]), {"op": "replace", "path": "/stops/0"}
    assert mp.merge_patch(tour, {"stops": [new]}).stops[0].at.tzinfo is BERLIN.tzinfo
    assert mp.apply_patch(tour, [replace | {"value": new}]).stops[0].at.tzinfo is BERLIN.tzinfo
    both = mp.merge_patch(tour, {"stops": [new]}, arrays="append")
    assert zones(stop.at for stop in both.stops) == ["Europe/Paris", "Europe/Berlin"]


def test_elements_that_differ_only_in_zone_get_the_fixed_offset():
    tour = Tour(stops=[Stop("a", PARIS)], times=[PARIS])
    both = mp.merge_patch(tour, {"times": [BERLIN], "stops": [Stop("a", BERLIN)]}, arrays="append")
    assert zones(both.times) == zones(stop.at for stop in both.stops) == ["UTC+01:00"] * 2
    chosen = mp.merge_patch(Tour(times=[PARIS, BERLIN]), {"times": [BERLIN]})
    assert zones(chosen.times) == ["Europe/Berlin"]
    twice = mp.merge_patch(tour, {"times": [PARIS]}, arrays="append")
    assert zones(twice.times) == ["Europe/Paris"] * 2


@dataclass
class Gauge:
    level: int
    alert: str | None = field(init=False, default=None)

    def __post_init__(self):
        if self.level > 5:
            self.alert = "high"


@dataclass
class Panel:
    gauges: dict[str, Gauge]


def test_a_record_that_moves_is_computed_anew_and_keeps_what_was_set():
    steps = [
        {"op": "move", "from": "/gauges/a", "path": "/gauges/b"},
        {"op": "replace", "path": "/gauges/b/level", "value": 2},
    ]
    assert mp.apply_patch(Panel({"a": Gauge(9)}), steps) == Panel({"b": Gauge(2)})
    patches = {"gauges": {"a": Gauge(9)}}, {"gauges": {"a": {"level": 2}}}
    assert mp.merge_patch(Panel({}), *patches) == Panel({"a": Gauge(2)})
    (seen := Gauge(1)).alert = "seen"
    assert mp.apply_patch(Panel({"a": seen}), steps).gauges["b"].alert == "seen"


def test_a_post_init_that_adds_to_a_default():
    @dataclass
    class Cart:
        prices: list[int]
        total: int = field(init=False, default=0)
        log: list[int] = field(init=False, default_factory=list)

        def __post_init__(self):
            self.total += sum(self.prices)
            self.log += self.prices

    for prices in [1, 2], [4], []:
        assert mp.merge_patch(Cart([1, 2]), {"prices": prices}) == Cart(prices)
    shop = make_dataclass("Shop", [("carts", list[Cart]), ("name", str)])
    assert mp.merge_patch(shop((Cart([1]),), "a"), {"name": "b"}) == shop((Cart([1]),), "b")
    (stale := Cart([1, 2])).total = 9
    with pytest.raises(mp.InvalidJSON, match='would change the int at "/total"'):
        mp.merge_patch(stale, {})


@pytest.mark.parametrize("value", ["a", 1, 1.5])
def test_a_subclass_of_a_scalar_in_a_patch(value):
    subclass = type("Subclass", (type(value),), {})
    patched = mp.merge_patch(Settings(), {"extra": subclass(value)}).extra
    assert (type(patched), patched) == (type(value), value)


def test_a_key_does_not_count_against_one_at_another_depth():
    cls = make_dataclass("Nested", [("d", dict[str, dict[int, str]])])
    full, empty = cls({"7": {7: "x"}}), cls({"7": {}})
    assert mp.merge3(full, empty, full) == mp.merge_patch(full, {"d": {"7": {7: None}}}) == empty
    cls = make_dataclass("Nested", [("d", dict[int, dict[str, str]])])
    assert mp.merge_patch(cls({7: {}, 8: {"7": "x"}}), {"d": {7: None}}) == cls({8: {"7": "x"}})


def test_a_wrong_type_is_found_where_merge_preserve_nests_it():
    with pytest.raises(mp.TypeMismatch, match=r'a bytes .*"/tags/1"'):
        mp.merge_preserve(Child(["a"]), {"tags": b"hi"})


def test_what_none_means_in_a_patch():
    job = make_dataclass("Job", [("retry", int | None, 3)])
    patch = mp.merge_patch_diff(job(5), job(None))
    assert mp.merge_patch(job(5), patch) == job(3)
    assert mp.merge_patch(job(5), patch, nulls="keep") == job(None)
    assert mp.merge_patch(job(5), {"unknown": None}) == job(5)


def test_a_record_is_built_only_after_the_last_patch():
    assert mp.merge_patch(Range(1, 2), {"low": 5}, {"high": 6}) == Range(5, 6)
    assert mp.merge_patch(Tour(), {"first": None}, {"first": {}}).first == Stop()

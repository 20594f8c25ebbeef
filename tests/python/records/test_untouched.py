"""A field that a patch leaves alone does not block it. One that it touches is checked."""

from dataclasses import InitVar, dataclass, field, replace
from datetime import date
from decimal import Decimal
from math import inf, isnan, nan
from typing import Any

import pytest

import sqlite_mergepatch as mp


@dataclass
class Step:
    name: str = ""
    limit: float = inf
    note: str = None
    extra: Any = None


@dataclass
class LongStep(Step):
    hours: int = 0


@dataclass
class Job:
    name: str = ""
    limit: float = inf
    note: str = None
    day: date | None = None
    price: Decimal = Decimal(0)
    steps: list[Step] = field(default_factory=list)
    counts: dict[int, int] | None = None
    extra: Any = None


OWN_JSON = [
    Job(),
    Job(limit=-inf),
    Job(limit=nan),
    Job(limit="half"),
    Job(note='"NaN" Infinity -1e1000 \\', limit=nan),
    Job(day="2024-01-05"),
    Job(price=1.1),
    Job(counts={"1": 2}),
    Job(price=Decimal("NaN")),
    Job(steps=[Step(limit=nan)]),
    Job(steps=[{"name": "a"}]),
    Job(extra={"a": [nan, inf]}),
]
NOT_RESTORED = [
    (Job(extra=[Decimal(1)]), "/extra/0"),
    (Job(extra={1}), "/extra"),
    (Job(extra={1: 2}), "/extra"),
    (Job(extra=date.min), "/extra"),
    (Job(extra=Step(note="")), "/extra"),
    (Job(limit=date.min), "/limit"),
    (Job(steps=[LongStep()]), "/steps/0/hours"),
    (Job(steps=[Step(extra=Decimal(1))]), "/steps/0/extra"),
]


@pytest.mark.parametrize("job", OWN_JSON + [job for job, _ in NOT_RESTORED], ids=repr)
def test_an_untouched_field_comes_back(job):
    renamed = replace(job, name="b")
    results = [
        mp.merge_patch(job, {"name": "b"}),
        mp.merge_patch(job, {"name": "b"}, strict_types=True),
        mp.apply_patch(job, [{"op": "replace", "path": "/name", "value": "b"}]),
        mp.merge3(job, job, renamed),
        mp.merge3(job, renamed, job),
    ]
    assert {repr(result) for result in results} == {repr(renamed)}


@pytest.mark.parametrize("job", OWN_JSON, ids=repr)
def test_nor_does_it_block_a_diff(job):
    assert mp.merge_patch_diff(job, replace(job, name="b")) == {"name": "b"}


@pytest.mark.parametrize(("job", "path"), NOT_RESTORED, ids=repr)
def test_a_value_that_would_be_lost_blocks_a_change_to_its_field(job, path):
    name = path.split("/")[1]
    with pytest.raises(mp.InvalidJSON, match="argument 1 is not JSON") as caught:
        mp.merge_patch(job, {name: None})
    assert caught.value.path == path
    with pytest.raises(mp.InvalidJSON, match="argument 2 is not JSON"):
        mp.merge_patch(Job(), job)
    with pytest.raises(mp.InvalidJSON) as caught:
        mp.diff({"job": job}, {})
    assert caught.value.path == f"/job{path}"


def test_such_a_value_in_an_element():
    job = Job(steps=[Step("a", extra=Decimal(1)), Step("b")])
    first, second = ([{"op": "replace", "path": f"/steps/{n}/name", "value": "x"}] for n in (0, 1))
    assert mp.apply_patch(job, second).steps == [job.steps[0], Step("x")]
    with pytest.raises(mp.InvalidJSON, match='would not restore the Decimal at "/steps/0/extra"'):
        mp.apply_patch(job, first)
    patched = mp.merge_patch(job, {"steps": [{"name": "a", "limit": 1}]}, keyed={"/steps": "name"})
    assert patched.steps[0] == Step("a", 1, extra=Decimal(1))


def test_two_sides_that_differ_only_in_such_a_value():
    with pytest.raises(mp.InvalidJSON, match="argument 3 is not JSON"):
        mp.merge3(Job(extra="1"), Job(extra="1"), Job(extra=Decimal(1)))


@pytest.mark.parametrize(
    ("patch", "error", "path"),
    [
        ({"limit": "half"}, mp.TypeMismatch, "/limit"),
        ({"limit": inf}, mp.InvalidJSON, "/limit"),
        ({"note": 1}, mp.TypeMismatch, "/note"),
        ({"steps": [{"name": "new", "note": None}]}, mp.TypeMismatch, "/steps/0/note"),
        ({"steps": [{"name": "new", "limit": "half"}]}, mp.TypeMismatch, "/steps/0/limit"),
        ({"steps": [Step("new")]}, mp.TypeMismatch, "/steps/0/note"),
        ({"steps": [{"nmae": ""}]}, mp.TypeMismatch, "/steps/0/nmae"),
        ({"a/b": 1}, mp.TypeMismatch, "/a~1b"),
        ({"name": b"hi"}, mp.TypeMismatch, "/name"),
        ([], mp.TypeMismatch, ""),
    ],
)
def test_a_touched_field_is_checked(patch, error, path):
    with pytest.raises(error) as caught:
        mp.merge_patch(Job(steps=[Step(limit="half")]), patch)
    assert caught.value.path == path


@dataclass
class Seeded:
    seed: InitVar[int] = 0


@dataclass
class Total:
    prices: list[int]
    total: int = field(init=False)
    note: str = None

    def __post_init__(self):
        self.total = sum(self.prices)


def test_what_stays_refused_has_a_path():
    (stale := Total([1])).total = 9
    for target, path in (stale, "/total"), (Seeded(), "/seed"), (Job(extra=[object()]), "/extra/0"):
        with pytest.raises(mp.InvalidJSON) as caught:
            mp.merge_patch(target, {})
        assert caught.value.path == path


def test_infinity_and_nan_can_be_replaced_and_reported():
    assert mp.merge_patch(Job(limit=nan), {"limit": 1.5}, strict_types=True).limit == 1.5
    [change] = mp.changes(Job(), Job(limit=nan))
    assert change["old"] == inf and isnan(change["new"])
    with pytest.raises(mp.MergeConflict) as caught:
        mp.merge3(Job(), Job(limit=nan), Job(limit=-inf))
    [conflict] = caught.value.conflicts
    assert (conflict["base"], conflict["theirs"]) == (inf, -inf) and isnan(conflict["ours"])

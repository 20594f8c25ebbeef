"""Deciding which parts of an old and a new container correspond."""

import operator
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from itertools import pairwise, zip_longest
from typing import Any, NamedTuple, TypeAlias

from .document import Node, kind
from .equality import canonical

Pair: TypeAlias = tuple[int | None, int | None, int]
"""An element's index in the old array, in the new one, and in the array as it stands after the
earlier changes. None means absent. An element that is in both arrays may still be unchanged."""

# The search for the fewest edits takes time that is quadratic in their number, so it gives up after
# a linear number of steps. These allow some hundreds of scattered edits among 100,000 elements.
_SEARCH_STEPS_PER_ELEMENT = 4
_SEARCH_STEPS_AT_LEAST = 1_000


def changed_members(
    old: dict[str, Node], new: dict[str, Node]
) -> Iterator["tuple[str, Node | None, Node | None]"]:
    for key, value in old.items():
        if value != new.get(key):
            yield key, value, new.get(key)
    for key, value in new.items():
        if key not in old:
            yield key, None, value


def changed_elements(
    old: list[Node], new: list[Node], equal: Callable[[Node, Node], bool]
) -> Iterator[Pair]:
    """The elements that were removed, added or edited, in order."""
    offset, old, new = _trim(old, new, operator.eq)
    # Trim elements that differ only in spelling too. The caller compares a single pair itself.
    if len(old) > 1 or len(new) > 1:
        more, old, new = _trim(old, new, equal)
        offset += more
    runs = _common_runs(old, new)
    if runs is None:
        runs = _runs_in_a_much_edited_array(old, new)
    for old_gap, new_gap in _gaps(runs, len(old), len(new), offset):
        for old_at, new_at in zip_longest(old_gap, new_gap):
            yield old_at, new_at, new_gap.stop if new_at is None else new_at


def _runs_in_a_much_edited_array(old: list[Node], new: list[Node]) -> list["_Run"]:
    """The runs that `align` finds, unless no alignment at all gives a shorter diff."""
    identities = list(map(canonical, old)), list(map(canonical, new))
    runs = [_Run(old_at, new_at, 1) for old_at, new_at in align(*identities).kept.items()]

    def edit_count(runs: list[_Run]) -> int:
        count = 0
        for old_gap, new_gap in _gaps(runs, len(old), len(new)):
            count += abs(len(old_gap) - len(new_gap))
            for old_at, new_at in zip(old_gap, new_gap, strict=False):
                if identities[0][old_at] != identities[1][new_at]:
                    # To turn one record into another takes several operations, not one.
                    count += 2 if kind(old[old_at]) in ("object", "array") else 1
        return count

    return min(runs, [], key=edit_count)


def _gaps(
    runs: list["_Run"], old_length: int, new_length: int, offset: int = 0
) -> Iterator[tuple[range, range]]:
    """The indexes that lie between the runs in each array, with an offset added to them."""
    old_at = new_at = offset
    for run in [*runs, _Run(old_length, new_length, 0)]:
        old_end, new_end = offset + run.old_start, offset + run.new_start
        yield range(old_at, old_end), range(new_at, new_end)
        old_at, new_at = old_end + run.length, new_end + run.length


def longest_rise(numbers: Sequence[int]) -> list[int]:
    """The indexes of as many numbers as possible that are in rising order. It takes n log n."""
    # For each length, `ends` has the index of the lowest number that ends a rise of that length.
    ends: list[int] = []
    previous: list[int | None] = []
    for index, number in enumerate(numbers):
        length = bisect_left(ends, number, key=numbers.__getitem__)
        previous.append(ends[length - 1] if length else None)
        ends[length : length + 1] = [index]
    rise = ends[-1:]
    while rise and (before := previous[rise[-1]]) is not None:
        rise.append(before)
    return rise[::-1]


class Alignment(NamedTuple):
    kept: dict[int, int]
    """For each old element that is still there, its old index and its new one, in order."""
    gave_up: bool
    """Whether the search gave up among repeated elements, so that `kept` may lack some."""


def align(old: Sequence[Hashable], new: Sequence[Hashable]) -> Alignment:
    """Find the elements that both arrays keep, given an identity for each element.

    A diff only has to be short, but here a missed element could send an edit to the wrong place.
    So we first match the elements that occur once in each array, which leave no doubt, and then
    search the gaps between them. That also keeps each search small.
    """
    in_old, in_new = Counter(old), Counter(new)
    old_singles = [at for at, item in enumerate(old) if in_old[item] == in_new[item] == 1]
    new_singles = [at for at, item in enumerate(new) if in_old[item] == in_new[item] == 1]
    singles = _match_singles([old[at] for at in old_singles], [new[at] for at in new_singles])
    certain = [(old_singles[left], new_singles[right]) for left, right in singles.items()]

    kept, gave_up = {}, False
    ends = [(-1, -1), *certain, (len(old), len(new))]
    for (old_at, new_at), (old_end, new_end) in pairwise(ends):
        if old_at >= 0:
            kept[old_at] = new_at
        if old_end > old_at + 1 and new_end > new_at + 1:
            gap = _search(old[old_at + 1 : old_end], new[new_at + 1 : new_end])
            kept.update({old_at + 1 + left: new_at + 1 + right for left, right in gap.kept.items()})
            gave_up |= gap.gave_up
    return Alignment(kept, gave_up)


def _match_singles(old: Sequence[Hashable], new: Sequence[Hashable]) -> dict[int, int]:
    """Align two orders of the same distinct elements: by the fewest edits, or the fewest moves."""
    kept, gave_up = _search(old, new)
    if not gave_up:
        return kept
    in_new = {item: at for at, item in enumerate(new)}
    new_indexes = [in_new[item] for item in old]
    return {at: new_indexes[at] for at in longest_rise(new_indexes)}


def _search(old: Sequence[Hashable], new: Sequence[Hashable]) -> Alignment:
    head, old_middle, new_middle = _trim(old, new, operator.eq)
    runs = [] if set(old_middle).isdisjoint(new_middle) else _common_runs(old_middle, new_middle)
    kept = {at: at for at in range(head)}
    for run in runs or []:
        for step in range(head, head + run.length):
            kept[run.old_start + step] = run.new_start + step
    for at in range(head + len(old_middle), len(old)):
        kept[at] = at + len(new) - len(old)
    return Alignment(kept, gave_up=runs is None)


def trim_equal_ends(old: list[Node], new: list[Node]) -> tuple[list[Node], list[Node]]:
    """Two arrays without the first and last elements that they share byte for byte."""
    return _trim(old, new, operator.eq)[1:]


def _trim(old: Any, new: Any, same: Callable[[Any, Any], bool]) -> tuple[int, Any, Any]:
    """Drop the common head and tail. Returns the length of the head, and the two middles."""
    shorter = min(len(old), len(new))
    head = tail = 0
    while head < shorter and same(old[head], new[head]):
        head += 1
    while head + tail < shorter and same(old[-1 - tail], new[-1 - tail]):
        tail += 1
    return head, old[head : len(old) - tail], new[head : len(new) - tail]


class _Run(NamedTuple):
    """Consecutive elements that both arrays share, with a link to the run before them."""

    old_start: int
    new_start: int
    length: int
    previous: "_Run | None" = None


def _common_runs(old: Sequence[object], new: Sequence[object]) -> list[_Run] | None:
    """The runs that the fewest edits leave in place, or None if the search gives up.

    This is Myers' algorithm, except that a replacement counts as one edit.
    """
    if min(len(old), len(new)) == 0:
        return []
    allowance = _SEARCH_STEPS_AT_LEAST + _SEARCH_STEPS_PER_ELEMENT * (len(old) + len(new))
    # A diagonal is an old index minus a new index. For each one, `furthest` has the old index that
    # this many edits can reach on it, and the last run on the way there.
    furthest: dict[int, tuple[int, _Run | None]] = {0: (-1, None)}
    unreached = (-2, None)
    edits = 0
    while allowance > 0:
        reached = {}
        for diagonal in range(max(-edits, -len(new)), min(edits, len(old)) + 1):
            # Take the edit that gets furthest: a replacement, a removal or an insertion.
            at, run = furthest.get(diagonal, unreached)
            at += 1
            if (removal := furthest.get(diagonal - 1, unreached))[0] + 1 > at:
                at, run = removal[0] + 1, removal[1]
            if (insertion := furthest.get(diagonal + 1, unreached))[0] > at:
                at, run = insertion
            start, end = at, min(len(old), len(new) + diagonal)
            while at < end and old[at] == new[at - diagonal]:
                at += 1
            if at > start:
                run = _Run(start, start - diagonal, at - start, run)
            if at >= end and diagonal == len(old) - len(new):
                return _in_order(run)
            reached[diagonal] = min(at, end), run
            allowance -= 1 + at - start
        furthest = reached
        edits += 1
    return None


def _in_order(last: _Run | None) -> list[_Run]:
    runs = []
    while last:
        runs.append(last)
        last = last.previous
    return runs[::-1]

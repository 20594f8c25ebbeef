"""Deciding which parts of an old and a new container correspond."""

import operator
from collections.abc import Callable, Iterator
from typing import NamedTuple, TypeAlias

from .document import Node

Change: TypeAlias = "tuple[str | int, Node | None, Node | None]"
"""A key or index with its old and new value. None means absent; two values may yet be equal."""

# The search for the fewest edits is quadratic in their number, so it gets a linear allowance:
# enough for some hundreds of scattered edits among 100,000 distinct elements.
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
) -> Iterator[Change]:
    """Each index allows for the changes before it."""
    offset, old, new = _trim(old, new, operator.eq)
    if len(old) > 1 or len(new) > 1:  # A lone pair is compared by the caller anyway.
        more, old, new = _trim(old, new, equal)
        offset += more
    old_at = new_at = 0
    for run in [*_common_runs(old, new), _Run(len(old), len(new), 0)]:
        while old_at < run.old_start or new_at < run.new_start:
            before = old[old_at] if old_at < run.old_start else None
            after = new[new_at] if new_at < run.new_start else None
            yield offset + new_at, before, after
            old_at += before is not None
            new_at += after is not None
        old_at += run.length
        new_at += run.length


def _trim(
    old: list[Node], new: list[Node], same: Callable[[Node, Node], bool]
) -> tuple[int, list[Node], list[Node]]:
    """Drop the common head and tail. Returns the length of the head, and the two middles."""
    shorter = min(len(old), len(new))
    head = tail = 0
    while head < shorter and same(old[head], new[head]):
        head += 1
    while head + tail < shorter and same(old[-1 - tail], new[-1 - tail]):
        tail += 1
    return head, old[head : len(old) - tail], new[head : len(new) - tail]


class _Run(NamedTuple):
    """A stretch that is spelled alike in both arrays, and the one before it."""

    old_start: int
    new_start: int
    length: int
    previous: "_Run | None" = None


def _common_runs(old: list[Node], new: list[Node]) -> list[_Run]:
    """Myers' shortest-edit search, with replacement as a single edit. Empty if it gives up."""
    if min(len(old), len(new)) == 0:
        return []
    allowance = _SEARCH_STEPS_AT_LEAST + _SEARCH_STEPS_PER_ELEMENT * (len(old) + len(new))
    # For each diagonal (old index - new index): how far in `old` it has come, and by which runs.
    furthest: dict[int, tuple[int, _Run | None]] = {0: (-1, None)}
    unreached = (-2, None)
    edits = 0
    while allowance > 0:
        reached = {}
        for diagonal in range(max(-edits, -len(new)), min(edits, len(old)) + 1):
            at, run = furthest.get(diagonal, unreached)
            at += 1  # Replace an element,
            if (removal := furthest.get(diagonal - 1, unreached))[0] + 1 > at:
                at, run = removal[0] + 1, removal[1]  # or remove one,
            if (insertion := furthest.get(diagonal + 1, unreached))[0] > at:
                at, run = insertion  # or insert one.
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
    return []


def _in_order(last: _Run | None) -> list[_Run]:
    runs = []
    while last:
        runs.append(last)
        last = last.previous
    return runs[::-1]

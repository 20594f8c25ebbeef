"""The three-way merge. It changes none of its documents."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeAlias

from ..array_rules import ArrayRule
from ..document import MAX_DEPTH, NULL, Node, kind, too_deep
from ..equality import Comparisons
from ..keyed.order import merged_order, shared_orders
from ..keyed.records import Records
from ..options import Merge3Options
from ..places import Place
from .conflicts import Conflicts, Version
from .sequence import plan_merge

Parts: TypeAlias = dict[str, Node]
"""An object's members by their keys, or an array's elements by their identities."""


def merge3(base: Node, ours: Node, theirs: Node, options: Merge3Options) -> Node:
    merger = _Merger(options)
    result = merger.merge(base, ours, theirs, ())
    if merger.conflicts.listed and options.conflicts == "error":
        raise merger.conflicts.as_error()
    assert result is not None  # All three documents are present, so the result is too.
    return result


def conflicts(base: Node, ours: Node, theirs: Node, options: Merge3Options) -> Node:
    merger = _Merger(options)
    merger.merge(base, ours, theirs, ())
    return merger.conflicts.as_json()


class _Merger:
    def __init__(self, options: Merge3Options) -> None:
        self.rules, self.keyed = options.rules, options.keyed
        self.conflicts = Conflicts(options)
        self.seen = Comparisons()

    def merge(self, base: Version, ours: Version, theirs: Version, place: Place) -> Version:
        """Merge the three versions of one value. The first case that fits decides."""
        if self.equal(ours, theirs) or self.equal(theirs, base):
            return ours
        if self.equal(ours, base):
            return theirs
        if self.keyed:
            for document, version in enumerate((base, ours, theirs), 1):
                self.keyed.check(version, place, document)
        if objects := _all_of_kind("object", {} if base is None else base, ours, theirs):
            return self.merge_parts(list(map(self.seen.open, objects)), place, str)
        if lists := self.as_keyed_lists(base, ours, theirs, place):
            order = self.winning_order(lists, place)
            records = [side.by_identity() for side in lists]
            merged = self.merge_parts(records, place, partial(_record_step, lists))
            order = merged_order(order, lists[1].indexes, lists[2].indexes, merged.keys())
            return [merged[identity] for identity in order]
        rule = self.rules.at(place)
        if rule.arrays == "sequence" and (sequences := _all_of_kind("array", base, ours, theirs)):
            return self.merge_sequences(sequences, place)
        if lists := self.as_identified_arrays(base, ours, theirs, rule):
            records = [side.by_identity() for side in lists]
            return list(self.merge_parts(records, place, partial(_index, lists)).values())
        if self.keyed and _all_of_kind("array", ours, theirs):
            self.keyed.refuse_as_one_value(place)
        return ours if self.conflicts.add(place, base, ours, theirs) == "ours" else theirs

    def merge_parts(
        self, sides: list[Parts], place: Place, step: Callable[[str], str | int]
    ) -> Parts:
        """The parts keep the order of `ours`. Those that only `theirs` has go at the end.

        `step` turns the name of a part into its key or index.
        """
        if len(place) >= MAX_DEPTH:
            raise too_deep()
        base, ours, theirs = sides
        merged = {}
        for name in ours | theirs:
            inner = (*place, step(name))
            value = self.merge(base.get(name), ours.get(name), theirs.get(name), inner)
            if value is not None:
                merged[name] = value
        return merged

    def winning_order(self, lists: list[Records], place: Place) -> list[str]:
        """The order of the records that all three lists have. It merges as one value does."""
        base, ours, theirs = shared_orders(*[side.indexes for side in lists])
        if theirs in (base, ours):
            return ours
        if ours == base:
            return theirs
        winner = self.conflicts.add(place, *[list[Node](side.keys) for side in lists])
        return ours if winner == "ours" else theirs

    def merge_sequences(self, arrays: list[Node], place: Place) -> Node:
        """Start from our array, and replace each stretch in which they have something to add."""
        if len(place) >= MAX_DEPTH:
            raise too_deep()
        base, ours, theirs = map(self.seen.open, arrays)
        winner = self.conflicts.winner(place, ours, theirs)
        plan, is_conflict = plan_merge(base, ours, theirs, winner)
        earlier_conflicts = len(self.conflicts.listed)
        merged: list[Any] = []
        done = 0
        for stretch, verdict in plan:
            merged += ours[done : stretch.ours.start]
            done = stretch.ours.stop
            if verdict == "inside":
                old, our, their = (part.start for part in stretch)
                merged.append(self.merge(base[old], ours[our], theirs[their], (*place, our)))
            else:
                merged += theirs[stretch.theirs] if verdict == "theirs" else ours[stretch.ours]
        merged += ours[done:]
        if is_conflict and not self.conflicts.settlement(place, ours, theirs):
            # The conflict at the array covers any that were found inside its elements.
            del self.conflicts.listed[earlier_conflicts:]
            self.conflicts.add(place, *arrays)
        return merged

    def equal(self, left: Version, right: Version) -> bool:
        return left is right if left is None or right is None else self.seen.equal(left, right)

    def as_keyed_lists(
        self, base: Version, ours: Version, theirs: Version, place: Place
    ) -> list[Records]:
        """Empty unless a pattern matches and both sides are lists. Base may be absent or null."""
        if not self.keyed or not self.keyed.at(place):
            return []
        arrays = _all_of_kind("array", [] if base is None or base == NULL else base, ours, theirs)
        return [self.keyed.records(self.seen.open(x), place, at) for at, x in enumerate(arrays, 1)]

    def as_identified_arrays(
        self, base: Version, ours: Version, theirs: Version, rule: ArrayRule
    ) -> list[Records]:
        """Empty unless the rule gives every element an identity that is unique in its array."""
        if rule.arrays not in ("set", "by_key"):
            return []
        arrays = _all_of_kind("array", [] if base is None else base, ours, theirs)
        lists = [Records(self.seen.open(array), rule.key) for array in arrays]
        return lists if all(side.are_distinct for side in lists) else []


def _holder(lists: list[Records], identity: str) -> Records:
    """A record's place is where ours has it, or where base had it if we deleted it."""
    base, ours, theirs = lists
    return ours if identity in ours.indexes else base if identity in base.indexes else theirs


def _index(lists: list[Records], identity: str) -> int:
    return _holder(lists, identity).indexes[identity]


def _record_step(lists: list[Records], identity: str) -> int:
    return _holder(lists, identity).step(_index(lists, identity))


def _all_of_kind(wanted: str, *sides: Version) -> list[Node]:
    found = [side for side in sides if side is not None and kind(side) == wanted]
    return found if len(found) == len(sides) else []

"""Finding the differences between two documents, in an order in which they can be applied."""

from collections.abc import Iterable
from typing import NamedTuple, TypeAlias

from msgspec import Raw

from ..align import Pair, changed_elements, changed_members
from ..document import MAX_DEPTH, Node, encode, kind, too_deep
from ..equality import Comparisons
from ..keyed.order import fewest_moves, shared_orders
from ..keyed.records import Records
from ..options import DiffOptions
from ..places import Place
from .essence import essence, is_ignored, may_differ_from_essence
from .pairing import additions_and_edits, removals, set_pairs, unordered_pairs


class Where(NamedTuple):
    """A value's place in three documents. They differ only in their indexes."""

    old: Place = ()
    new: Place = ()
    now: Place = ()
    """Its place after the earlier differences have been applied to the old document."""

    def inside(self, old: str | int, new: str | int, now: str | int) -> "Where":
        return Where((*self.old, old), (*self.new, new), (*self.now, now))


class Difference(NamedTuple):
    where: Where
    old: "Node | None"
    """None means that there is no value. A move has neither an old one nor a new one."""
    new: "Node | None"
    moved_from: Place | None = None
    """For a move, the place that it leaves, after the earlier differences have been applied."""

    @property
    def op(self) -> str:
        if self.moved_from is not None:
            return "move"
        return "add" if self.old is None else "remove" if self.new is None else "replace"


Candidates: TypeAlias = Iterable[Difference]
"""The moves inside a container, and the values in it that may have changed."""


def differences(old: Node, new: Node, options: DiffOptions) -> list[Difference]:
    return differences_in(Difference(Where(), old, new), options, Comparisons())


def differences_in(part: Difference, options: DiffOptions, seen: Comparisons) -> list[Difference]:
    """The differences inside one part of two documents. `seen` says which values are equal."""
    finder = _Finder(options, seen)
    finder.compare(part)
    return finder.found


class _Finder:
    def __init__(self, options: DiffOptions, seen: Comparisons) -> None:
        self.options, self.keyed = options, options.keyed
        self.found: list[Difference] = []
        self.seen = seen

    def compare(self, candidate: Difference) -> None:
        where, old, new, moved_from = candidate
        if self.options.ignore and is_ignored(where.new, self.options):
            return
        if self.keyed and moved_from is None:
            # Two lists that differ only in spelling are not looked into, and so are not checked.
            if old and new and self.keyed.at(where.new) and self.seen.equal(old, new):
                return
            self.keyed.check(old, where.old, 1)
            self.keyed.check(new, where.new, 2)
        if old is None or new is None:
            self.found.append(candidate)
        elif (inside := self.candidates(old, new, where)) is not None:
            if len(where.new) >= MAX_DEPTH:
                raise too_deep()
            for inner in inside:
                self.compare(inner)
        elif not self.are_alike(old, new, where.new):
            self.found.append(candidate)

    def are_alike(self, old: Node, new: Node, place: Place) -> bool:
        if kind(old) == kind(new) == "array":
            old, new = essence(old, place, self.options), essence(new, place, self.options)
        return self.seen.equal(old, new)

    def candidates(self, old: Node, new: Node, where: Where) -> Candidates | None:
        """None if the two values are compared whole."""
        old_kind = kind(old)
        if old_kind not in ("object", "array") or kind(new) != old_kind:
            return None
        inside = _in_objects if old_kind == "object" else self.in_arrays
        return inside(self.seen.open(old), self.seen.open(new), where)

    def in_arrays(self, old: list[Node], new: list[Node], where: Where) -> Candidates | None:
        """None if their rule takes the arrays as one value."""
        if self.options.ignore and is_ignored((*where.new, 0), self.options):
            return []
        if self.keyed and self.keyed.at(where.new):
            in_old = self.keyed.records(old, where.old, 1)
            return _in_keyed_lists(in_old, self.keyed.records(new, where.new, 2), where)
        rule = self.options.rules.at(where.new)
        if rule.arrays == "by_key":
            return _by_key(Records(old, rule.key), Records(new, rule.key), where)
        if rule.arrays == "replace":
            return None
        essences = old, new
        if may_differ_from_essence(where.new, self.options):
            essences = self.essences(old, where.new), self.essences(new, where.new)
        if rule.arrays == "set":
            return _at_pairs(old, new, set_pairs(*essences), where)
        return _at_pairs(old, new, changed_elements(*essences, self.seen.equal), where)

    def essences(self, items: list[Node], place: Place) -> list[Node]:
        return [Raw(encode(essence(x, (*place, at), self.options))) for at, x in enumerate(items)]


def _in_objects(old: dict[str, Node], new: dict[str, Node], where: Where) -> Candidates:
    for name, before, after in changed_members(old, new):
        yield Difference(where.inside(name, name, name), before, after)


def _at_pairs(old: list[Node], new: list[Node], pairs: Iterable[Pair], where: Where) -> Candidates:
    for old_at, new_at, now in pairs:
        before = None if old_at is None else old[old_at]
        after = None if new_at is None else new[new_at]
        if before != after:
            steps = now if old_at is None else old_at, now if new_at is None else new_at, now
            yield Difference(where.inside(*steps), before, after)


def _in_records(old: Records, new: Records, pairs: Iterable[Pair], where: Where) -> Candidates:
    """Like `_at_pairs`, but each index carries its record's key."""
    keyed_pairs = (
        (_step(old, old_at), _step(new, new_at), now)
        for old_at, new_at, now in pairs
        if old_at is None or new_at is None or old.elements[old_at] != new.elements[new_at]
    )
    return _at_pairs(old.elements, new.elements, keyed_pairs, where)


def _step(records: Records, index: int | None) -> int | None:
    return None if index is None else records.step(index)


def _by_key(old: Records, new: Records, where: Where) -> Candidates | None:
    """As in the three-way merge, an array that lacks a key or repeats one is a single value."""
    if not (old.are_distinct and new.are_distinct):
        return None
    return _in_records(old, new, unordered_pairs(old.indexes, new.indexes), where)


def _in_keyed_lists(old: Records, new: Records, where: Where) -> Candidates:
    old_order, new_order = shared_orders(old.indexes, new.indexes)
    yield from _in_records(old, new, removals(old.indexes, new.indexes), where)
    for identity, source, target in fewest_moves(old_order, new_order):
        moved = where.inside(old.indexes[identity], new.step(new.indexes[identity]), target)
        yield Difference(moved, None, None, moved_from=(*where.now, source))
    pairs = additions_and_edits(old.indexes, new.indexes, new_order)
    yield from _in_records(old, new, pairs, where)

"""The three-way merge. It changes none of its documents. None stands for an absent value."""

from typing import Any, TypeAlias

from ...errors import MergeConflict, quoted
from ..array_rules import ArrayRule
from ..document import MAX_DEPTH, Node, kind, members, string_node, string_value, too_deep
from ..equality import Comparisons
from ..options import Merge3Options
from ..pointer import Pointer, spell
from .sequence import Verdict, plan_merge

Version: TypeAlias = "Node | None"
"""What base, ours or theirs has at one place."""
Parts: TypeAlias = dict[str, Node]
"""An object's members by their keys, or an array's elements by their identities."""


def merge3(base: Node, ours: Node, theirs: Node, options: Merge3Options) -> Node:
    merger = _Merger(options)
    result = merger.merge(base, ours, theirs, ())
    if (count := len(merger.conflicts)) and options.conflicts == "error":
        first = string_value(members(merger.conflicts[0])["path"])
        raise MergeConflict(
            f"conflicts with argument 2 at {quoted(first)} "
            f"({count} conflict{'s' * (count > 1)} in all)"
        )
    assert result is not None  # All three documents are present, so the result is too.
    return result


def conflicts(base: Node, ours: Node, theirs: Node, options: Merge3Options) -> Node:
    merger = _Merger(options)
    merger.merge(base, ours, theirs, ())
    return merger.conflicts


class _Merger:
    def __init__(self, options: Merge3Options) -> None:
        self.options = options
        self.conflicts: list[Node] = []
        self.seen = Comparisons()

    def merge(self, base: Version, ours: Version, theirs: Version, path: Pointer) -> Version:
        """Merge the three versions of one value. The first case that fits decides."""
        if self.equal(ours, theirs) or self.equal(theirs, base):
            return ours
        if self.equal(ours, base):
            return theirs
        if objects := self.as_objects(base, ours, theirs):
            return self.merge_parts(*objects, path, tokens={})
        rule = self.options.rules.at(path)
        if rule.arrays == "sequence" and (sequences := _all_of_kind("array", base, ours, theirs)):
            return self.merge_sequences(sequences, path)
        if arrays := self.as_identified_arrays(base, ours, theirs, rule):
            in_base, in_ours, _ = arrays
            indexes = {key: str(at) for side in (in_base, in_ours) for at, key in enumerate(side)}
            return list(self.merge_parts(*arrays, path, tokens=indexes).values())
        self.add_conflict(path, base, ours, theirs)
        return theirs if self.options.conflicts == "theirs" else ours

    def add_conflict(self, path: Pointer, base: Version, ours: Version, theirs: Version) -> None:
        sides = {"path": string_node(spell(path)), "base": base, "ours": ours, "theirs": theirs}
        self.conflicts.append({name: node for name, node in sides.items() if node is not None})

    def merge_parts(
        self, base: Parts, ours: Parts, theirs: Parts, path: Pointer, tokens: dict[str, str]
    ) -> Parts:
        """The parts keep the order of `ours`. Those that only `theirs` has go at the end."""
        if len(path) >= MAX_DEPTH:
            raise too_deep()
        merged = {}
        for key in ours | theirs:
            place = (*path, tokens.get(key, key))
            value = self.merge(base.get(key), ours.get(key), theirs.get(key), place)
            if value is not None:
                merged[key] = value
        return merged

    def merge_sequences(self, arrays: list[Node], path: Pointer) -> Node:
        """Start from our array, and replace each stretch in which they have something to add."""
        if len(path) >= MAX_DEPTH:
            raise too_deep()
        base, ours, theirs = map(self.seen.open, arrays)
        winner: Verdict = "theirs" if self.options.conflicts == "theirs" else "ours"
        plan, is_conflict = plan_merge(base, ours, theirs, winner)
        earlier_conflicts = len(self.conflicts)
        merged: list[Any] = []
        done = 0
        for stretch, verdict in plan:
            merged += ours[done : stretch.ours.start]
            done = stretch.ours.stop
            if verdict == "inside":
                old, our, their = (part.start for part in stretch)
                merged.append(self.merge(base[old], ours[our], theirs[their], (*path, str(our))))
            else:
                merged += theirs[stretch.theirs] if verdict == "theirs" else ours[stretch.ours]
        merged += ours[done:]
        if is_conflict:
            # The conflict at the array covers any that were found inside its elements.
            del self.conflicts[earlier_conflicts:]
            self.add_conflict(path, *arrays)
        return merged

    def equal(self, left: Version, right: Version) -> bool:
        return left is right if left is None or right is None else self.seen.equal(left, right)

    def as_objects(
        self, base: Version, ours: Version, theirs: Version
    ) -> tuple[Parts, Parts, Parts] | None:
        sides = _all_of_kind("object", {} if base is None else base, ours, theirs)
        return tuple(map(self.seen.open, sides)) or None

    def as_identified_arrays(
        self, base: Version, ours: Version, theirs: Version, rule: ArrayRule
    ) -> tuple[Parts, Parts, Parts] | None:
        """None unless the rule gives every element an identity that is unique in its array."""
        sides = _all_of_kind("array", [] if base is None else base, ours, theirs)
        if rule.arrays not in ("set", "by_key") or not sides:
            return None
        identified: list[Any] = []
        for items in map(self.seen.open, sides):
            identified.append(parts := {rule.identity(item): item for item in items})
            if None in parts or len(parts) < len(items):
                return None
        return tuple(identified)


def _all_of_kind(wanted: str, *sides: Version) -> list[Node]:
    found = [side for side in sides if side is not None and kind(side) == wanted]
    return found if len(found) == len(sides) else []

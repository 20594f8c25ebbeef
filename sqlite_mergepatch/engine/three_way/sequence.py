"""The three-way merge of arrays whose order matters: diff3, with elements in place of lines.

An *anchor* is an element of base that both sides keep. Between two anchors lies a *stretch* of each
array. With the anchors in capitals:

    base      A  b  C        D  e
    ours      A  x  C        D  y
    theirs    A  b  C  p  q  D  z
                 |     |        +-- both changed it: a clash
                 |     +-- only they changed it: take theirs
                 +-- only we changed it: take ours

This module decides what becomes of each stretch. `merge3` then builds the result.
"""

from collections import Counter
from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from ..document import Node
from .lineage import BaseArray, EditedArray, Trait

Verdict: TypeAlias = Literal["ours", "theirs", "inside", "clash"]
"""Whose version of a stretch is taken. With "inside", it is one element that both sides edited."""


class Stretch(NamedTuple):
    base: slice
    ours: slice
    theirs: slice


Plan: TypeAlias = list[tuple[Stretch, Verdict]]
"""The stretches in order, each with its verdict. What lies between them is in all three arrays."""


def plan_merge(
    base: list[Node], ours: list[Node], theirs: list[Node], winner: Verdict
) -> tuple[Plan, bool]:
    """A plan in which `winner` takes each clash, and whether the array is a conflict."""
    judge = _Judge(base, ours, theirs)
    verdicts = [pair for stretch in judge.stretches() for pair in judge.verdicts(stretch)]
    is_conflict = any(verdict == "clash" for _, verdict in verdicts)
    plan = [(stretch, winner if verdict == "clash" else verdict) for stretch, verdict in verdicts]
    whole = Stretch(slice(0, len(base)), slice(0, len(ours)), slice(0, len(theirs)))
    # Among repeated values, edits in place can look like a shift. We cannot tell which was meant.
    if (in_place := judge.by_position(whole)) and judge.result(in_place) != judge.result(plan):
        return [(whole, winner)], True
    for merged, due, winners in judge.miscounts(plan, winner):
        is_conflict = True
        # The count may be the right one, the winner's, or one in between. Any other is one that
        # neither side meant, so the winner's whole array is taken.
        if not min(due, winners) <= merged <= max(due, winners):
            return [(whole, winner)], True
    return plan, is_conflict


class _Judge:
    def __init__(self, base: list[Node], ours: list[Node], theirs: list[Node]) -> None:
        self.base = BaseArray(base)
        self.ours, self.theirs = EditedArray(ours, self.base), EditedArray(theirs, self.base)

    def stretches(self) -> list[Stretch]:
        """Every stretch that has an element in at least one of the three arrays."""
        base, ours, theirs = self.base.identities, self.ours.identities, self.theirs.identities
        in_ours, in_theirs = self.ours.kept, self.theirs.kept
        anchors = [(at, in_ours[at], in_theirs[at]) for at in in_ours if at in in_theirs]
        anchors.append((len(base), len(ours), len(theirs)))
        found, earlier = list[Stretch](), set[str]()
        for before, after in pairwise([(-1, -1, -1), *anchors]):
            if (starts := (before[0] + 1, before[1] + 1, before[2] + 1)) != after:
                new = Stretch(*map(slice, starts, after))
                held = {*base[new.base], *ours[new.ours], *theirs[new.theirs]}
                # If the anchors' values also occur both before and after them, the anchors may be
                # misplaced, and one edit seen as two. So we join the two stretches.
                if found and held & earlier >= set(base[found[-1].base.stop : new.base.start]):
                    new = Stretch(*map(slice, [part.start for part in found.pop()], after))
                found.append(new)
                earlier |= held
        return found

    def verdicts(self, stretch: Stretch) -> Plan:
        """One verdict for the stretch, or else one for each of its positions."""
        if (verdict := self.verdict(stretch)) != "clash":
            return [(stretch, verdict)]
        # Positions tell nothing after an alignment gave up, or if equal values may have moved.
        base = self.base.identities[stretch.base]
        repeats = any(self.base.counts[identity] > 1 for identity in base)
        for side, part in (self.ours, stretch.ours), (self.theirs, stretch.theirs):
            if side.gave_up or (repeats and side.moved.keys() & {*base, *side.identities[part]}):
                return [(stretch, "clash")]
        return self.by_position(stretch) or [(stretch, "clash")]

    def by_position(self, stretch: Stretch) -> Plan | None:
        """A verdict for each position, if the three parts have one length and nothing clashes."""
        if len({part.stop - part.start for part in stretch}) > 1:
            return None
        cells = ([slice(at, at + 1) for at in range(part.start, part.stop)] for part in stretch)
        plan = [(position, self.verdict_at(position)) for position in map(Stretch, *cells)]
        return None if any(verdict == "clash" for _, verdict in plan) else plan

    def result(self, plan: Plan) -> list[object]:
        """The identities of the merged array. An element that both edited has both of its own."""
        merged, done = list[object](), 0
        for stretch, verdict in plan:
            ours = self.ours.identities[stretch.ours]
            theirs = self.theirs.identities[stretch.theirs]
            merged += self.ours.identities[done : stretch.ours.start]
            done = stretch.ours.stop
            if verdict == "inside":
                merged.append((ours, theirs))
            else:
                merged += theirs if verdict == "theirs" else ours
        return [*merged, *self.ours.identities[done:]]

    def verdict(self, stretch: Stretch) -> Verdict:
        base, ours = self.base.identities[stretch.base], self.ours.identities[stretch.ours]
        if self.theirs.identities[stretch.theirs] in (ours, base):
            return "ours"
        return "theirs" if ours == base else "clash"

    def verdict_at(self, position: Stretch) -> Verdict:
        """Where the sides changed one position differently, both must have edited its element."""
        if (verdict := self.verdict(position)) != "clash":
            return verdict
        base, ours, theirs = (part.start for part in position)
        changes = self.ours.changed_keys(ours, base), self.theirs.changed_keys(theirs, base)
        return "inside" if self.base.are_edits(base, *changes) else "clash"

    def miscounts(self, plan: Plan, winner: Verdict) -> Iterator[tuple[int, int, int]]:
        """For what the plan would lose or double: its count, the right count, and the winner's.

        To diff3, a move is a removal and an unrelated insertion. Say that we move an element and
        they delete it. The two removals agree and our insertion stands, so their deletion is lost.
        Counting shows that: if one side has as many of a thing as base, the result must have as
        many as the other side. We count telling members too, to follow a record that was edited.
        """
        in_base, in_ours, in_theirs, merged = (Counter[Trait]() for _ in range(4))
        labels = set[Trait]()
        for stretch, verdict in plan:
            labels.update(self.ours.labels(stretch.ours), self.theirs.labels(stretch.theirs))
            in_base.update(base := self.base.traits(stretch.base))
            in_ours.update(ours := self.ours.traits(stretch.ours))
            in_theirs.update(theirs := self.theirs.traits(stretch.theirs))
            merged.update(theirs if verdict == "theirs" else ours)
            if verdict == "inside":  # The element also gets their changes.
                merged.update(theirs)
                merged.subtract(base)
        for trait in {*in_base, *in_ours, *in_theirs}:
            was, our, their = in_base[trait], in_ours[trait], in_theirs[trait]
            due = our + their - was
            if was in (our, their) and merged[trait] != due and self.base.is_telling(trait):
                yield merged[trait], due, their if winner == "theirs" else our
            elif (was, our, their, merged[trait]) == (0, 1, 1, 2) and trait in labels:
                yield 2, 1, 1  # Both sides added one record, each in another place.

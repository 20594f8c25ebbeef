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

from collections.abc import Iterator
from itertools import pairwise
from typing import Literal, NamedTuple, TypeAlias

from .document import Node
from .lineage import Base, Side

Verdict: TypeAlias = Literal["ours", "theirs", "by_position", "clash"]


class Stretch(NamedTuple):
    base: slice
    ours: slice
    theirs: slice

    def positions(self) -> Iterator["Stretch"]:
        """Split a stretch whose three parts have one length into stretches of one element."""
        for offset in range(self.base.stop - self.base.start):
            yield Stretch(*(slice(part.start + offset, part.start + offset + 1) for part in self))


def judge_stretches(
    base: list[Node], ours: list[Node], theirs: list[Node]
) -> list[tuple[Stretch, Verdict]]:
    """The stretches in order, each with its verdict. What lies between them is in all three."""
    judge = _Judge(base, ours, theirs)
    verdicts = [(stretch, judge.verdict(stretch)) for stretch in judge.stretches()]
    return judge.with_disputed_moves(verdicts)


class _Judge:
    def __init__(self, base: list[Node], ours: list[Node], theirs: list[Node]) -> None:
        self.base = Base(base)
        self.ours, self.theirs = Side(ours, self.base), Side(theirs, self.base)

    def stretches(self) -> Iterator[Stretch]:
        """Every stretch that has an element in at least one of the three arrays."""
        in_ours, in_theirs = self.ours.kept, self.theirs.kept
        anchors = [(at, in_ours[at], in_theirs[at]) for at in in_ours if at in in_theirs]
        ends = len(self.base.elements), len(self.ours.elements), len(self.theirs.elements)
        for before, after in pairwise([(-1, -1, -1), *anchors, ends]):
            starts = before[0] + 1, before[1] + 1, before[2] + 1
            if starts != after:
                yield Stretch(*map(slice, starts, after))

    def identities(self, stretch: Stretch) -> tuple[list[str], list[str], list[str]]:
        return (
            self.base.identities[stretch.base],
            self.ours.identities[stretch.ours],
            self.theirs.identities[stretch.theirs],
        )

    def verdict(self, stretch: Stretch) -> Verdict:
        base, ours, theirs = self.identities(stretch)
        if theirs in (ours, base):
            return "ours"
        if ours == base:
            return "theirs"
        # After an alignment gave up, equal lengths say nothing about which elements correspond.
        if not len(base) == len(ours) == len(theirs) or self.ours.gave_up or self.theirs.gave_up:
            return "clash"
        return "by_position" if all(map(self.can_merge, stretch.positions())) else "clash"

    def can_merge(self, position: Stretch) -> bool:
        """Where the sides changed one position differently, both must have edited its element."""
        [base], [ours], [theirs] = self.identities(position)
        return len({base, ours, theirs}) < 3 or (
            self.ours.is_edit_of(position.ours.start, position.base.start)
            and self.theirs.is_edit_of(position.theirs.start, position.base.start)
        )

    def with_disputed_moves(
        self, verdicts: list[tuple[Stretch, Verdict]]
    ) -> list[tuple[Stretch, Verdict]]:
        """Make a clash of each stretch into which one side moved an element that both removed.

        To diff3, a move is a removal and an unrelated insertion. Say that we move an element and
        they delete it. The two removals agree and our insertion stands, so their deletion is lost.
        If they move it somewhere else instead, it appears twice.
        """
        removed_by_both: set[int] = set()
        for stretch, verdict in verdicts:
            for part in _merged_parts(stretch, verdict):
                base, ours, theirs = self.identities(part)
                if ours == theirs:
                    removed_by_both.update(_missing_from({*ours}, base, part.base.start))
        if not removed_by_both:
            return verdicts
        checked: list[tuple[Stretch, Verdict]] = []
        for stretch, verdict in verdicts:
            parts = _merged_parts(stretch, verdict)
            is_disputed = any(self.moved_in(part) & removed_by_both for part in parts)
            checked.append((stretch, "clash" if is_disputed else verdict))
        return checked

    def moved_in(self, part: Stretch) -> set[int]:
        """The indexes in base of the elements that one side, but not the other, brought here."""
        base, ours, theirs = self.identities(part)
        origins: set[int] = set()
        for index in _missing_from({*base, *theirs}, ours, part.ours.start):
            origins |= self.ours.origins(index)
        for index in _missing_from({*base, *ours}, theirs, part.theirs.start):
            origins |= self.theirs.origins(index)
        return origins


def _merged_parts(stretch: Stretch, verdict: Verdict) -> list[Stretch]:
    """The parts of a stretch that each merge as a whole. A clash has none."""
    if verdict == "by_position":
        return list(stretch.positions())
    return [] if verdict == "clash" else [stretch]


def _missing_from(others: set[str], identities: list[str], first_index: int) -> list[int]:
    return [at for at, identity in enumerate(identities, first_index) if identity not in others]

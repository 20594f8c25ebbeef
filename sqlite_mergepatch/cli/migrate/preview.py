"""What a dry run shows: the first changes in full, and a summary of all of them by path."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from msgspec import Raw

from ...engine.diff import Difference, as_operations, differences
from ...engine.document import NULL, Node, WrittenKey, encode, kind
from ...engine.pointer import spell
from ...engine.spelling import with_first_duplicates
from ...errors import FAILURES, printable
from ..terminal import one_line
from .column import Column, Key

_SAMPLE_ROWS = 5

# Rows may have keys of their own, so the summary needs bounds. Those on lines apply separately to
# the changes that lose something and to the rest, so that neither can crowd out the other.
_MOST_LINES_KEPT = 5_000
_MOST_LINES_SHOWN = 40
_LONGEST_PATH = 200


class Change(NamedTuple):
    """One line of the summary."""

    operation: str
    path: str
    note: str

    @property
    def is_loss(self) -> bool:
        """Only a change of type, or a mended row, has a note."""
        return self.operation == "remove" or bool(self.note)


@dataclass
class Tally:
    first_row: str
    rows: int = 0


class Preview:
    def __init__(self, column: Column) -> None:
        self.column = column
        self.sample: list[str] = []
        self._losses: dict[Change, Tally] = {}
        self._others: dict[Change, Tally] = {}
        self._losses_left_out = self._others_left_out = 0

    def add(self, key: Key, stored: "Node | None", text: bytes, written: list[WrittenKey]) -> None:
        """Note a row that would change. `stored` is None if the stored value was not JSON."""
        new = Raw(text)
        if stored is None:
            found: list[Difference] = [((), NULL, new)]
            changes = [Change("mended", "", "was not JSON")]
        else:
            found = _differences(stored, new, any(name.duplicates for name in written))
            changes = list(dict.fromkeys(map(_as_change, found)))
        if len(self.sample) < _SAMPLE_ROWS:
            operations = encode(as_operations(found)).decode()
            self.sample.append(one_line(f"{self.column.row_name(key)}: {operations}"))
        for change in changes:
            self._count(change, key)

    def print_summary(self) -> None:
        losses, losses_left_out = _most_common(self._losses)
        others, others_left_out = _most_common(self._others)
        losses_left_out += self._losses_left_out
        left_out = losses_left_out + others_left_out + self._others_left_out
        if not losses and not others:
            return
        lines = ["what would change:"]
        width = min(40, max(len(_shown(change.path)) for change, _ in losses + others))
        for change, tally in losses + others:
            rows = f"{tally.rows:>9,} {'row ' if tally.rows == 1 else 'rows'}"
            note = f"{change.note}, " if change.note else ""
            what = f"{change.operation:<7}  {_shown(change.path):<{width}}"
            lines.append(f"{rows}  {what}  {note}first in {tally.first_row}")
        if left_out:
            lines.append(
                f"and {left_out:,} more changes at other paths, "
                f"of which {losses_left_out:,} remove a value or change its type"
            )
        print("\n".join(lines), file=sys.stderr)

    def _count(self, change: Change, key: Key) -> None:
        tallies = self._losses if change.is_loss else self._others
        if change not in tallies and len(tallies) < _MOST_LINES_KEPT:
            tallies[change] = Tally(one_line(self.column.row_name(key)))
        if change in tallies:
            tallies[change].rows += 1
        elif change.is_loss:
            self._losses_left_out += 1
        else:
            self._others_left_out += 1


def _differences(old: Node, new: Node, had_duplicate_keys: bool) -> list[Difference]:
    try:
        found = differences(old, new)
        if had_duplicate_keys or not found:  # SQLite reads the first of two equal keys.
            places = {place for place, _, _ in found}
            more = differences(with_first_duplicates(old), with_first_duplicates(new))
            found += [difference for difference in more if difference[0] not in places]
        return found
    except FAILURES:  # The change lies deeper than a diff can go.
        return [((), old, new)]


def _as_change(difference: Difference) -> Change:
    place, before, after = difference
    path = spell("*" if isinstance(step, int) else step for step in place)
    if len(path) > _LONGEST_PATH:
        path = path[:_LONGEST_PATH] + "..."
    if before is None or after is None:
        return Change("add" if before is None else "remove", path, "")
    was, becomes = kind(before), kind(after)
    return Change("replace", path, "" if was == becomes else f"{was} to {becomes}")


def _most_common(tallies: dict[Change, Tally]) -> tuple[list[tuple[Change, Tally]], int]:
    """The lines to show, and how many changes the other lines stand for."""
    ranked = sorted(tallies.items(), key=lambda item: -item[1].rows)
    return ranked[:_MOST_LINES_SHOWN], sum(tally.rows for _, tally in ranked[_MOST_LINES_SHOWN:])


def _shown(path: str) -> str:
    return printable(path) or "(whole document)"

"""What a dry run shows: the first changes in full, and a summary of all of them by path."""

import sys
from collections import Counter
from functools import lru_cache
from itertools import starmap
from typing import NamedTuple

from msgspec import Raw

from ...engine.diffs.differences import Difference, Where
from ...engine.diffs.reports import as_operation
from ...engine.document import NULL, Node, encode, kind, string_value
from ...engine.places import Place, pattern_of
from ...engine.reader import Text, is_double_encoded, read, remembered
from ...engine.rewriting.survey import HIDDEN, Survey
from ...errors import printable
from ...sql.conversions import SQLValue
from ..terminal import one_line
from .column import Column, Key
from .patch import NoPatch, Patch
from .stored import NAN, document_in, json5_in


class Line(NamedTuple):
    """A line of the summary."""

    operation: str
    path: str
    note: str = ""
    """What was mended, or how a type changes."""

    @property
    def is_loss(self) -> bool:
        return self.operation == "remove" or bool(self.note)


_SAMPLE_ROWS = 5

# Rows may have keys of their own, so the summary needs bounds. Those on lines apply separately to
# the changes that lose something and to the rest, so that neither can crowd out the other.
_MOST_LINES_KEPT = 5_000
_MOST_LINES_SHOWN = 40
_LONGEST_PATH = 200

# Only a job without a patch writes a row that has no other change.
_REARRANGED = Line("replace", "", "only the order of keys, or a duplicate key")


class Preview:
    def __init__(self, column: Column, patch: Patch | NoPatch, has_source: bool) -> None:
        self.column, self._patch, self._has_source = column, patch, has_source
        self._survey = Survey(patch.names, patch.keyed)
        self._named_part = None if has_source or isinstance(patch, NoPatch) else patch.named_part
        self._lines_of_part = remembered(self._patch_part)
        self._sample: list[str] = []
        self._rows: dict[Line, int] = {}
        self._first_rows: dict[Line, str] = {}
        # Both count the lines that are losses under True, and all other lines under False.
        self._lines_kept: Counter[bool] = Counter()
        self._changes_left_out: Counter[bool] = Counter()

    def add(self, key: Key, stored: SQLValue, text: bytes) -> None:
        """Note a row that would change."""
        if len(self._sample) < _SAMPLE_ROWS:
            self._add_sample(key, stored, Raw(text))
        # Many rows agree in the part that the patch names, and then they change in the same way.
        if self._named_part and type(stored) is bytes and (part := self._named_part(stored)):
            lines = self._lines_of_part(part)
        else:
            lines = self._lines_of_row(stored, Raw(text))
        for line in lines:
            if line in self._rows:
                self._rows[line] += 1
            elif self._lines_kept[line.is_loss] < _MOST_LINES_KEPT:
                self._lines_kept[line.is_loss] += 1
                self._rows[line], self._first_rows[line] = 1, one_line(self.column.row_name(key))
            else:
                self._changes_left_out[line.is_loss] += 1

    def _add_sample(self, key: Key, stored: SQLValue, new: Node) -> None:
        old, dirt = self._held(stored, new)
        found = self._survey.differences(old, new) if old else []
        if not found and not (old and dirt):
            found = [Difference(Where(), old or NULL, new)]
        operations = encode(list(map(as_operation, found))).decode()
        self._sample.append(one_line(f"{self.column.row_name(key)}: {operations}"))

    def _patch_part(self, part: Text) -> list[Line]:
        return self._lines_between(Raw(part), Raw(self._patch.apply(part)[1]))

    def _lines_of_row(self, stored: SQLValue, new: Node) -> list[Line]:
        old, dirt = self._held(stored, new)
        lines = self._lines_between(old, new) if old else []
        return [Line("mended", "", dirt), *lines] if dirt else lines or [_REARRANGED]

    def _lines_between(self, old: Node, new: Node) -> list[Line]:
        return list(dict.fromkeys(starmap(_as_line, self._survey.outline(old, new))))

    def _held(self, stored: SQLValue, new: Node) -> tuple["Node | None", str]:
        """The document that a stored value holds, if any, and what was wrong with the value."""
        if stored is None:
            return None, "was NULL"
        old, dirt = document_in(stored), ""
        if old is None:
            old, dirt = json5_in(stored), "was not JSON"
        if self._has_source and old and is_double_encoded(old) and kind(new) != "string":
            return read(string_value(old)), "was double-encoded"
        return old, dirt

    def show(self) -> None:
        shown, left_out = [], self._changes_left_out.copy()
        for is_loss in True, False:
            rows = Counter({line: n for line, n in self._rows.items() if line.is_loss == is_loss})
            shown += (most := rows.most_common(_MOST_LINES_SHOWN))
            left_out[is_loss] += rows.total() - sum(count for _, count in most)
        if not shown:
            return
        print("\n".join(self._sample), flush=True)
        lines = ["what would change:"]
        paths = [printable(line.path) or "(whole document)" for line, _ in shown]
        width = min(40, max(map(len, paths)))
        for path, (line, count) in zip(paths, shown, strict=True):
            counted = f"{count:>9,} {'row ' if count == 1 else 'rows'}"
            where = f"{line.note and line.note + ', '}first in {self._first_rows[line]}"
            lines.append(f"{counted}  {line.operation:<7}  {path:<{width}}  {where}")
        if left_out.total():
            lines.append(
                f"and {left_out.total():,} more changes at other paths, "
                f"of which {left_out[True]:,} remove a value or change its type"
            )
        print("\n".join(lines), file=sys.stderr)


def _as_line(operation: str, place: Place, before: "Node | None", after: "Node | None") -> Line:
    note = ""
    if operation == HIDDEN:
        operation = Difference(Where(), before, after).op
        note = "only the first of two equal keys"
    elif after and is_double_encoded(after) and not (before and is_double_encoded(before)):
        note = "a string that holds JSON"
    elif before and after:
        was = "NaN" if before == NAN else kind(before)
        note = "" if was == kind(after) else f"{was} to {kind(after)}"
    return _line_at(operation, place, note)


@lru_cache(_MOST_LINES_SHOWN)
def _line_at(operation: str, place: Place, note: str) -> Line:
    path = pattern_of(place)
    return Line(operation, path[:_LONGEST_PATH] + "..." * (len(path) > _LONGEST_PATH), note)

"""What a dry run shows: the first changes in full, and a summary of all of them by path."""

import re
import sys
from collections import Counter
from contextlib import suppress
from typing import TypeAlias

from msgspec import Raw

from ...engine.diffs.differences import Difference, Where, differences
from ...engine.diffs.reports import as_operation
from ...engine.document import NULL, Node, encode, kind, string_value
from ...engine.keyed.patterns import Keyed
from ...engine.options import DiffOptions
from ...engine.places import pattern_of
from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES, PatchFailed, printable
from ...sql.conversions import SQLValue, sql_to_json
from ...sql.private import ask_sqlite
from ..terminal import one_line
from .column import ROW_FAILURES, Column, Key
from .comparison import as_sqlite_reads

Line: TypeAlias = tuple[str, str, str]
"""A line of the summary: an operation, a path, and a note on a mend or a change of type."""

_SAMPLE_ROWS = 5

# Rows may have keys of their own, so the summary needs bounds. Those on lines apply separately to
# the changes that lose something and to the rest, so that neither can crowd out the other.
_MOST_LINES_KEPT = 5_000
_MOST_LINES_SHOWN = 40
_LONGEST_PATH = 200

# SQLite reads JSON5's NaN as null. To show that, we first make it a string that no document holds.
_NAN = r'"\u0000NaN\u0000"'
_NAN_OR_TEXT = re.compile(r"""(?ims)(\b[qs]?nan\b(?!\s*:))|(["'])(?:\\.|.)*?\2|//.*?$|/\*.*?\*/""")


class Preview:
    def __init__(self, column: Column, can_mend: bool, keyed: Keyed | None) -> None:
        self.column, self._can_mend, self._options = column, can_mend, DiffOptions(keyed=keyed)
        self._sample: list[str] = []
        self._first_rows: dict[Line, str] = {}
        # The keys of these two say whether the lines are losses.
        self._rows: dict[bool, Counter[Line]] = {True: Counter(), False: Counter()}
        self._totals: Counter[bool] = Counter()

    def add(self, key: Key, stored: SQLValue, text: bytes) -> None:
        """Note a row that would change. A mended row is compared by the document that it held."""
        new, (old, dirt) = Raw(text), _held(stored)
        if self._can_mend and old and is_double_encoded(old) and kind(new) != "string":
            old, dirt = read(string_value(old)), "was double-encoded"
        found = _differences(old, new, self._options) if old else [Difference(Where(), NULL, new)]
        if len(self._sample) < _SAMPLE_ROWS:
            operations = encode(list(map(as_operation, found))).decode()
            self._sample.append(one_line(f"{self.column.row_name(key)}: {operations}"))
        lines = [("mended", "", dirt)] if dirt else []
        for line in dict.fromkeys([*lines, *map(_as_line, found if old else [])]):
            is_loss = line[0] == "remove" or bool(line[2])
            if line not in self._first_rows and len(self._rows[is_loss]) < _MOST_LINES_KEPT:
                self._first_rows[line] = one_line(self.column.row_name(key))
            if line in self._first_rows:
                self._rows[is_loss][line] += 1
            self._totals[is_loss] += 1

    def show(self) -> None:
        shown, left_out = [], self._totals.copy()
        for is_loss, rows in self._rows.items():
            shown += (most := rows.most_common(_MOST_LINES_SHOWN))
            left_out[is_loss] -= sum(count for _, count in most)
        if not shown:
            return
        print("\n".join(self._sample), flush=True)
        lines = ["what would change:"]
        paths = [printable(path) or "(whole document)" for (_, path, _), _ in shown]
        width = min(40, max(map(len, paths)))
        for path, (line, count) in zip(paths, shown, strict=True):
            what = f"{count:>9,} {'row ' if count == 1 else 'rows'}  {line[0]:<7}  {path:<{width}}"
            lines.append(f"{what}  {line[2] and line[2] + ', '}first in {self._first_rows[line]}")
        if left_out.total():
            lines.append(
                f"and {left_out.total():,} more changes at other paths, "
                f"of which {left_out[True]:,} remove a value or change its type"
            )
        print("\n".join(lines), file=sys.stderr)


def _held(stored: SQLValue) -> tuple["Node | None", str]:
    """The document that a stored value holds, if any, and what was wrong with the value."""
    with suppress(*FAILURES, *ROW_FAILURES):
        if (text := sql_to_json(stored)) is None:
            return None, "was NULL"
        with suppress(*FAILURES):
            return read(text), ""
        json5 = text if isinstance(text, str) else text.decode(errors="replace")
        marked = _NAN_OR_TEXT.sub(lambda found: _NAN if found[1] else found[0], json5)
        return read(ask_sqlite("SELECT json(?)", marked)), "was not JSON"
    return None, "was not JSON"


def _differences(old: Node, new: Node, options: DiffOptions) -> list[Difference]:
    try:
        found = differences(old, new, options)
        first_old, first_new = as_sqlite_reads(old), as_sqlite_reads(new)
        if first_old is not old or first_new is not new:
            places = {difference.where.now for difference in found}
            more = differences(first_old, first_new, options)
            found += [difference for difference in more if difference.where.now not in places]
        return found
    except PatchFailed:  # The job may mend or delete a list that does not fit "keyed".
        return _differences(old, new, DiffOptions())
    except FAILURES:  # The change lies deeper than a diff can go.
        return [Difference(Where(), old, new)]


def _as_line(difference: Difference) -> Line:
    where, before, after, _ = difference
    path = pattern_of(where.now)
    path = path[:_LONGEST_PATH] + "..." * (len(path) > _LONGEST_PATH)
    if after and is_double_encoded(after) and not (before and is_double_encoded(before)):
        return difference.op, path, "a string that holds JSON"
    if before is None or after is None:
        return difference.op, path, ""
    was = "NaN" if before == Raw(_NAN) else kind(before)
    return "replace", path, "" if was == kind(after) else f"{was} to {kind(after)}"

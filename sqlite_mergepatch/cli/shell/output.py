"""Output modes that show every value whole, or refuse."""

from __future__ import annotations

import base64
import csv
import io
import json
import re
import sys
from collections.abc import Sequence
from itertools import count
from typing import Any

import apsw
from apsw.shell import Shell
from apsw.unicode import text_width

from ...errors import printable
from ...sql.conversions import sql_to_json
from ..terminal import sqlite3_hint

_NARROWEST_COLUMN = 10

# APSW's tables collapse runs of spaces. We swap in this private character, and swap it back after.
_KEPT_SPACE = "\ue000"
_SQUEEZED_SPACE = re.compile("(?<![^ \n]) | $")

# .import would take such a cell for a quoted one, or for several.
_MISREAD_IN_TABS = re.compile('^"|[\t\r\n]')


class Output(Shell):
    """APSW shows the docstrings of these methods in .help."""

    def command_mode(self, cmd: list[str]) -> None:
        if cmd[:1] not in (["box"], ["qbox"], ["table"]):
            super().command_mode(cmd)
            if cmd == ["tabs"]:
                # .show needs the name output_tabs. On the class, it would be listed twice in .help.
                self.output = self.output_tabs = self._output_tabs
            return
        # Wrapping adds hyphens to values. That suits a person at a terminal, but not a script.
        width = "0" if self.interactive else str(sys.maxsize)
        whole = ["--string-sanitize", "0", "--truncate", "0", "--width", width]
        super().command_mode([cmd[0], *whole, *cmd[1:]])
        options: dict[str, Any] = self.box_options
        options["binary"] = apsw.format_sql_value
        options["string_sanitize"] = options["string_sanitize"] or _for_table

    command_mode.__doc__ = Shell.command_mode.__doc__

    def output_box(self, column_names: Any, rows: Any) -> None:
        """A table drawn with lines, with columns as wide as they need to be."""
        destination, self.stdout = self.stdout, io.StringIO()
        try:
            super().output_box(column_names, rows)
            destination.write(self.stdout.getvalue().replace(_KEPT_SPACE, " "))
        finally:
            self.stdout = destination

    output_box.all_at_once = True  # type: ignore[attr-defined]

    def output_column(self, header: Any, line: Any) -> None:
        """Items in columns that are wide enough for all of them. .width sets the least widths."""
        names, rows = header, line  # With all_at_once, APSW passes every row in one call.
        table = [[_visible(self._text(value)) for value in row] for row in [names, *rows]]
        for at in range(len(names)):
            asked = self.widths[at] if at < len(self.widths) else 0
            width = max(abs(asked) or _NARROWEST_COLUMN, *(_width(row[at]) for row in table))
            for row in table:
                padding = " " * (width - _width(row[at]))
                row[at] = padding + row[at] if asked < 0 else row[at] + padding
        rule = ["-" * _width(name) for name in table[0]]
        for row in [table[0], rule, *table[1:]] if self.header else table[1:]:
            self.write(self.stdout, "  ".join(row) + "\n")

    output_column.all_at_once = True  # type: ignore[attr-defined]
    output_columns = output_column

    def output_csv(self, header: Any, line: Any) -> None:
        """CSV, with the current separator. It cannot hold a BLOB."""
        if bytes in map(type, line):
            hint = sqlite3_hint(", or use --sqlite3")
            raise self.Error(f"CSV cannot hold a BLOB: select its json() or hex(){hint}")
        if self.header or not header:
            row = io.StringIO()
            csv.writer(row, delimiter=self.separator).writerow(map(self._text, line))
            self.write(self.stdout, row.getvalue().removesuffix("\r\n") + "\n")

    def output_json(self, header: Any, line: Shell.Row) -> None:
        """A JSON array of objects. A BLOB is a base64 string."""
        if not header:
            ending = "]" if line.is_last else ","
            self.write(self.stdout, f"{'[' * line.is_first}{self._object(line)}{ending}\n")

    def output_jsonl(self, header: Any, line: Shell.Row) -> None:
        """A JSON object on each line. A BLOB is a base64 string."""
        if not header:
            self.write(self.stdout, self._object(line) + "\n")

    def output_list(self, header: Any, line: Any) -> None:
        """All items on one line, with the current separator."""
        super().output_list(header, _blobs_in_hex(line))

    def _output_tabs(self, header: Any, line: Any) -> None:
        self.output_list(header, list(map(_for_tabs, line)))

    def output_insert(self, header: Any, line: Any) -> None:
        """INSERT statements. Name their table after the mode; the default is "table"."""
        if not header:
            values = ",".join(self.colour.colour_value(value, _literal(value)) for value in line)
            self.write(self.stdout, f"INSERT INTO {self._output_table} VALUES({values});\n")

    def output_line(self, header: Any, line: Any) -> None:
        """One 'column = value' on each line, and a blank line after each row."""
        super().output_line(header, _blobs_in_hex(line))

    def output_html(self, header: Any, line: Any) -> None:
        """Rows of an HTML table."""
        super().output_html(header, _blobs_in_hex(line))

    def _text(self, value: Any) -> str:
        return self.nullvalue if value is None else str(*_blobs_in_hex([value]))

    def _object(self, line: Shell.Row) -> str:
        values = [self.colour.colour_value(value, _json(value)) for value in line.row]
        return "{ " + ", ".join(map("{}: {}".format, map(_json, line.columns), values)) + "}"


def _json(value: Any) -> str:
    if isinstance(value, float):
        return str(sql_to_json(value))  # json.dumps would write Infinity.
    return json.dumps(base64.b64encode(value).decode() if isinstance(value, bytes) else value)


def _literal(value: Any) -> str:
    """SQL with no raw carriage return, which a reader of scripts may take for a line end."""
    if not isinstance(value, str) or "\r" not in value:
        return apsw.format_sql_value(value)
    # Joining the pieces with || would soon exceed SQLite's limit on the depth of an expression.
    mark = next(mark for number in count() if (mark := f"\\r{number or ''}") not in value)
    marked = apsw.format_sql_value(value.replace("\r", mark))
    return f"replace({marked},'{mark}',char(13))"


def _for_tabs(value: Any) -> Any:
    if isinstance(value, str) and _MISREAD_IN_TABS.search(value):
        return '"' + value.replace('"', '""') + '"'
    return value


def _blobs_in_hex(row: Sequence[Any]) -> list[Any]:
    return [apsw.format_sql_value(value) if isinstance(value, bytes) else value for value in row]


def _visible(text: str) -> str:
    """Write control characters as escapes, because they have no width to align by."""
    if text.isprintable():
        return text
    return "".join(c if c == "\n" or text_width(c) >= 0 else printable(c) for c in text)


def _for_table(text: str) -> str:
    return _SQUEEZED_SPACE.sub(_KEPT_SPACE, _visible(text).replace(_KEPT_SPACE, r"\ue000"))


def _width(text: str) -> int:
    return max(map(text_width, text.split("\n")))

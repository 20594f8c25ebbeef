"""Naming the rows that cannot be patched, each with its cause and the --source that mends it."""

import re
import shlex
from collections.abc import Callable
from contextlib import suppress

import apsw

from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES, InvalidJSON, NotUnicode
from ...sql.values import SQLValue, is_json5, to_text
from ..terminal import CommandError, report
from .column import Column

# A screenful.
_MOST_NAMED = 20


class BadRows:
    """Lines go out as rows are found, so memory stays flat."""

    def __init__(self, column: Column, skip: bool, name_all: bool) -> None:
        self.column, self.skip, self.name_all = column, skip, name_all or skip
        self.count = 0
        self.before_line: Callable[[], object] = lambda: None
        self._first = ""  # Held back: if it stays alone, it is the whole error.

    def add(self, key: tuple[object, ...], error: Exception, value: SQLValue) -> None:
        self.count += 1
        if self.count > _MOST_NAMED and not self.name_all:
            return
        line = f"{self.column.row_name(key)}: {self._cause(error, value)}"
        if self.count == 1 and not self.skip:
            self._first = line
        else:
            self.flush()
            report(line)

    def flush(self) -> None:
        self.before_line()
        if self._first:
            report(self._first)
        self._first = ""

    def refuse_any(self) -> None:
        if self._first:
            raise CommandError(self._first)
        if self.count and not self.skip:
            cut = self.count > _MOST_NAMED and not self.name_all
            raise CommandError(
                f"{self.count} bad rows{' (--dry-run names them all)' * cut}: "
                "mend them, or pass --source or --skip-bad"
            )

    def _cause(self, error: Exception, value: SQLValue) -> str:
        if isinstance(error, NotUnicode):
            return "its text is not valid UTF-8"
        with suppress(*FAILURES):
            text = to_text(value)
            if text in ("", b""):
                return self._hint(f"{error}; it is empty", "coalesce(nullif({}, ''), '{{}}')")
            if isinstance(error, InvalidJSON) and is_json5(text):
                return self._hint(f"{error}; it is JSON5", "json({})")
            if text and is_double_encoded(read(text)):
                return self._hint(f"{error}; it is double-encoded", "{} ->> '$'")
        return str(error)

    def _hint(self, cause: str, source: str) -> str:
        """With the source as it should be typed in a shell."""
        bare = self.column.name[1:-1]
        if re.fullmatch(r"(?!\d)\w+", bare) and bare.upper() not in apsw.keywords:
            return f'{cause}, so try --source "{source.format(bare)}"'
        return f"{cause}, so try --source {shlex.quote(source.format(self.column.name))}"

"""Counting and naming the rows that cannot be patched."""

from collections.abc import Callable

from ...errors import NotUnicode
from ...sql.conversions import SQLValue
from ..terminal import CommandError, report
from .column import Column, Key
from .guards import LostContent
from .hints import hint

# This many lines fit on a screen.
_MOST_NAMED = 20


class BadRows:
    """Each row is reported as soon as it is found, so that memory does not grow."""

    def __init__(self, column: Column, source: str | None, skip: bool, name_all: bool) -> None:
        self.column, self.source = column, source
        self.skip, self.name_all = skip, name_all or skip
        self.count = 0
        self.before_line: Callable[[], object] = lambda: None
        # The first line is held back. If no other follows, it becomes the command's one error.
        self._first = ""
        self._has_lost_content = False

    def add(self, key: Key, error: Exception, value: SQLValue) -> None:
        self.count += 1
        self._has_lost_content |= isinstance(error, LostContent)
        if self.count > _MOST_NAMED and not self.name_all:
            return
        if isinstance(error, NotUnicode):
            cause = "its text is not valid UTF-8"
        else:
            cause = f"{error}{hint(self.column, key, value, self.source)}"
        line = f"{self.column.row_name(key)}: {cause}"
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
        """Raise if there were bad rows, unless they are to be skipped."""
        allow = " (--allow-replace permits the loss)" * self._has_lost_content
        if self._first:
            raise CommandError(self._first + ("" if "--source" in self._first else allow))
        if self.count and not self.skip:
            cut = self.count > _MOST_NAMED and not self.name_all
            raise CommandError(
                f"{self.count} bad rows{' (--dry-run names them all)' * cut}: "
                f"mend them, or pass --source or --skip-bad{allow}"
            )

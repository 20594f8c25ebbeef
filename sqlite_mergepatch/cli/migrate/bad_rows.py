"""Counting and naming the rows that cannot be patched."""

import argparse
import sys
from collections.abc import Callable

from ...errors import NotUnicode
from ...sql.conversions import SQLValue
from ..terminal import CommandError, report
from .column import Column, Key
from .guards import LostContent
from .hints import fault_of, mend

_MOST_NAMED = 20  # This many lines fit on a screen.


class BadRows:
    """Each row is reported as soon as it is found, so that memory does not grow."""

    def __init__(self, column: Column, options: argparse.Namespace) -> None:
        self.column, self.options = column, options
        self.count = 0
        self.before_line: Callable[[], object] = lambda: None
        self._most_named = sys.maxsize if options.dry_run or options.skip_bad else _MOST_NAMED
        # The first line is held back. If no other follows, it becomes the command's one error.
        self._first = ""
        self._commands: dict[str, str] = {}
        self._allowance = ""

    def add(self, key: Key, error: Exception, patched: SQLValue = None) -> None:
        """`patched` is the value that the patch failed on, which --source may have computed."""
        self.count += 1
        if self.count > self._most_named:
            return
        cause = "its text is not valid UTF-8" if isinstance(error, NotUnicode) else str(error)
        if fault := fault_of(self.column.evaluate(self.column.name, key)):
            option, command = mend(self.column, key, fault, self.options)
            cause += f"; it is {fault}" + (f", so try {option}" if option else "")
            self._commands |= {fault: command} if command else {}
        elif fault := fault_of(patched):
            cause += f"; what --source gives is {fault}"
        elif isinstance(error, LostContent):
            self._allowance = " (--allow-replace permits the loss)"
        line = f"{self.column.row_name(key)}: {cause}"
        if self.count == 1 and not self.options.skip_bad and not self._commands:
            self._first = line
            return
        self.before_line()
        for due in filter(None, [self._first, line]):
            report(due)
        self._first = ""

    def conclude(self) -> None:
        """Print the commands that mend rows. Then raise, if a bad row is not to be skipped."""
        # After --skip-bad, the user's command would patch the good rows for a second time.
        is_done = self.options.skip_bad and not self.options.dry_run
        then = "patch only those rows" if is_done else "run your own command again"
        while self._commands:
            fault, command = self._commands.popitem()
            report(f"this command mends every row that is {fault}; afterwards, {then}:")
            print(command, file=sys.stderr)
        if self._first:
            raise CommandError(self._first + self._allowance)
        if self.count and not self.options.skip_bad:
            cut = " (--dry-run names them all)" * (self.count > self._most_named)
            rows, them = ("row", "it") if self.count == 1 else ("rows", "them")
            raise CommandError(
                f"{self.count} bad {rows}{cut}: mend {them}, or pass --skip-bad{self._allowance}"
            )

"""Counting the rows that cannot be patched, and reporting them by cause."""

import argparse
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field

from ...engine.rewriting.losses import LostContent
from ...errors import InvalidJSON, NotUnicode, PatchFailed, printable
from ...sql.conversions import SQLValue
from ..sql_tokens import quote_name_if_needed
from ..terminal import CommandError, report
from .column import Column, Key
from .hints import CAVEATS, fault_of, has_fault, mend, mending_command

# With these, the report fits on a screen or two, and memory does not grow with the rows.
_MOST_CAUSES = 20
_FIRST_ROWS = 5

# What differs between the messages of one cause: positions, indexes, bytes, keys and SQL's strings.
_PARTICULARS = re.compile(r"0x\w+|\d+|\{.*\}|'[^']{2,}'")


@dataclass
class _Cause:
    count: int = 0
    first_rows: list[tuple[str, str]] = field(default_factory=list)
    """The name of each, and what is wrong with it."""

    def lines(self) -> list[str]:
        if self.count == len(self.first_rows):
            return [f"{name}: {text}" for name, text in self.first_rows]
        names = "; ".join(name for name, _ in self.first_rows)
        return [f"{self.count} rows ({names}; ...): {self.first_rows[0][1]}"]


class BadRows:
    def __init__(self, column: Column, options: argparse.Namespace) -> None:
        self.column, self.options = column, options
        self.count = 0
        self.before_line: Callable[[], object] = lambda: None
        self._causes: dict[str, _Cause] = {}
        self._commands: dict[str, str] = {}

    def add(self, key: Key, error: Exception, patched: SQLValue = None) -> None:
        """`patched` is the value that the patch failed on, which --source may have computed."""
        self.count += 1
        fault = fault_of(self.column.evaluate(self.column.name, key))
        if self.options.skip_bad:  # This list is the only record of the rows that were left.
            self.before_line()
            report(f"{self.column.row_name(key)}: {self._describe(key, error, fault, patched)}")
            return
        kind = fault or _PARTICULARS.sub("", str(error))
        if kind in self._causes or len(self._causes) < _MOST_CAUSES:
            cause = self._causes.setdefault(kind, _Cause())
            cause.count += 1
            if cause.count <= _FIRST_ROWS:
                text = self._describe(key, error, fault, patched)
                cure = "" if fault else self._cure(error)
                cause.first_rows.append((self.column.row_name(key), text + cure))

    def note_passed_over(self, how: str, count: int) -> None:
        """Report double-encoded rows that the user's SQL left alone. It cannot see into them."""
        rows, them = ("row", "it") if count == 1 else ("rows", "them")
        report(
            f"{how} {count} double-encoded {rows} (a string that holds JSON), "
            f"and cannot see the keys in {them}"
        )
        if command := mending_command("double-encoded", self.options):
            self._commands["double-encoded"] = command

    def conclude(self) -> None:
        """Report the causes, and the commands that mend rows. Raise unless bad rows are skipped."""
        lines = [line for cause in self._causes.values() for line in cause.lines()]
        if self.count == len(lines) == 1 and not self._commands:
            raise CommandError(lines[0])
        for line in lines:
            report(line)
        is_refused = self.count and not self.options.skip_bad
        # After a run that writes, the user's command would patch the good rows for a second time.
        is_done = not is_refused and not self.options.dry_run
        then = "patch only those rows" if is_done else "run your own command again"
        while self._commands:
            fault, command = self._commands.popitem()
            if is_done:
                report(f"before you mend the rows that are {fault}, list them with this query:")
                print(self._listing(fault), file=sys.stderr)
            caveat = CAVEATS.get(fault, "")
            report(f"this command mends every row that is {fault}{caveat}; afterwards, {then}:")
            print(command, file=sys.stderr)
        if is_refused:
            others = self.count - sum(cause.count for cause in self._causes.values())
            rows, them = ("row", "it") if self.count == 1 else ("rows", "them")
            raise CommandError(
                f"{self.count} bad {rows}"
                + f", of which {others} have other causes" * bool(others)
                + " (--dry-run --skip-bad names them all)" * (self.count > len(lines))
                + f": mend {them}, or pass --skip-bad"
            )

    def _listing(self, fault: str) -> str:
        """A query for the rows that have this fault.

        The user must run it first, because a mended row looks like one that was patched.
        """
        keys = ", ".join(map(quote_name_if_needed, self.column.shown_names))
        table, condition = self.options.table, has_fault(fault, self.options)
        return printable(f"SELECT {keys} FROM {quote_name_if_needed(table)} WHERE {condition}")

    def _describe(self, key: Key, error: Exception, fault: str | None, patched: SQLValue) -> str:
        cause = "its text is not valid UTF-8" if isinstance(error, NotUnicode) else str(error)
        if fault:
            option, command = mend(self.column, key, fault, self.options)
            self._commands |= {fault: command} if command else {}
            hint = f"{CAVEATS.get(fault, '')}, so try {option}" if option else ""
            return f"{cause}; it is {fault}{hint}"
        if fault := fault_of(patched):
            return f"{cause}; what --source gives is {fault}"
        return cause

    def _cure(self, error: Exception) -> str:
        """For a row that we have no SQL to mend."""
        if isinstance(error, LostContent):
            is_only_source = self.options.source and self.options.patch == "{}"
            if is_only_source and "object patch" in str(error):
                return "; to store the value of --source as it is, leave the patch '{}' out"
            return " (--allow-replace permits the loss)"
        if isinstance(error, PatchFailed):
            return "; select the rows that the patch fits, with --where"
        if isinstance(error, InvalidJSON) and not self.options.source:
            return "; correct the value, by hand or with --source"
        return ""

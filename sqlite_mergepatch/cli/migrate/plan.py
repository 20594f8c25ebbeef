"""The first step of a migration: computing each row's new value, while nothing is written."""

import argparse
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeAlias

from ...engine.reader import read
from ...errors import FAILURES, Error, InvalidArgument
from ...sql.conversions import SQLValue, sql_to_json
from ...sql.private import ask_sqlite
from .bad_rows import BadRows
from .column import ROW_FAILURES, Column, Key, value_fields
from .comparison import differs
from .guards import LostContent
from .patch import Patch
from .preview import Preview
from .storage import Storage

Change: TypeAlias = tuple[Any, ...]
"""A row's key, followed by whether it is replaced whole, its old value and its new one."""


class Planner:
    def __init__(self, column: Column, patch: Patch, options: argparse.Namespace) -> None:
        self.column, self.patch, self.storage = column, patch, Storage(column)
        self.source = column.checked_expression("--source", options.source)
        self.bad = BadRows(column, options)
        self.preview = Preview(column, bool(self.source), patch.keyed) if options.dry_run else None
        self.fields = f"{column.key}, {value_fields(column.name)}, {self.source or 'NULL'}"
        """What `changes` needs to know of each row."""
        self.changed = self.unchanged = self.null = self.replaced = self.overtaken = 0

    def changes(self, rows: Iterable[Any]) -> Iterator[Change]:
        """Patch and count the rows, and give those that are to be written."""
        for *key, is_text, raw, computed in rows:
            value = stored = self.column.to_value(is_text, raw)
            if self.source:
                value = memoryview(computed) if type(computed) is bytes else computed
            if value is None:
                self.null += 1
                continue
            try:
                is_replaced, text, is_changed = self.patch.apply(value)
                if self.source:
                    is_changed = self._differs_from_stored(stored, text)
                new = self.storage.like(stored, text) if is_changed else None
            except Error as error:
                self.bad.add(key, error, value)
                continue
            if new is None:
                self.unchanged += 1
                continue
            self.changed += 1
            self.replaced += is_replaced
            if self.preview:
                self.preview.add(key, stored, text)
            yield *key, is_replaced, raw, new

    def source_failed(self, key: Key, error: Exception) -> None:
        self.bad.add(key, InvalidArgument(f"--source: {error}"))

    def reconsider(self, change: Change) -> list[Change]:
        """Take back a change that was not written. If a trigger edited its row, patch that anew."""
        *key, is_replaced, old, _ = change
        self.changed -= 1
        self.replaced -= is_replaced
        try:
            edited = self.column.select(self.fields, (*key, old), f"NOT {self.column.holds('?')}")
        except ROW_FAILURES as error:
            self.source_failed(key, error)
            return []
        self.unchanged += not edited  # A trigger skipped the row, or deleted it.
        self.overtaken += bool(edited or not self.column.select("1", key))
        return list(self.changes(edited))

    def _differs_from_stored(self, stored: SQLValue, text: bytes) -> bool:
        with suppress(*FAILURES):  # It fails if --source has mended a value that was not JSON.
            return differs(read(sql_to_json(stored) or ""), text)
        row = stored.decode(errors="replace") if isinstance(stored, bytes) else stored
        has_tail = isinstance(row, str) and "\0" in row.rstrip("\0")
        if has_tail and self.patch.is_guarded and ask_sqlite("SELECT json_valid(?, 2)", row):
            raise LostContent("it goes on after a NUL, where SQLite's functions would cut it off")
        return True

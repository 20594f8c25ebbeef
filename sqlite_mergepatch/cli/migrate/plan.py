"""The first step of a migration: computing each row's new value, while nothing is written."""

import argparse
from collections.abc import Iterable, Iterator
from typing import Any, TypeAlias

from msgspec import Raw

from ...engine.document import kind
from ...engine.reader import is_double_encoded
from ...engine.rewriting.comparison import differs, differs_as_written
from ...engine.rewriting.losses import LostContent
from ...errors import FAILURES, Error, InvalidArgument
from ...sql.conversions import SQLValue
from .bad_rows import BadRows
from .column import ROW_FAILURES, Column, Key, value_fields
from .patch import NoPatch, Outcome, Patch
from .preview import Preview
from .storage import Storage
from .stored import document_in, goes_on_after_nul, holds_container, is_damaged_jsonb

Change: TypeAlias = tuple[Any, ...]
"""A row's key, followed by whether it is replaced whole, its old value and its new one."""

# What CAST(... AS JSON) gives, by itself and inside json() or jsonb().
_ZEROS = 0, "0", b"\x130"


class Planner:
    def __init__(self, column: Column, patch: Patch | NoPatch, options: argparse.Namespace) -> None:
        self.column, self.patch, self.storage = column, patch, Storage(column)
        self.source = column.checked_expression("--source", options.source)
        self._is_guarded, self._has_patch = not options.allow_replace, isinstance(patch, Patch)
        self.bad = BadRows(column, options)
        self.preview = Preview(column, patch, bool(self.source)) if options.dry_run else None
        self.fields = f"{column.key}, {value_fields(column.name)}, {self.source or 'NULL'}"
        """What `changes` needs to know of each row."""
        self.changed = self.unchanged = self.null = self.replaced = self.overtaken = 0
        self.left_double_encoded = 0
        """How many of the unchanged rows hold a document that --source could not see."""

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
                outcome = (
                    self._from_source(stored, value) if self.source else self.patch.apply(value)
                )
                is_replaced, text, is_changed = outcome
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

    def _from_source(self, stored: SQLValue, value: SQLValue) -> Outcome:
        """Patch the value of --source, and compare the result with the stored value."""
        if self._is_guarded and value in _ZEROS and holds_container(stored):
            raise LostContent(
                "--source turns it into the integer 0, as CAST(... AS JSON) does in SQLite; "
                "write json(...) in place of the cast"
            )
        is_replaced, text, _ = self.patch.apply(value)
        if not self._has_patch:
            text = self.storage.tokens_as_stored(stored, text)  # Here their spelling counts.
        if not self._differs(stored, text):
            self.left_double_encoded += is_double_encoded(Raw(text))
            return is_replaced, text, False
        if self._is_guarded and not self._has_patch:
            becomes = kind(Raw(text))
            if becomes not in ("object", "array") and holds_container(stored):
                raise LostContent(
                    f"--source turns it into a JSON {becomes}, so its content is lost"
                )
        return is_replaced, text, True

    def _differs(self, stored: SQLValue, text: bytes) -> bool:
        if (old := document_in(stored)) is None:  # --source has mended a value that was not JSON.
            if self._is_guarded and goes_on_after_nul(stored):
                raise LostContent(
                    "it goes on after a NUL, where SQLite's functions would cut it off"
                )
            if self._is_guarded and is_damaged_jsonb(stored):
                raise LostContent("it is damaged JSONB, which SQLite's functions may misread")
            return True
        if not self._has_patch:
            return differs_as_written(old, Raw(text))
        try:
            return differs(old, text, self.patch.names)
        except FAILURES:  # It is too deep to compare, and the texts are not the same.
            return True

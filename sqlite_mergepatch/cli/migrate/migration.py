"""Patching a column in one UPDATE, counting the rows and naming the one that fails."""

import json
from collections.abc import Callable
from typing import Any

import apsw

from ...engine.equality import equal
from ...engine.reader import read
from ...errors import Error
from ...sql.values import SQLValue, from_jsonb, to_jsonb, to_text
from ..terminal import CommandError
from .column import Column

_SAMPLE_ROWS = 5


class Migration:
    def __init__(self, column: Column, patch: Callable[[SQLValue], str]) -> None:
        self.column = column
        self.patch = patch
        self.on_row: Callable[[], object] = lambda: None
        self.changed = self.unchanged = self.null = 0
        self.sample: list[tuple[str, str, str]] = []
        """In a dry run, the name, old text and new text of the first rows that would change."""
        self._dry_run = False
        self._key: tuple[Any, ...] = ()
        self._latest: tuple[SQLValue, str] = None, ""

    def run(self, db: apsw.Connection, where: str, dry_run: bool) -> None:
        """The caller holds the transaction."""
        self._dry_run = dry_run
        functions: list[Callable[..., Any]] = [self._at, self._changes, self._patched]
        for function in functions:
            db.create_scalar_function(f"migrate{function.__name__}", function)
        column = self.column
        # The key comes first, so it is known even if APSW cannot decode the value.
        row = f"migrate_at({column.key}), {column.name}"
        action = f"{column.update} SET {column.name} = migrate_patched({row})"
        if dry_run:
            action = f"SELECT count(*) FROM {column.table}"
        try:
            # With AND for CASE, SQLite could ask about rows that `where` leaves out.
            db.execute(f"{action} WHERE CASE WHEN {where} THEN migrate_changes({row}) END")
        except (Error, apsw.ConstraintError, UnicodeDecodeError) as error:
            cause = "its text is not valid UTF-8" if isinstance(error, UnicodeError) else error
            raise CommandError(f"{column.row_name(self._key)}: {cause}") from None

    def _at(self, *key: Any) -> None:
        self._key = key

    def _changes(self, _: Any, value: Any) -> bool:
        self.on_row()
        if value is None:
            self.null += 1
            return False
        new = self.patch(value)
        old = str(to_text(memoryview(value) if isinstance(value, bytes) else value))
        if equal(read(old), read(new)):
            self.unchanged += 1
            return False
        self.changed += 1
        self._latest = value, new
        if self._dry_run and self.changed <= _SAMPLE_ROWS:
            self.sample.append((self.column.row_name(self._key), old, new))
        return True

    def _patched(self, _: Any, value: Any) -> str | bytes | None:
        """The new value, stored as the old one was: as text, JSONB or encoded text."""
        # SQLite may choose all the rows before it sets any, so the latest need not be this one.
        known = type(value) is type(self._latest[0]) and value == self._latest[0]
        new = self._latest[1] if known else self.patch(value)
        if not isinstance(value, bytes):
            return new
        if from_jsonb(memoryview(value)) is None:
            return new.encode(json.detect_encoding(value))
        return bytes(to_jsonb("migrate", new.encode()) or b"")

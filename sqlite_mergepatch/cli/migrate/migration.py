"""Patching a column in one UPDATE, counting the rows and naming those that fail."""

import codecs
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, TypeAlias

import apsw

from ...engine.equality import equal
from ...engine.reader import read
from ...errors import FAILURES, Error, InvalidArgument
from ...sql.values import SQLValue, from_jsonb, to_jsonb, to_text
from ..terminal import CommandError
from .bad_rows import BadRows
from .column import Column
from .foreign_keys import ForeignKeys
from .patch import Patch

_SAMPLE_ROWS = 5

Row: TypeAlias = tuple[Any, ...]
"""The two fields of `_fields` for the column, then the key."""


def _fields(value: str) -> str:
    """Whether it is TEXT, and the value. TEXT comes as bytes, since APSW stops at bad UTF-8."""
    is_text = f"typeof({value}) = 'text'"
    return f"{is_text}, iif({is_text}, CAST({value} AS BLOB), {value})"


class Migration:
    def __init__(
        self, db: apsw.Connection, column: Column, patch: Patch, bad: BadRows, source: str | None
    ) -> None:
        self.db, self.column, self.patch, self.bad = db, column, patch, bad
        self.on_row: Callable[[], object] | None = None
        self.changed = self.unchanged = self.null = self.replaced = 0
        self.replaced_is_exact = True
        self.sample: list[tuple[str, Any, bytes]] = []
        """In a dry run, the name, old text and new text of the first rows that would change."""
        self._source = source and (
            f"SELECT {_fields(source)} FROM {column.table} WHERE {column.is_row} LIMIT 2"
        )
        self._encoding = None if (name := db.pragma("encoding")) == "UTF-8" else name
        self._dry_run = False
        self._foreign_keys: ForeignKeys | None = None
        self._row: Row = ()
        self._value: SQLValue = None
        self._new: bytes | None = None
        self._ready: dict[str, str | None] = {}
        """One slot: a chosen row's new text, which SQLite takes with no call to Python code.

        It turns to None, and stays so, if SQLite looks at another row before it sets that one.
        """

    def run(self, where: str | None, dry_run: bool) -> None:
        """The caller holds the transaction."""
        db, column, self._dry_run = self.db, self.column, dry_run
        self._foreign_keys = ForeignKeys(db) if ForeignKeys.exist(db) else None
        functions: list[Callable[..., Any]] = [self._at, self._changes, self._patched]
        for function in functions:
            db.create_scalar_function(f"migrate{function.__name__}", function)
        db.create_scalar_function("migrate_ready", partial(self._ready.pop, "text", None))
        row = f"{_fields(column.name)}, {column.key}"
        test = f"migrate_changes({row})"
        if where:  # With AND for CASE, SQLite could ask about rows that `where` leaves out.
            test = f"CASE WHEN migrate_at({column.key}) THEN 0 WHEN {where} THEN {test} END"
        if dry_run:
            self._execute(f"SELECT count(*) FROM {column.table} WHERE {test}")
        else:
            new = f"coalesce(migrate_ready(), migrate_patched({row}))"
            self._execute(f"{column.update} SET {column.name} = {new} WHERE {test}")
            self.unchanged += self.changed - db.changes()  # A trigger can skip a row.
            # Which rows it skipped is unknown, and matters if only some were to be replaced.
            self.replaced_is_exact = self.changed in (db.changes(), self.replaced)
            self.changed = db.changes()
            self.replaced = min(self.replaced, self.changed)
        self.bad.refuse_any()
        if self._foreign_keys and (key := self._foreign_keys.culprit()):
            raise CommandError(f"{column.row_name(key)}: FOREIGN KEY constraint failed")

    def _execute(self, statement: str) -> None:
        try:
            self.db.execute(statement).fetchall()
        except (Error, apsw.ConstraintError, apsw.SQLError) as error:
            self.bad.flush()
            place = f"{self.column.row_name(self._row[2:])}: " if self._row else ""
            raise CommandError(f"{place}{error}") from None
        except UnicodeDecodeError:
            raise CommandError(f"a key in {self.column.key} is not valid UTF-8") from None

    def _at(self, *key: Any) -> None:
        """So that an error in --where names its row."""
        self._row = None, None, *key
        if self._ready:
            self._ready["text"] = None

    def _changes(self, *row: Any) -> bool:
        if self.on_row:
            self.on_row()
        if self._ready:
            self._ready["text"] = None
        try:
            differs = self._patch(row)
        except Error as error:
            self.bad.add(row[2:], error, self._value)
            return False
        if self._new is None:
            self.null += 1
            return False
        if not differs:
            self.unchanged += 1
            return False
        self.changed += 1
        if self.patch.replacement is not None:
            self.replaced += equal(read(self._new), self.patch.replacement)
        if self._dry_run and self.changed <= _SAMPLE_ROWS:
            self.sample.append((self.column.row_name(row[2:]), to_text(self._value), self._new))
        if self.bad.count and not self.bad.skip:
            return False  # It would only be rolled back.
        if not self._ready:
            self._ready["text"] = self._new.decode() if row[0] and not self._foreign_keys else None
        return True

    def _patched(self, *row: Any) -> str | bytes:
        """The new value, stored as the old one was: as text, JSONB or encoded text."""
        if self._foreign_keys:
            self._foreign_keys.before_writing(row[2:])
        if row != self._row:  # SQLite may choose all the rows before it sets any.
            self._patch(row)
        if self._new is None:
            raise InvalidArgument("it became NULL while the rows before it were written")
        if row[0] or not isinstance(row[1], bytes):
            return self._new.decode()
        return _as_blob(self._new, like=row[1])

    def _patch(self, row: Row) -> bool:
        """Set `_new`, and say whether it differs from what is stored."""
        self._row = row
        self._value = stored = row[1] if row[0] and not self._encoding else self._to_value(row)
        if self._source:
            self._value = self._from_source(row[2:])
        if self._value is None:
            self._new = None
            return False
        self._new, differs = self.patch.apply(self._value)
        return not _holds(stored, self._new) if self._source else differs

    def _to_value(self, row: Row) -> SQLValue:
        is_text, value = row[:2]
        if is_text and self._encoding:
            value = value.decode(self._encoding, "surrogatepass")
        return memoryview(value) if not is_text and isinstance(value, bytes) else value

    def _from_source(self, key: Row) -> SQLValue:
        """In a query of its own, so that a failure is one bad row, and not the end."""
        try:
            found = self.db.execute(str(self._source), key).fetchall()
        except (Error, apsw.SQLError) as error:
            self._value = None
            raise InvalidArgument(f"--source: {error}") from None
        if len(found) != 1:
            raise InvalidArgument("--source needs a key that no other row has")
        return self._to_value(found[0])


def _holds(stored: SQLValue, text: bytes) -> bool:
    with suppress(*FAILURES):
        return (old := to_text(stored)) is not None and equal(read(old), read(text))
    return False


def _as_blob(text: bytes, like: bytes) -> bytes:
    with suppress(Error):  # --source may be mending damaged JSONB.
        if from_jsonb(memoryview(like)) is None:
            encoding = json.detect_encoding(like)
            if like.startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
                return f"\ufeff{text.decode()}".encode(f"{encoding}-be")
            return text.decode().encode(encoding)
    return bytes(to_jsonb("migrate", text) or b"")

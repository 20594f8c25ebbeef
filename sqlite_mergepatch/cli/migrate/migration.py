"""Patching a column in one UPDATE, which asks Python about each row."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeAlias

import apsw
import apsw.ext
from msgspec import Raw

from ...engine.document import Node
from ...engine.equality import equal
from ...engine.reader import read
from ...errors import FAILURES, Error, InvalidArgument
from ...sql.conversions import SQLValue, sql_to_json
from ..terminal import CommandError
from .bad_rows import BadRows
from .column import Column, value_fields
from .comparison import differs
from .foreign_keys import ForeignKeys
from .patch import Patch
from .preview import Preview
from .storage import as_blob

Row: TypeAlias = tuple[Any, ...]
"""What SQLite passes for a row: the two `value_fields` of the column, and then the row's key."""


class Migration:
    """One run, inside a transaction that the caller has begun. With a `preview`, it only reads."""

    def __init__(
        self,
        column: Column,
        patch: Patch,
        source: str | None,
        bad: BadRows,
        preview: Preview | None,
    ) -> None:
        self.db, self.column, self.patch, self.source = column.db, column, patch, source
        self.bad, self.preview = bad, preview
        self.on_row: Callable[[], object] | None = None
        self.changed = self.unchanged = self.null = self.replaced = 0
        self.replaced_is_exact = True
        self._foreign_keys = ForeignKeys(self.db) if ForeignKeys.exist(self.db) else None
        # SQLite usually sets a row right after it has chosen it, so we remember the latest result.
        self._latest: tuple[Row, bytes] = (), b""

        self.db.create_scalar_function("migrate_needs_writing", self._needs_writing)
        self.db.create_scalar_function("migrate_new_value", self._new_value)
        row = f"{value_fields(column.name)}, {column.key}"
        self._needs_writing_sql = f"migrate_needs_writing({row})"
        self._update = f"{column.update} SET {column.name} = migrate_new_value({row})"

    def check_update_compiles(self) -> None:
        try:
            apsw.ext.query_info(self.db, self._update, ())
        except apsw.SQLError as error:
            is_missing = any(word in str(error) for word in ("function", "collation", "module"))
            cure = " (if an extension supplies it, pass --load FILE)" * is_missing
            raise CommandError(f"the table cannot be updated: {error}{cure}") from None

    def run(self, is_selected: str) -> None:
        # With AND in place of CASE, SQLite could ask about rows that are not selected.
        where = f"WHERE CASE WHEN {is_selected} THEN {self._needs_writing_sql} END"
        if self.preview:
            self._execute(f"SELECT count(*) FROM {self.column.table} {where}")
        else:
            self._execute(f"{self._update} {where}")
            self._allow_for_skipped_rows(written=self.db.changes())
        self.bad.refuse_any()
        if self._foreign_keys and (key := self._foreign_keys.culprit()):
            raise CommandError(f"{self.column.row_name(key)}: FOREIGN KEY constraint failed")

    def _execute(self, statement: str) -> None:
        try:
            self.db.execute(statement).fetchall()
        except (Error, apsw.ConstraintError, apsw.SQLError) as error:
            self.bad.flush()
            row, _ = self._latest
            place = f"{self.column.row_name(row[2:])}: " if row else ""
            raise CommandError(f"{place}{error}") from None

    def _allow_for_skipped_rows(self, written: int) -> None:
        """A trigger can skip a row. SQLite tells us how many rows it wrote, but not which."""
        self.replaced_is_exact = self.changed in (written, self.replaced)
        self.unchanged += self.changed - written
        self.changed = written
        self.replaced = min(self.replaced, written)

    def _needs_writing(self, *row: Any) -> bool:
        """Patch and count one row."""
        if self.on_row:
            self.on_row()
        value = None
        try:
            if (value := self._value_to_patch(row)) is None:
                self.null += 1
                return False
            old, text, is_changed, written_keys = self.patch.apply(value)
        except Error as error:
            self.bad.add(row[2:], error, value)
            return False
        stored: Node | None = old
        if self.source:  # What counts is the difference from the stored value, not from the source.
            stored = self._stored_document(row)
            is_changed = stored is None or differs(stored, text)
        if not is_changed:
            self.unchanged += 1
            return False
        self.changed += 1
        self._latest = row, text
        if self.patch.replacement is not None:
            self.replaced += equal(Raw(text), self.patch.replacement)
        if self.preview:
            self.preview.add(row[2:], stored, text, written_keys)
        return not self.bad.count or self.bad.skip  # Otherwise it would only be rolled back.

    def _new_value(self, *row: Any) -> str | bytes:
        """The patched document, in the form that the old one had: text, JSONB or encoded text."""
        if self._foreign_keys:
            self._foreign_keys.before_writing(row[2:])
        latest_row, text = self._latest
        if row != latest_row:  # SQLite chose all the rows first, or a trigger has edited this one.
            self._latest = row, b""  # An error from here on names this row.
            if (value := self._value_to_patch(row)) is None:
                raise InvalidArgument("it became NULL while the rows before it were written")
            text = self.patch.apply(value)[1]
            self._latest = row, text
        if not row[0] and isinstance(row[1], bytes):
            return as_blob(text, like=row[1])
        if self.column.takes_only_blobs:
            return as_blob(text, like=self.column.any_blob)
        return text.decode()

    def _value_to_patch(self, row: Row) -> SQLValue:
        if self.source is None:
            return self.column.to_value(row[0], row[1])
        try:
            return self.column.evaluate(self.source, row[2:])
        except (Error, apsw.SQLError) as error:
            raise InvalidArgument(f"--source: {error}") from None

    def _stored_document(self, row: Row) -> "Node | None":
        """None if the stored value is not JSON, in which case --source has mended it."""
        with suppress(*FAILURES):
            return read(sql_to_json(self.column.to_value(row[0], row[1])) or "")
        return None

"""Writing a document in the form that its row had: text, Django's text, JSONB or encoded text."""

import codecs
import json
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

from ...engine.document import encode
from ...engine.reader import read
from ...errors import Error
from ...sql.conversions import SQLValue, from_jsonb, text_in_blob, to_jsonb
from ...sql.private import ask_sqlite
from ...sql.respell import respell
from .column import Column, value_fields


class Storage:
    def __init__(self, column: Column) -> None:
        self.column = column
        self._is_django = column.db.table_exists("main", "django_migrations")

    def like(self, old: SQLValue, text: bytes) -> str | bytes:
        if not old and not isinstance(old, int | float):  # NULL and '' have no form of their own.
            old = self._typical_value
        if type(old) is memoryview:
            return _like_blob(old, text)
        if self._is_django and isinstance(old, str | bytes):
            text = _like_django(old.encode() if isinstance(old, str) else old, text)
        return text.decode()

    def tokens_as_stored(self, old: SQLValue, text: bytes) -> bytes:
        """What `like` gives, as minified text. Only Django's spelling changes a token."""
        stored = self.like(old, text) if self._is_django else None
        return encode(read(stored)) if isinstance(stored, str) else text

    @cached_property
    def _typical_value(self) -> SQLValue:
        """A value of the type that most rows have, or else an empty object."""
        db, table, name = self.column.db, self.column.table, self.column.name
        rows = f"FROM {table} WHERE length({name}) AND typeof({name}) = ?"
        usual = max("text", "blob", key=lambda of: db.execute(f"SELECT count(*) {rows}", [of]).get)
        if fields := db.execute(f"SELECT {value_fields(name)} {rows} LIMIT 1", (usual,)).get:
            return self.column.to_value(*fields)
        return to_jsonb("migrate", b"{}") if self.column.takes_only_blobs else "{}"


def _like_blob(old: memoryview, text: bytes) -> bytes:
    with suppress(Error):  # --source may be mending damaged JSONB.
        if from_jsonb(old) is None:
            text_in_blob(bytes(old))  # This raises unless it is text.
            encoding = json.detect_encoding(bytes(old))
            if bytes(old).startswith((codecs.BOM_UTF16_BE, codecs.BOM_UTF32_BE)):
                return f"\ufeff{text.decode()}".encode(f"{encoding}-be")
            return text.decode().encode(encoding)
    return bytes(to_jsonb("migrate", text) or b"")


def _like_django(old: bytes, text: bytes) -> bytes:
    """Django compares documents as text, so a row that json.dumps wrote must keep its spelling."""
    if _dumped(old, old.isascii()) != old:
        return text
    return _dumped(text, old.isascii()) or respell(text, old.isascii(), 1, 1)


def _dumped(text: bytes, in_ascii: bool) -> bytes | None:
    """The document as json.dumps spells it, or None if that would lose a number's digits."""
    with suppress(ValueError, ArithmeticError, RecursionError):
        return json.dumps(json.loads(text, parse_float=_double), ensure_ascii=in_ascii).encode()
    return None


def _double(spelling: str) -> float:
    value = float(spelling)
    is_pythons = Decimal(spelling) == Decimal(repr(value))
    if not is_pythons and spelling != ask_sqlite("SELECT json_quote(?)", value):
        raise ValueError("it is neither Python's nor SQLite's spelling of a double")
    return value

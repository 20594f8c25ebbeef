"""Converting SQL values to and from JSON text. SQLite itself converts JSONB for us."""

import codecs
import json
import math
import re
from typing import NamedTuple, TypeAlias

import apsw

from ..engine.reader import Text, decode
from ..errors import InvalidJSON, LimitExceeded
from .private import ask_sqlite

SQLValue: TypeAlias = str | bytes | memoryview | float | None
"""TEXT is UTF-8 bytes from the binding, or str from a driver. A BLOB is a memoryview."""


class Plain(NamedTuple):
    """A function's result that is not JSON, and that SQLite must not nest as JSON."""

    value: str | int | float


_TEXT = str, bytes
_DAMAGED = "is not valid JSON: it is damaged JSONB"
_NEITHER = "is not valid JSON: the BLOB is neither valid JSONB nor text that holds JSON"
_IF_VALID_JSONB = "SELECT CAST(json(?1) AS BLOB) WHERE json_valid(?1, 8)"

# JSON text starts with ASCII or a byte-order mark, and has no control bytes. JSONB starts with a
# byte above 0x7F, unless it is so short that all its headers lie within these first bytes.
_FIRST_HEADERS = 8
_CONTROL_BYTE = re.compile(rb"[\x01-\x08\x0b\x0c\x0e-\x1f]")
_BYTE_ORDER_MARKS = codecs.BOM_UTF8, codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE


def sql_to_json(value: SQLValue) -> Text | None:
    """The JSON text that an SQL value stands for, not yet validated. NULL is None."""
    if value is None or isinstance(value, _TEXT):
        return value
    if isinstance(value, memoryview):
        return from_jsonb(value) or text_in_blob(bytes(value))
    if math.isinf(value):
        return "9e999" if value > 0 else "-9e999"  # SQLite spells infinity this way too.
    # We do not use SQLite's spelling of a REAL. It changes between releases, and ours must not.
    return repr(value)


def text_in_blob(blob: bytes) -> str:
    """Decode a BLOB as text, unless it starts like JSONB.

    Advice about encodings or syntax would mislead the owner of JSONB that was cut short.
    """
    is_utf8 = json.detect_encoding(blob) == "utf-8"
    has_control = is_utf8 and _CONTROL_BYTE.search(blob, 0, _FIRST_HEADERS)
    if has_control or not (blob[:1].isascii() or blob.startswith(_BYTE_ORDER_MARKS)):
        raise InvalidJSON(_NEITHER)
    return decode(blob)


def from_jsonb(blob: memoryview) -> bytes | None:
    """What `json(blob)` gives, or None if the blob is not valid JSONB."""
    try:
        text: bytes | None = ask_sqlite(_IF_VALID_JSONB, blob)
        if text is None and blob and blob[0] > 0x7F:
            # Large JSONB starts with such a byte. If this is JSONB, SQLite will say what is wrong.
            ask_sqlite("SELECT json(?1) WHERE json_valid(?1, 4)", blob)
        if text and not text.isascii():
            text.decode()  # SQLite does not check that the strings are UTF-8.
    except (apsw.SQLError, UnicodeDecodeError) as error:
        if "too deep" in str(error):
            raise LimitExceeded("exceeds the nesting depth that SQLite allows in JSONB") from None
        raise InvalidJSON(_DAMAGED) from None
    return text


def to_jsonb(function: str, text: bytes | None) -> memoryview | None:
    """A function's result as JSONB."""
    if text is None:
        return None
    try:
        return memoryview(ask_sqlite("SELECT jsonb(CAST(? AS TEXT))", text))
    except (apsw.SQLError, LimitExceeded):  # The text is valid, so only a limit can stop it.
        raise LimitExceeded(
            f"{function}: the result exceeds the nesting depth or size that SQLite allows in JSONB"
        ) from None


def is_json5(value: SQLValue) -> bool:
    """Whether `json()` would turn this value from JSON5 into JSON."""
    argument = "CAST(?1 AS TEXT)" if isinstance(value, bytes) else "?1"
    query = f"SELECT json_valid({argument}, 2) AND NOT json_valid({argument}, 9)"
    return bool(ask_sqlite(query, value))

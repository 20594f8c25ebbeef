"""Finding the document that a stored value holds, even where the value is dirty."""

import re
from contextlib import suppress

from msgspec import Raw

from ...engine.document import Node, kind
from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES
from ...sql.conversions import SQLValue, sql_to_json
from ...sql.private import ask_sqlite
from .column import ROW_FAILURES

# SQLite reads JSON5's NaN as null. To show that, we first make it a string that no document holds.
_NAN = r'"\u0000NaN\u0000"'
NAN = Raw(_NAN)
_NAN_OR_TEXT = re.compile(r"""(?ims)(\b[qs]?nan\b(?!\s*:))|(["'])(?:\\.|.)*?\2|//.*?$|/\*.*?\*/""")


def document_in(stored: SQLValue) -> "Node | None":
    """None if the value is not JSON."""
    try:
        return read(sql_to_json(stored) or "")
    except FAILURES:
        return None


def json5_in(stored: SQLValue) -> "Node | None":
    """None if the value is not JSON5 either."""
    with suppress(*FAILURES, *ROW_FAILURES):
        text = sql_to_json(stored) or ""
        json5 = text if isinstance(text, str) else text.decode(errors="replace")
        marked = _NAN_OR_TEXT.sub(lambda found: _NAN if found[1] else found[0], json5)
        return read(ask_sqlite("SELECT json(?)", marked))
    return None


def holds_container(stored: SQLValue) -> bool:
    """Whether it is an object or array, or one that was encoded twice or is damaged."""
    if document := document_in(stored) or json5_in(stored):
        return kind(document) in ("object", "array") or is_double_encoded(document)
    text = stored.encode(errors="replace") if isinstance(stored, str) else stored
    if isinstance(text, bytes):
        return text.lstrip().startswith((b"{", b"["))
    return bool(text)  # A BLOB that we cannot read is most likely JSONB that was cut short.


def is_damaged_jsonb(stored: SQLValue) -> bool:
    """Whether SQLite's functions would take it for JSONB, and may misread it without an error."""
    if not isinstance(stored, memoryview):
        return False
    return bool(ask_sqlite("SELECT json_valid(?1, 4) AND NOT json_valid(?1, 8)", stored))


def goes_on_after_nul(stored: SQLValue) -> bool:
    """Whether SQLite's functions would read only its start, and find no fault."""
    text = stored.decode(errors="replace") if isinstance(stored, bytes) else stored
    has_tail = isinstance(text, str) and "\0" in text.rstrip("\0")
    return has_tail and bool(ask_sqlite("SELECT json_valid(?, 2)", text))

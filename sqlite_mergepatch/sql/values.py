"""SQL values to and from JSON text. JSONB is left to SQLite, which defines it."""

import math
import threading
from typing import Any, TypeAlias

import apsw

from ..engine.reader import decode
from ..errors import InvalidJSON, LimitExceeded

SQLValue: TypeAlias = str | bytes | float | None

_per_thread = threading.local()


def to_text(value: SQLValue) -> str | None:
    """The JSON text that an SQL value stands for, not yet validated. NULL is None."""
    if isinstance(value, str) or value is None:
        return value
    if isinstance(value, bytes):
        return from_jsonb(value) or decode(value)
    if math.isinf(value):
        return "9e999" if value > 0 else "-9e999"  # As SQLite writes them.
    # Not SQLite's spelling of a REAL: that changes between its releases, and ours must not.
    return repr(value)


def from_jsonb(blob: bytes) -> str | None:
    """What `json(blob)` gives, or None if the blob is not valid JSONB."""
    try:
        text: str | None = _ask_sqlite("SELECT json(?1) WHERE json_valid(?1, 8)", blob)
        if text is None and not blob[:1].isascii():
            # Large JSONB starts like this. If it is that, SQLite will say what is wrong with it.
            _ask_sqlite("SELECT json(?1) WHERE json_valid(?1, 4)", blob)
    except (apsw.SQLError, UnicodeDecodeError) as error:
        if "too deep" in str(error):
            raise LimitExceeded("exceeds the nesting depth that SQLite allows in JSONB") from None
        raise InvalidJSON("is not valid JSON: it is damaged JSONB") from None
    return text


def to_jsonb(function: str, text: str | None) -> bytes | None:
    """A function's result as JSONB."""
    try:
        blob: bytes | None = _ask_sqlite("SELECT jsonb(?)", text)
    except (apsw.SQLError, LimitExceeded):  # The text is valid, so only a limit can stop it.
        raise LimitExceeded(
            f"{function}: the result exceeds the nesting depth or size that SQLite allows in JSONB"
        ) from None
    return blob


def is_json5(value: SQLValue) -> bool:
    """Whether `json()` would turn this value from JSON5 into JSON."""
    return bool(_ask_sqlite("SELECT json_valid(?1, 2) AND NOT json_valid(?1, 9)", value))


def _ask_sqlite(query: str, value: SQLValue) -> Any:
    """Run a query on a private connection: the caller's may be traced, or too old for JSONB."""
    if not getattr(_per_thread, "connection", None):  # Not made yet, or since closed.
        connection = _per_thread.connection = apsw.Connection(":memory:")
        # apsw.connection_hooks may have set these.
        connection.exec_trace = connection.row_trace = connection.convert_jsonb = None
        _per_thread.cursor = apsw.Cursor(connection)
    try:
        return _per_thread.cursor.execute(query, (value,)).get
    except apsw.TooBigError:
        raise LimitExceeded("exceeds SQLite's limit on the size of a value") from None

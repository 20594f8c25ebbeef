"""Suggesting a --source that mends a bad row.

Each suggestion changes only the rows that have the fault it names, and passes all others through.
"""

import re
import shlex
from contextlib import suppress

import apsw

from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES
from ...sql.conversions import SQLValue, is_json5, sql_to_json
from ..sql_tokens import quote_name_if_needed
from .column import Column, Key

# In these, X stands for the value.
_MENDS = {
    "empty": "iif(X IN ('', x''), '{}', X)",
    "JSON5": "iif(json_valid(X, 2), json(X), X)",
    "double-encoded": "iif(json_valid(X, 9) AND json_valid(X ->> '$') "
    "AND json_type(X ->> '$') IN ('object', 'array'), X ->> '$', X)",
}

# A longer suggestion would be cut off with its line, and could not be followed.
_LONGEST_SOURCE = 700


def hint(column: Column, key: Key, value: SQLValue, source: str | None) -> str:
    """What to add to the row's error. `value` is what was patched, after any `source`."""
    fault = _fault(value)
    if fault is None:
        return ""
    if source is None:
        mend = _MENDS[fault].replace("X", quote_name_if_needed(column.unquoted_name))
    else:
        mend = f"(SELECT {_MENDS[fault].replace('X', 'v')} FROM (SELECT {source} AS v))"
    if len(mend) > _LONGEST_SOURCE or not mend.isprintable() or not _mends(column, key, mend):
        return f"; it is {fault}"
    # Double quotes are easier to read, where a shell would expand nothing inside them.
    typed = shlex.quote(mend) if re.search(r"""["`\\!]|\$(?!')""", mend) else f'"{mend}"'
    return f"; it is {fault}, so {'in place of yours ' * bool(source)}try --source {typed}"


def _fault(value: SQLValue) -> str | None:
    with suppress(*FAILURES):
        text = sql_to_json(value)
        if text is None:
            return None
        if not text:
            return "empty"
        if is_json5(text):
            return "JSON5"
        if is_double_encoded(read(text)):
            return "double-encoded"
    return None


def _mends(column: Column, key: Key, expression: str) -> bool:
    """Try it on the row. SQLite's functions cannot read a BLOB of UTF-16, for example."""
    with suppress(*FAILURES, apsw.SQLError):
        return not is_double_encoded(read(sql_to_json(column.evaluate(expression, key)) or ""))
    return False

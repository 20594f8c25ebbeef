"""Catching a merge patch that was encoded twice. It is a JSON string, so it replaces the row."""

import logging
from collections.abc import Sequence

from ..engine.reader import is_double_encoded, read
from ..errors import FAILURES
from .conversions import SQLValue, sql_to_json

_CAUSE_AND_CURE = (
    "is a JSON string that holds JSON text, so it replaces the whole document; "
    "encode the patch only once, or decode it with ->> '$'"
)

# In JSONB, the low four bits of the first byte give the type.
_JSONB_TYPE_BITS, _JSONB_OBJECT = 0x0F, 12

_has_warned = False


def check_patches(function: str, values: Sequence[SQLValue], first_patch: int) -> None:
    """Warn, once for the process, of a patch that is double-encoded."""
    global _has_warned
    for number, patch in enumerate(values[first_patch - 1 :], first_patch):
        if not _has_warned and not _starts_as_object(patch) and _is_double_encoded(patch):
            _has_warned = True
            logging.getLogger("sqlite_mergepatch").warning(
                "%s: argument %d %s", function, number, _CAUSE_AND_CURE
            )


def _starts_as_object(value: SQLValue) -> bool:
    """Nearly every patch does, and then we need not read it a second time."""
    if isinstance(value, bytes):
        return value.startswith(b"{")
    if isinstance(value, memoryview):
        return len(value) > 0 and value[0] & _JSONB_TYPE_BITS == _JSONB_OBJECT
    return isinstance(value, str) and value.startswith("{")


def _is_double_encoded(value: SQLValue) -> bool:
    try:
        return (text := sql_to_json(value)) is not None and is_double_encoded(read(text))
    except FAILURES:  # The call itself reports an argument that is not JSON.
        return False

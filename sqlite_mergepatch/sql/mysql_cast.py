"""Catching MySQL's `CAST(x AS JSON)`, which in SQLite turns any object or array into the integer 0.

SQLite has no JSON type, so it treats that cast as one to a number. As a merge patch, 0 would
replace the whole document in every row.
"""

import logging
from collections.abc import Sequence
from contextlib import suppress

from ..engine.document import kind
from ..engine.reader import read
from ..errors import FAILURES, InvalidArgument, blame
from .conversions import SQLValue, sql_to_json

_CAUSE_AND_CURE = (
    "is the integer 0, which is what CAST(... AS JSON) gives in SQLite; "
    "write json(...) in place of the cast, or the text '0' if you mean the number"
)

_has_warned = False


def check_zeros(function: str, values: Sequence[SQLValue], first_patch: int | None) -> None:
    """Refuse a 0 that is a merge patch. Warn, once for the process, of one beside an object."""
    global _has_warned
    zeros = [number for number, value in enumerate(values, 1) if type(value) is int and value == 0]
    for number in zeros:
        if first_patch is not None and number >= first_patch:
            raise blame(InvalidArgument(_CAUSE_AND_CURE), function, number)
    if zeros and not _has_warned and any(map(_is_object, values)):
        _has_warned = True
        logging.getLogger("sqlite_mergepatch").warning(
            "%s: argument %d %s", function, zeros[0], _CAUSE_AND_CURE
        )


def _is_object(value: SQLValue) -> bool:
    with suppress(*FAILURES):  # The call itself will report an argument that is not JSON.
        return (text := sql_to_json(value)) is not None and kind(read(text)) == "object"
    return False

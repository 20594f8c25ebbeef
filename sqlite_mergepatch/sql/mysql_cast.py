"""Catching MySQL's `CAST(x AS JSON)`, which in SQLite turns any object or array into the integer 0.

SQLite has no JSON type, so it treats that cast as one to a number. As a merge patch, 0 would
replace the whole document in every row.
"""

import logging
from collections.abc import Sequence

from ..errors import InvalidArgument, blame
from .conversions import SQLValue

_CAUSE_AND_CURE = (
    "is the integer 0, which is what CAST(... AS JSON) gives in SQLite, as does json_extract of "
    "false; write json(...) in place of the cast, -> in place of json_extract, "
    "or the text '0' if you mean the number"
)

_has_warned = False


def check_zeros(function: str, values: Sequence[SQLValue], first_patch: int | None) -> None:
    """Refuse a 0 that is a merge patch. Warn of any other, once for the process."""
    global _has_warned
    zeros = [number for number, value in enumerate(values, 1) if type(value) is int and value == 0]
    for number in zeros:
        if first_patch is not None and number >= first_patch:
            raise blame(InvalidArgument(_CAUSE_AND_CURE), function, number)
    if zeros and not _has_warned:
        _has_warned = True
        logging.getLogger("sqlite_mergepatch").warning(
            "%s: argument %d %s", function, zeros[0], _CAUSE_AND_CURE
        )

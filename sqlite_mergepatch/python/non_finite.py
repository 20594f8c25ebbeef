"""Carrying a record's infinities and NaNs through the engine, which reads only JSON.

They travel as numbers that no float has, so that `strict_types` still sees a number. The engine
keeps the spelling of every number.
"""

import json
import re
from math import nan
from typing import Any

from ..errors import MergeConflict

_INFINITY = "9e999"
_NAN = "-1e1000"  # It is below minus infinity, so `greatest` prefers any other number.

_STRING_OR_WORD = re.compile(r'"[^"\\]*(?:\\.[^"\\]*)*"|Infinity|NaN')
_SPELLINGS = {"Infinity": _INFINITY, "NaN": _NAN}


def as_numbers(text: str) -> str:
    """Make JSON of what json.dumps wrote."""
    if "Infinity" not in text and "NaN" not in text:
        return text
    return _STRING_OR_WORD.sub(lambda found: _SPELLINGS.get(found[0], found[0]), text)


def loads(text: str) -> Any:
    if _NAN not in text:
        return json.loads(text)
    return json.loads(text, parse_float=lambda number: nan if number == _NAN else float(number))


def restore_nans(conflict: MergeConflict) -> None:
    """Put the NaNs back into a conflict's text.

    The conflict reads that text with json.loads, which would take our NaN for minus infinity.
    """
    if _NAN in (text := conflict._conflicts.decode()):
        conflict._conflicts = json.dumps(loads(text)).encode()

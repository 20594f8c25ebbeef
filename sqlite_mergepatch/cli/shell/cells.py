"""The cells of a file that .autoimport reads."""

import math
import re

_DECIMAL = re.compile(r"-?(?!0\d)(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)
_LARGEST_INTEGER = 2**63 - 1


class Cell(str):
    """Text that converts only to a number that SQLite stores faithfully.

    APSW makes a column numeric if int() or float() accepts all of its cells. But they accept too
    much: nan would be stored as NULL, and 1_000 as 1000. A ValueError leaves the column as text.
    """

    def __int__(self) -> int:
        if (number := int(str(self))) > _LARGEST_INTEGER:
            raise ValueError(self)
        return number

    def __float__(self) -> float:
        text = str(self)
        if not _DECIMAL.fullmatch(text) or not math.isfinite(number := float(text)):
            raise ValueError(text)
        if text.lstrip("-").isdigit() and int(text) != number:
            raise ValueError(text)
        return number

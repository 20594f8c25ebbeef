"""Knowing which type a string stands for, so that `keyed` and `greatest` can go by its value.

The engine compares strings by their characters. But one UUID has several spellings, and the Decimal
9.5 is less than 10 although "9.5" sorts after "10".
"""

from collections.abc import Iterator, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import PurePath
from typing import Any
from uuid import UUID

import msgspec

from ..engine.places import Place, pattern_of
from .records import as_plain, convert, parts

_TYPES = Decimal, datetime, time, timedelta, UUID, PurePath


class TypedPlaces:
    """Tells from the values in some documents which type a string stands for."""

    def __init__(self, documents: Sequence[Any]) -> None:
        self._documents = documents
        self._types: dict[str, type | None] = {}

    def restore(self, place: Place, text: str) -> Any:
        """The value that a string at this place stands for, or else the string itself."""
        if (pattern := pattern_of(place)) not in self._types:
            values = (x for document in self._documents for x in _alike(document, place))
            self._types[pattern] = next((type(x) for x in values if isinstance(x, _TYPES)), None)
        try:
            value = convert(text, self._types[pattern] or str)
        except msgspec.ValidationError:
            return text
        return text if isinstance(value, Decimal) and value.is_nan() else value


def _alike(value: Any, place: Place) -> Iterator[Any]:
    """The values at a place, and at each place that differs from it only in its indexes."""
    if not place:
        yield value
        return
    for step, part in children(value):
        if step == place[0] or (isinstance(step, int) and isinstance(place[0], int)):
            yield from _alike(part, place[1:])


def children(value: Any) -> Iterator[tuple[str | int, Any]]:
    """Each part of a Python value, with the step that leads to it in JSON."""
    for step, part in parts(value).items():
        if isinstance(value, dict) and type(step) is not str:
            [step] = as_plain({step: None})
        yield step, part

"""How a field's encoder spells the types that JSON lacks, so that a column can be spelled alike.

A database cannot call the encoder. We can write SQL only for the spellings of DjangoJSONEncoder.
"""

import json
from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from typing import Any, NamedTuple
from uuid import UUID

from django.conf import settings
from django.core.serializers.json import DjangoJSONEncoder
from django.db import NotSupportedError
from django.db.models import (
    DateField,
    DateTimeField,
    DecimalField,
    DurationField,
    Field,
    TimeField,
    UUIDField,
)
from django.db.models.expressions import CombinedExpression
from django.db.models.functions.datetime import TruncBase

from .decimals import places_of
from .trees import COMPARISONS, function_name, has_type, sources_of, type_of

_MOMENT = datetime(2030, 1, 2, 3, 4, 5, 678901)

# DateTimeField comes before DateField, because it is a subclass of that.
_NAMES_AND_SAMPLES: dict[type, tuple[str, list[Any]]] = {
    DateTimeField: ("datetime", [_MOMENT, _MOMENT.replace(microsecond=0, tzinfo=UTC)]),
    DateField: ("date", [date(2030, 1, 2)]),
    TimeField: ("time", [_MOMENT.time(), time(3, 4)]),
    DurationField: ("duration", [timedelta(1, 2, 3)]),
    UUIDField: ("uuid", [UUID(int=0xABCDEF)]),
    DecimalField: ("decimal", [Decimal("1.50")]),
}

SPELLED_TYPES = tuple(_NAMES_AND_SAMPLES)

_WAY_ROUND = (
    "compute this patch in Python, or Cast the value to a TextField for the database's text"
)


class Spelling(NamedTuple):
    name: str
    places: int | None = None
    """How many digits follow the point of a decimal, if that is known."""


def spelling_of(source: Any, encoder: Any, connection: Any) -> Spelling | None:
    """None if the encoder has no string for this type. The database's own spelling then serves."""
    field = type_of(source)
    rows = [row for kind, row in _NAMES_AND_SAMPLES.items() if isinstance(field, kind)]
    if not rows:
        _refuse_untyped_time(source, encoder, connection)
        return None
    name, samples = rows[0]
    try:
        written = json.loads(json.dumps(samples, cls=encoder))
    except TypeError:
        return None
    if name == "decimal" and written == list(map(float, samples)):
        return None
    if written != json.loads(json.dumps(samples, cls=DjangoJSONEncoder)):
        raise NotSupportedError(
            f"the database cannot spell a {name} as {encoder.__name__} does; {_WAY_ROUND}"
        )
    if name == "datetime" and settings.USE_TZ:
        _refuse_local_time(source, connection)
        return Spelling("utc datetime")
    return Spelling(name, places_of(source) if name == "decimal" else None)


def has_two_spellings(key: str) -> bool:
    """Whether it depends on the encoder's `ensure_ascii` how this name is written."""
    return json.dumps(key) != json.dumps(key, ensure_ascii=False)


def _refuse_untyped_time(source: Any, encoder: Any, connection: Any) -> None:
    """Django cannot tell the type of `F("took") * 2`, so we could not tell how to spell it."""
    may_keep_it = isinstance(source, CombinedExpression) or function_name(source) in COMPARISONS
    if type(type_of(source)) is not Field or not may_keep_it:
        return
    for operand in sources_of(source):
        if not has_type(operand, DecimalField) and spelling_of(operand, encoder, connection):
            raise NotSupportedError(
                "Django cannot tell the type of a value that is computed from a time or a "
                "duration; put it in an ExpressionWrapper with the field that it should have"
            )


def _refuse_local_time(source: Any, connection: Any) -> None:
    for zone in {connection.timezone_name, *_zones_of_truncations(source)} - {"UTC"}:
        raise NotSupportedError(
            f"the database has this datetime in the zone {zone}, without its offset; {_WAY_ROUND}"
        )


def _zones_of_truncations(source: Any) -> list[str]:
    if isinstance(source, TruncBase) and has_type(source, DateTimeField):
        return [source.get_tzname()]
    return [zone for x in sources_of(source) for zone in _zones_of_truncations(x)]

"""How many digits follow the point of a decimal.

SQLite computes decimals in floating point, where 19.99 - 19.98 is 0.00999999999999801. Rounding to
the digits that the exact result has gives 0.01 again.
"""

from decimal import Decimal
from typing import Any

from django.db.models import DecimalField, Field, IntegerField, Value, Window
from django.db.models.expressions import Col
from django.db.models.functions import Cast

from .trees import choices_of, has_type, operator_of, sources_of, type_of

_KEEP_THE_MOST_PLACES = ("+", "-", "ABS", "NULLIF", "GREATEST", "LEAST")


def places_of(source: Any) -> int | None:
    """None if the expression does not tell, as for a quotient or a key."""
    if isinstance(source, Value):
        return _places_of_constant(source.value)
    if isinstance(source, Col | Cast) and has_type(source, DecimalField):
        places: int | None = type_of(source).decimal_places
        return places
    if has_type(source, IntegerField):
        return 0
    operator, operands = operator_of(source), sources_of(source)
    if operator == "ROUND" and has_type(source, DecimalField) and isinstance(operands[-1], Value):
        return max(int(operands[-1].value), 0)
    if isinstance(source, Window) or operator in ("SUM", "MIN", "MAX"):
        operands = operands[:1]  # The others are a filter or an ordering.
    elif operator not in ("*", *_KEEP_THE_MOST_PLACES):
        operands = choices_of(source)
    known = [places for places in map(places_of, operands) if places is not None]
    if not known or len(known) < len(operands):
        return None
    return sum(known) if operator == "*" else max(known)


def is_decimal(source: Any) -> bool:
    """Django cannot tell the type of `Greatest("price", 0)`, but it is a decimal all the same."""
    is_untyped = type(type_of(source)) is Field
    return bool(places_of(source)) if is_untyped else has_type(source, DecimalField)


def _places_of_constant(value: Any) -> int | None:
    if isinstance(value, Decimal) and value.is_finite():
        return max(-int(value.as_tuple().exponent), 0)
    return 0 if value is None or isinstance(value, int) else None

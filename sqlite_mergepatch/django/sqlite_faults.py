"""Replacing the expressions for which Django's own SQL gives a wrong value on SQLite."""

from typing import Any

from django.db.models import DateTimeField, DecimalField, FloatField, TimeField, Value
from django.db.models.expressions import Col
from django.db.models.functions import Cast

from .decimals import is_decimal, places_of
from .templates import Template
from .trees import copy_with, has_type, operator_of, sources_of, type_of

# SQLite computes a decimal in floating point, so it is slightly off. These operations magnify that
# error, so we round their operands first.
_MAGNIFY_NOISE = ("/", "ROUND", "FLOOR", "CEILING")


class _MomentCast(Cast):
    """Django's cast always has three digits of a second, so it never equals a stored value."""

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        meaning = "time" if has_type(self, TimeField) else "datetime"
        template = Template(f"mergepatch_moment({{0}}, '{meaning}')", *sources_of(self))
        return compiler.compile(template)


class _DecimalCast(Cast):
    """Django's cast keeps every digit after the point, however many the field has."""

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # The outer cast lets SQLite compare the result with a parameter, which is text.
        rounded = f"CAST(mergepatch_decimal({{0}}, {places_of(self):d}) AS NUMERIC)"
        return compiler.compile(Template(rounded, *sources_of(self)))


def mended_for_sqlite(source: Any) -> Any:
    """The expression's operands are only wrapped. Each is mended in its own turn."""
    if type(source) is Cast or operator_of(source) in _MAGNIFY_NOISE:
        source = _with_exact_decimals(source)
    operands = sources_of(source)
    if type(source) is Cast and has_type(source, DateTimeField, TimeField):
        return _MomentCast(*operands, type_of(source))
    if type(source) is Cast and has_type(source, DecimalField) and places_of(source) is not None:
        return _DecimalCast(*operands, type_of(source))
    if operator_of(source) == "ROUND" and (places := places_of(source)):
        # SQLite rounds the nearest double, and that of 1.785 is a little too small.
        return _DecimalCast(operands[0], DecimalField(decimal_places=places))
    if operator_of(source) == "/" and any(map(is_decimal, operands)):
        # SQLite holds 10.00 as an integer, and would drop the remainder.
        dividend, divisor = operands
        return copy_with(source, [Cast(dividend, FloatField()), divisor], type_of(source))
    return source


def _with_exact_decimals(source: Any) -> Any:
    operands = sources_of(source)
    if not any(map(_is_computed_decimal, operands)):
        return source
    exact = [
        _DecimalCast(x, DecimalField(decimal_places=places_of(x))) if _is_computed_decimal(x) else x
        for x in operands
    ]
    return copy_with(source, exact, type_of(source))


def _is_computed_decimal(source: Any) -> bool:
    is_computed = not isinstance(source, Col | Value | Cast)
    return is_computed and is_decimal(source) and bool(places_of(source))

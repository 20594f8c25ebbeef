"""Replacing the expressions for which Django's own SQL gives a wrong value on SQLite."""

from typing import Any

from django.db.models import DateTimeField, DecimalField, FloatField, TimeField, Value
from django.db.models.expressions import Col
from django.db.models.functions import Cast

from .decimals import places_of
from .templates import Template
from .trees import copy_with, has_type, operator_of, sources_of, type_of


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
    """Only the expression itself is replaced, and not its operands."""
    operands = sources_of(source)
    if type(source) is Cast and has_type(source, DateTimeField, TimeField):
        return _MomentCast(*operands, type_of(source))
    if type(source) is Cast and has_type(source, DecimalField) and places_of(source) is not None:
        return _DecimalCast(*operands, type_of(source))
    if operator_of(source) == "/" and any(has_type(x, DecimalField) for x in operands):
        # SQLite holds 10.00 as an integer, and would drop the remainder.
        dividend, divisor = map(_without_noise, operands)
        return copy_with(source, [Cast(dividend, FloatField()), divisor], type_of(source))
    return source


def _without_noise(source: Any) -> Any:
    """A quotient has no known last digit, so its operands must be rounded before the division."""
    places = places_of(source)
    if not places or isinstance(source, Col | Value | Cast):
        return source
    return Cast(source, DecimalField(decimal_places=places))

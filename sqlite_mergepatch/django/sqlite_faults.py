"""Replacing the expressions for which Django's own SQL gives a wrong value on SQLite."""

from typing import Any

from django.db.models import DateTimeField, DecimalField, FloatField, TimeField
from django.db.models.functions import Cast

from .templates import Template
from .trees import copy_with, has_type, operator_of, sources_of, type_of


class _ExactCast(Cast):
    """Django's cast always has three digits of a second, so it never equals a stored value."""

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        meaning = "time" if has_type(self, TimeField) else "datetime"
        template = Template(f"mergepatch_moment({{0}}, '{meaning}')", *sources_of(self))
        return compiler.compile(template)


def mended_for_sqlite(source: Any) -> Any:
    """Only the expression itself is replaced, and not its operands."""
    operands = sources_of(source)
    if type(source) is Cast and has_type(source, DateTimeField, TimeField):
        return _ExactCast(*operands, type_of(source))
    if operator_of(source) == "/" and any(has_type(x, DecimalField) for x in operands):
        # SQLite holds 10.00 as an integer, and would drop the remainder.
        dividend, divisor = operands
        return copy_with(source, [Cast(dividend, FloatField()), divisor], type_of(source))
    return source

"""Lookups that compare a key with an expression.

Django's SQL for them mixes JSON text with SQL values. So 10 can come before 9, and a key can differ
from the column that it was copied from.
"""

from typing import Any

from django.db.models import (
    BooleanField,
    DateField,
    DecimalField,
    ExpressionWrapper,
    Field,
    FloatField,
    IntegerField,
    JSONField,
    TimeField,
    Value,
)
from django.db.models.expressions import Col
from django.db.models.fields.json import JSONExact
from django.db.models.functions import Cast

from .operands import Operands
from .templates import Template
from .trees import Rewrite, gives_json, has_type, reads_key, sides_of, type_of

_SIGNS = {"exact": "=", "gt": ">", "gte": ">=", "lt": "<", "lte": "<="}


def compares_key_with_expression(lookup: Any) -> bool:
    sides = sides_of(lookup)
    if lookup.lookup_name not in _SIGNS or len(sides) != 2 or not any(map(_is_key, sides)):
        return False
    # Django's SQL is right for a column of numbers. Its exact lookup takes a Value for JSON text.
    has_column = any(isinstance(x, Col) and has_type(x, IntegerField, FloatField) for x in sides)
    is_text = isinstance(lookup.rhs, Value) and isinstance(lookup.rhs.value, str)
    return not has_column and not (is_text and isinstance(lookup, JSONExact))


def comparison(lookup: Any, operands: Operands, prepared: Rewrite) -> Any:
    """`prepared` is the method of `Conditions`, through which each side has yet to pass."""
    sides, template = sides_of(lookup), f"({{0}} {_SIGNS[lookup.lookup_name]} {{1}})"
    if any(has_type(x, TimeField) for x in sides):
        times = [Cast(x, TimeField()) if _is_key(x) else x for x in sides]
        compared = Template(template, *(operands.plain(prepared(x)) for x in times))
    elif any(has_type(x, DecimalField) or _is_declared_a_number(x) for x in sides):
        numbers = [Template("({0} + 0)", operands.plain(prepared(x), True)) for x in sides]
        compared = Template(template, *numbers)
    elif any(has_type(x, DateField) for x in sides) or not any(map(gives_json, sides)):
        compared = Template(template, *(operands.plain(prepared(x)) for x in sides))
    elif lookup.lookup_name == "exact":
        compared = operands.dialect.equal(*(operands.as_value(prepared(x)) for x in sides))
    else:
        compared = _ordered(template, list(map(prepared, sides)), operands)
    return ExpressionWrapper(compared, BooleanField())


def _ordered(template: str, sides: list[Any], operands: Operands) -> Any:
    """A sortable value ends with its spelling, which must not put 1.0 after 1.

    So where the two sides are equal as JSON, we compare the left one with itself.
    """
    left, right = map(operands.sortable, sides)
    are_equal = operands.dialect.equal(*map(operands.as_value, sides))
    other = Template("CASE WHEN {0} THEN {1} ELSE {2} END", are_equal, left, right)
    return Template(template, left, other)


def _is_key(source: Any) -> bool:
    """A key that is declared to be text or a boolean is no longer JSON, and compares as that."""
    is_untyped_json = type(type_of(source)) is Field and gives_json(source)
    is_json = has_type(source, JSONField) or is_untyped_json
    return reads_key(source) and (is_json or _is_declared_a_number(source))


def _is_declared_a_number(source: Any) -> bool:
    return has_type(source, IntegerField, FloatField) and gives_json(source)

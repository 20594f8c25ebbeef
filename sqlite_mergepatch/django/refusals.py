"""Refusing the expressions that would give a wrong value, with the way round each."""

import json
from decimal import Decimal
from typing import Any

from django.db import NotSupportedError
from django.db.models import (
    BinaryField,
    CharField,
    DateField,
    DateTimeField,
    DecimalField,
    DurationField,
    F,
    JSONField,
    Lookup,
    TextField,
    TimeField,
    UUIDField,
    Value,
    Window,
)
from django.db.models.expressions import CombinedExpression
from django.db.models.functions import Cast
from django.db.models.lookups import In

from .trees import (
    COMPARISONS,
    ORDERINGS,
    function_name,
    gives_json,
    has_type,
    reads_key,
    sides_of,
    sources_of,
    type_of,
)

_NO_DURATION_IN_A_KEY = (
    "the database cannot read a duration from a key's text; compute this patch in Python, "
    "or, if the key holds microseconds, Cast it to a BigIntegerField and then to a DurationField"
)


def check_operands(source: Any, encoder: Any, connection: Any) -> None:
    """Look at one expression and its direct operands."""
    function, operands = function_name(source), sources_of(source)
    if function in ("LAG", "LEAD") and operands[2:]:
        _refuse_default(connection)
    if isinstance(source, Lookup):
        _check_lookup(source, encoder)
    elif isinstance(source, CombinedExpression):
        _check_arithmetic(source, encoder, connection)
    elif isinstance(source, Window) and connection.vendor == "mysql":
        if function_name(operands[0]) in ("SUM", "AVG"):
            _refuse_duration(operands, "add up durations in a Window")
    elif function in (*COMPARISONS, "NULLIF"):
        _refuse_key_beside(operands, DateTimeField, DurationField)
        _refuse_key_beside_decimal(operands, encoder)
    elif isinstance(source, Cast) and has_type(source, DurationField) and _is_key(operands[0]):
        raise NotSupportedError(_NO_DURATION_IN_A_KEY)


def refuse_bytes(source: Any) -> None:
    if has_type(source, BinaryField):
        raise NotSupportedError("JSON cannot hold a BinaryField; Cast it to a TextField")


def _check_lookup(lookup: Any, encoder: Any) -> None:
    sides = sides_of(lookup)
    if isinstance(lookup.rhs, list) and any(map(_holds_unresolved_path, lookup.rhs)):
        raise NotSupportedError(
            "this version of Django hides a key in the list of a Range or an In; "
            "write the lookup as a keyword of Q"
        )
    _refuse_key_beside(sides, DateTimeField, UUIDField, DurationField)
    if not (reads_key(lookup.lhs) and has_type(lookup.lhs, JSONField)):
        return
    if lookup.lookup_name == "range":
        raise NotSupportedError("Django compares a key with a range as text; use gte and lte")
    if type(lookup) is In:
        raise NotSupportedError("In misses the value of a key; write Q(doc__key__in=[...])")
    if lookup.lookup_name in ORDERINGS and len(sides) == 1:
        # The encoder makes text of such a constant, and that text does not sort as the value does.
        operands = [lookup.lhs, Value(lookup.rhs)]
        _refuse_key_beside(operands, DateTimeField, DurationField)
        _refuse_key_beside_decimal(operands, type_of(lookup.lhs).encoder or encoder)


def _holds_unresolved_path(source: Any) -> bool:
    """Whether an unresolved F in it has a path, such as `doc__a`.

    Before 5.2, Django resolves a lookup's list only while it writes the SQL, too late for us.
    """
    if isinstance(source, F):
        return "__" in source.name
    return any(map(_holds_unresolved_path, sources_of(source)))


def _check_arithmetic(source: Any, encoder: Any, connection: Any) -> None:
    operands, is_sqlite = sources_of(source), connection.vendor == "sqlite"
    _refuse_key_beside_decimal(operands, encoder)
    if source.connector not in ("+", "-"):
        if not is_sqlite:
            _refuse_duration(operands, "multiply or divide a duration")
        elif any(map(_is_key, operands)):
            _refuse_duration(operands, "multiply or divide a duration by a key")
        return
    _refuse_key_beside(operands, DateTimeField, DateField, TimeField, DurationField)
    if is_sqlite and has_type(source, TimeField):
        raise NotSupportedError(
            "SQLite gives NULL for a time plus a duration; Cast the time to a DateTimeField, "
            "and the sum to a TimeField"
        )


def _refuse_default(connection: Any) -> None:
    if not connection.features.supports_default_in_lead_lag:
        raise NotSupportedError(
            "this database has no default in Lag or Lead; put a Coalesce around the Window"
        )


def _refuse_duration(operands: list[Any], task: str) -> None:
    if any(has_type(x, DurationField) for x in operands):
        raise NotSupportedError(
            f"this database cannot {task}; Cast the duration to a BigIntegerField, "
            "and put the result in an ExpressionWrapper with a DurationField"
        )


def _refuse_key_beside(operands: list[Any], *fields: type) -> None:
    """The key's text and the database's are spelled differently, so they would not compare."""
    types = [type_of(x) for x in operands if not _is_key(x)]
    names = [field.__name__ for field in fields if any(isinstance(x, field) for x in types)]
    if not names or not any(map(_is_key, operands)):
        return
    if names[0] == "DurationField":
        raise NotSupportedError(
            f"{_NO_DURATION_IN_A_KEY}; if it holds a datetime, "
            'write it as Cast(KT("doc__key"), DateTimeField())'
        )
    raise NotSupportedError(
        f"a key holds text, which cannot be compared or added to a {names[0]}; "
        f'write the key as Cast(KT("doc__key"), {names[0]}())'
    )


def _refuse_key_beside_decimal(operands: list[Any], encoder: Any) -> None:
    if not any(has_type(x, DecimalField) for x in operands) or not any(map(gives_json, operands)):
        return
    try:
        is_string = json.dumps(Decimal(1), cls=encoder).startswith('"')
    except TypeError:
        is_string = False
    if is_string:
        raise NotSupportedError(
            "this field's encoder writes a decimal as a string, so a key beside one needs a type; "
            'write the key as Cast(KT("doc__price"), DecimalField(...))'
        )


def _is_key(source: Any) -> bool:
    return gives_json(source) or (
        reads_key(source) and has_type(source, JSONField, CharField, TextField)
    )

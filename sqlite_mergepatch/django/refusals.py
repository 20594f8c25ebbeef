"""Refusing the expressions that would give a wrong value, with the way round each."""

import json
from decimal import Decimal
from typing import Any

from django.db import NotSupportedError
from django.db.models import (
    BinaryField,
    CharField,
    DateTimeField,
    DecimalField,
    DurationField,
    JSONField,
    Lookup,
    TextField,
)
from django.db.models.expressions import CombinedExpression
from django.db.models.functions import Cast

from .trees import COMPARISONS, function_name, gives_json, has_type, reads_key, sources_of


def check_operands(source: Any, encoder: Any, connection: Any) -> None:
    """Look at one expression and its direct operands."""
    function, operands = function_name(source), sources_of(source)
    if function in ("LAG", "LEAD") and operands[2:]:
        _refuse_default(connection)
    if isinstance(source, Lookup):
        _refuse_key_beside_time(source.get_source_expressions())
    elif isinstance(source, CombinedExpression) and source.connector in ("+", "-"):
        _refuse_key_beside_time(operands)
    elif function in (*COMPARISONS, "NULLIF"):
        _refuse_key_beside_time(operands)
        _refuse_key_beside_decimal(operands, encoder)
    elif isinstance(source, Cast) and has_type(source, DurationField) and _is_key(operands[0]):
        raise NotSupportedError(
            "the database cannot read a duration from a key's text; compute this patch in Python, "
            "or, if the key holds microseconds, Cast it to a BigIntegerField first"
        )


def refuse_bytes(source: Any) -> None:
    if has_type(source, BinaryField):
        raise NotSupportedError("JSON cannot hold a BinaryField; Cast it to a TextField")


def _refuse_default(connection: Any) -> None:
    if not connection.features.supports_default_in_lead_lag:
        raise NotSupportedError(
            "this database has no default in Lag or Lead; put a Coalesce around the Window"
        )


def _refuse_key_beside_time(operands: list[Any]) -> None:
    """The key's text and the database's are spelled differently, so they would not compare."""
    times = [x for x in operands if has_type(x, DateTimeField, DurationField) and not _is_key(x)]
    if times and any(map(_is_key, operands)):
        raise NotSupportedError(
            "a key holds text, which cannot be compared or added to a datetime or a duration; "
            'write the key as Cast(KT("doc__seen"), DateTimeField())'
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
            "this field's encoder writes a decimal as a string, which does not compare as a "
            'number; write the key as Cast(KT("doc__price"), DecimalField(...))'
        )


def _is_key(source: Any) -> bool:
    return gives_json(source) or (
        reads_key(source) and has_type(source, JSONField, CharField, TextField)
    )

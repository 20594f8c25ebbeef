"""Giving functions and operators the values in JSON keys, in place of their JSON text."""

from typing import Any

from django.db.models import (
    Aggregate,
    BooleanField,
    CharField,
    DateField,
    ExpressionWrapper,
    FloatField,
    IntegerField,
    JSONField,
    TextField,
    TimeField,
    Value,
    Window,
)
from django.db.models.expressions import Col, CombinedExpression, RawSQL, Ref
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Cast

from .dialects import MySQL, SQLite
from .trees import (
    Rewrite,
    function_name,
    has_type,
    operator_of,
    reads_key,
    sources_of,
    sql,
    type_of,
    with_choices,
    with_operands,
    with_sources,
)

_COMPARISONS = ("GREATEST", "LEAST", "MAX", "MIN")
_KEEP_INTEGERS = ("+", "-", "*", "%%", "MOD", "ABS")
_AS_NUMBER = "CASE {0} WHEN 'true' THEN 1 WHEN 'false' THEN 0 ELSE {0} END"
_AS_DECIMAL = "CAST({0} AS DECIMAL(65, 30))"


class Operands:
    """`as_json` gives the JSON text of an expression's value."""

    def __init__(self, dialect: SQLite | MySQL, as_json: Rewrite) -> None:
        self.dialect = dialect
        self.as_json = as_json

    def plain(self, source: Any, as_number: bool = False) -> Any:
        """The source, reading each key as `KT` does. If it reads none, this is the same object."""
        source = _as_json_key(source)
        if isinstance(source, Col | Ref) or _takes_json(source) or not _holds_json(source):
            return source
        if chosen := with_choices(source, lambda x: self.plain(x, as_number)):
            return ExpressionWrapper(chosen, type_of(source))
        if gives_json(source):
            value = self.dialect.unquoted(self.as_json(source))
            return sql(_AS_NUMBER, value) if as_number else value
        if isinstance(source, Cast):
            operand = _as_json_key(sources_of(source)[0])
            if has_type(source, BooleanField):  # The servers have no such cast.
                return sql("({0} + 0)", self.plain(operand, True))
            if has_type(source, IntegerField) and gives_json(operand):  # They refuse the text 2.0.
                return with_operands(source, lambda x: sql(_AS_DECIMAL, self.plain(x, True)))
        return with_operands(source, lambda x: self.plain(x, _takes_numbers(source)))

    def computed(self, source: Any) -> Any:
        """The JSON text of what the source computes."""
        if isinstance(self.dialect, SQLite) or not reads_key(source):
            return self.dialect.json_text(self.plain(source))
        text = self.dialect.json_text(self.plain(source), from_keys=True)
        if operator_of(source) not in _KEEP_INTEGERS or has_type(source, FloatField):
            return text
        return self.dialect.exact_or(self._on_integers(source, self.dialect), text)

    def _on_integers(self, source: Any, dialect: MySQL) -> Any:
        """The same arithmetic without floating point. It is NULL if a key holds no integer."""
        if operator_of(source) in _KEEP_INTEGERS:
            return with_operands(source, lambda x: self._on_integers(x, dialect))
        return dialect.integer(self.plain(source)) if _holds_json(source) else source

    def sortable(self, source: Any) -> Any:
        """A value that sorts as the source's JSON does, and from which the JSON can be had back."""
        if not compares_json(source):
            return self.dialect.sortable(self.as_json(source))
        only_first = isinstance(source, Aggregate | Window)
        return with_sources(source, slice(1 if only_first else None), self.sortable)


def compares_json(source: Any) -> bool:
    if isinstance(source, Window):
        return compares_json(source.source_expression)
    return function_name(source) in _COMPARISONS and any(map(gives_json, sources_of(source)))


def gives_json(source: Any) -> bool:
    """Whether its value can be JSON. Its type does not tell, as `Upper` of a key has that too."""
    if isinstance(source, KeyTransform | Value | Col | Cast | RawSQL) or _takes_json(source):
        return has_type(source, JSONField)
    if function_name(source) == "NULLIF":
        return any(map(gives_json, sources_of(source)))
    choices: list[Any] = []

    def note(choice: Any) -> Any:
        choices.append(choice)
        return choice

    with_choices(source, note)
    return compares_json(source) or any(map(gives_json, choices))


def _as_json_key(source: Any) -> Any:
    """`KT` gives each step of its path the type text, though every step reads JSON."""
    if not isinstance(source, KeyTransform):
        return source
    return KeyTransform(source.key_name, _as_json_key(source.lhs), output_field=JSONField())


def _holds_json(source: Any) -> bool:
    is_constant = isinstance(source, Value) and has_type(source, JSONField)
    return is_constant or reads_key(source) or any(map(_holds_json, sources_of(source)))


def _takes_json(source: Any) -> bool:
    template = getattr(source, "extra", {}).get("template", getattr(source, "template", ""))
    return "JSON" in f"{function_name(source)} {template}".upper()


def _takes_numbers(source: Any) -> bool:
    if isinstance(source, Cast):
        return not has_type(source, CharField, TextField, DateField, TimeField)
    return isinstance(source, CombinedExpression) or function_name(source) in ("SUM", "AVG")

"""Giving functions and operators the values in JSON keys, and turning their results into JSON."""

from typing import Any

from django.db.models import (
    Aggregate,
    BooleanField,
    CharField,
    DateField,
    DecimalField,
    ExpressionWrapper,
    FloatField,
    IntegerField,
    JSONField,
    TextField,
    TimeField,
    UUIDField,
    Value,
    Window,
)
from django.db.models.expressions import Col, CombinedExpression, NegatedExpression, Ref
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Cast

from .decimals import is_decimal
from .dialect import Dialect, TextMeans
from .encoders import spelling_of
from .refusals import refuse_bytes
from .servers import MySQL
from .templates import Template
from .trees import (
    Rewrite,
    compares_json,
    copy_with,
    function_name,
    gives_json,
    has_type,
    is_container,
    is_wrapper,
    operator_of,
    reads_key,
    sources_of,
    takes_json,
    type_of,
    with_choices,
    with_operands,
    with_sources,
)

_KEEP_INTEGERS = ("+", "-", "*", "%%", "MOD", "ABS")


class Operands:
    """`as_value` and `as_document` are the methods of `JSONWriter` that give JSON text."""

    def __init__(
        self,
        connection: Any,
        dialect: Dialect,
        encoder: Any,
        as_value: Rewrite,
        as_document: Rewrite,
    ) -> None:
        self.connection = connection
        self.dialect = dialect
        self.encoder = encoder
        self.as_value = as_value
        self.as_document = as_document

    def json_at(self, key: Any) -> Any:
        """The JSON text at a key, which may be the last of a path."""
        names: list[str] = []
        while isinstance(key, KeyTransform):
            names.insert(0, key.key_name)
            key = key.lhs
        return self.dialect.keys(self.as_document(key), names)

    def plain(self, source: Any, as_number: bool = False) -> Any:
        """The source, reading each key as `KT` does. If it reads none, this is the same object."""
        if not decodes_json(source):
            return source
        as_number = as_number or has_type(source, BooleanField)
        if isinstance(source, KeyTransform):
            return self.dialect.value(self.json_at(source), as_number)
        if isinstance(source, NegatedExpression):  # On MySQL, Django's would turn NULL into false.
            return Template("(NOT {0})", self.plain(source.expression, True))
        if chosen := with_choices(source, lambda x: self.plain(x, as_number)):
            is_cast = is_wrapper(source) and has_type(source, BooleanField)
            return _as_boolean(chosen) if is_cast else ExpressionWrapper(chosen, type_of(source))
        if gives_json(source) or is_container(source):
            return self.dialect.value(self.as_value(source), as_number)
        if isinstance(source, Cast):
            return self._cast(source)
        return with_operands(source, lambda x: self.plain(x, _takes_numbers(source)))

    def _cast(self, cast: Any) -> Any:
        [operand] = sources_of(cast)
        value = self.plain(operand, not has_type(cast, CharField, TextField, DateField, TimeField))
        if has_type(cast, BooleanField):  # The servers have no such cast.
            return _as_boolean(value)
        if gives_json(operand) or has_type(operand, CharField, TextField):
            if has_type(cast, IntegerField):  # The servers refuse the text 2.0.
                value = Template("CAST({0} AS DECIMAL(65, 30))", value)
            elif has_type(cast, DateField, TimeField):
                value = self.dialect.moment(value)
            elif has_type(cast, UUIDField):  # Django stores it without the dashes.
                value = Template("REPLACE({0}, '-', '')", value)
        return copy_with(cast, [value], type_of(cast))

    def computed(self, source: Any, text_means: TextMeans = "string") -> Any:
        """The JSON text of what the source computes."""
        refuse_bytes(source)
        if is_decimal(source) and not has_type(source, DecimalField):
            source = ExpressionWrapper(source, DecimalField())
        if spelling := spelling_of(source, self.encoder, self.connection):
            return self.dialect.spelled(self.plain(source), spelling)
        may_be_integer = _keeps_integers(source) and not has_type(source, FloatField)
        if isinstance(self.dialect, MySQL) and may_be_integer and reads_key(source):
            value, exact = self._in_floats_and_exactly(source, self.dialect)
            return self.dialect.exact_or(exact, self.dialect.json_text(value, source, "string"))
        return self.dialect.json_text(self.plain(source), source, text_means)

    def _in_floats_and_exactly(self, source: Any, server: MySQL) -> tuple[Any, Any]:
        """A server computes with a key in floating point, which loses digits of a large integer.

        The second expression is the same arithmetic on decimals, and NULL if a key is no integer.
        """
        if not _keeps_integers(source):
            value = self.plain(source, as_number=True)
            return value, server.integer(value) if decodes_json(source) else source
        pairs = [self._in_floats_and_exactly(x, server) for x in sources_of(source)]
        floats, exact = zip(*pairs, strict=True)
        return copy_with(source, floats, type_of(source)), copy_with(source, exact, type_of(source))

    def sortable(self, source: Any) -> Any:
        """A value that sorts as the source's JSON does, and from which the JSON can be had back."""
        if not compares_json(source):
            return self.dialect.sortable(self.as_value(source))
        only_first = isinstance(source, Aggregate | Window)
        return with_sources(source, slice(1 if only_first else None), self.sortable)


def decodes_json(source: Any) -> bool:
    """Whether `plain` has anything to do for it."""
    is_opaque = isinstance(source, Col | Ref) or (takes_json(source) and not is_container(source))
    return not is_opaque and _holds_json(source)


def _holds_json(source: Any) -> bool:
    is_constant = isinstance(source, Value) and has_type(source, JSONField)
    is_key = isinstance(source, KeyTransform)
    return is_constant or is_key or any(map(_holds_json, sources_of(source)))


def _keeps_integers(source: Any) -> bool:
    """Greatest and Least count only beside arithmetic, since they can also compare text."""
    if function_name(source) in ("GREATEST", "LEAST") and not compares_json(source):
        return any(map(_keeps_integers, sources_of(source)))
    return operator_of(source) in _KEEP_INTEGERS


def _takes_numbers(source: Any) -> bool:
    function = function_name(source)
    return isinstance(source, CombinedExpression) or function in ("SUM", "AVG", *_KEEP_INTEGERS)


def _as_boolean(value: Any) -> Any:
    return Template("({0} + 0 <> 0)", value)

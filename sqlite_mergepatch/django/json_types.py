"""Rewriting an expression so that it gives its value as JSON text, with the type that it has.

On SQLite, Django turns `F("doc__a")` into a plain SQL value: `true` and `"true"` both become the
text `true`, and a long number is rounded. MariaDB has the JSON text, but forgets that it is JSON
once it passes through `COALESCE` or `CASE`. So each value becomes JSON text where it is read or
computed, and the expressions that only choose among values then choose among those texts.
"""

import json
from typing import Any

from django.db import NotSupportedError
from django.db.models import (
    BooleanField,
    CharField,
    DateField,
    ExpressionWrapper,
    JSONField,
    Subquery,
    TextField,
    TimeField,
    UUIDField,
    Value,
)
from django.db.models.expressions import Col, RawSQL
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.db.models.functions import Cast, JSONObject
from django.db.models.sql import Query

from ..errors import InvalidJSON
from ..orm.mistakes import is_json_text, refuse_json_text
from .arguments import Array, Container, Member
from .dialects import SQLite, dialect_of
from .nulls import ALWAYS, is_left_out
from .operands import Operands, compares_json, gives_json
from .trees import (
    Rewrite,
    call,
    decided,
    function_name,
    has_type,
    is_merge,
    joined,
    reads_key,
    sql,
    with_choices,
    with_sources,
)

# These put arguments into a JSON container. In JSON_OBJECT, every other argument is a key.
_NESTED = {"JSON_OBJECT": slice(1, None, 2), "JSON_ARRAY": slice(None)}

# Before 3.48, SQLite lets a function have 127 arguments.
_MOST_ARGUMENTS = 100


class JSONWriter:
    """Its methods take a resolved expression, and return one that gives JSON text or SQL NULL."""

    def __init__(self, connection: Any, encoder: Any) -> None:
        self.dialect = dialect_of(connection)
        self.encoder = encoder
        self.operands = Operands(self.dialect, self.value)

    def document(self, source: Any) -> Any:
        """For an argument of a merge, where SQL text is taken to be JSON text already."""
        return self._known_json(source, self.document) or self._computed_document(source)

    def patch(self, source: Any) -> Any:
        """`document` for an argument after the first, where a constant may be a mistake."""
        if isinstance(source, Value) and has_type(source, JSONField):
            refuse_json_text(source.value)
        return self._known_json(source, self.patch) or self._computed_document(source)

    def value(self, source: Any) -> Any:
        """For a member or an element, where SQL text is a JSON string."""
        return self._known_json(source, self.value) or self._computed_value(source)

    def _known_json(self, source: Any, rewrite: Rewrite) -> Any:
        """None if the source computes an SQL value. `rewrite` handles what it chooses among."""
        function = function_name(source)
        if isinstance(source, Container):
            return self._container(source)
        if isinstance(source, Value) and has_type(source, JSONField):
            field = source.output_field
            return Value(self._dumps(field.get_prep_value(source.value), field.encoder))
        if isinstance(source, Value) and source.value is None:
            return sql("NULL")
        if isinstance(source, KeyTransform) and not isinstance(source, KeyTextTransform):
            return self.dialect.key(source.key_name, self.document(source.lhs))
        if isinstance(source, Cast) and has_type(source, JSONField):
            as_whole = self.document if rewrite == self.value else rewrite
            return with_sources(source, slice(1), as_whole)
        if isinstance(source, JSONObject):
            return self._object(source.get_source_expressions())
        if function in _NESTED:
            return with_sources(source, _NESTED[function], self._nested)
        if function == "NULLIF":
            return self._null_if(source, rewrite)
        if function in ("COALESCE", "IFNULL"):  # JSON null is given only if nothing else is there.
            *texts, last = map(rewrite, source.get_source_expressions())
            values = [sql("NULLIF({0}, 'null')", self.dialect.concatenated(x)) for x in texts]
            return call("COALESCE", *values, last, *texts)
        if compares_json(source):
            return self.dialect.from_sortable(self.operands.sortable(source))
        if is_merge(source) or (isinstance(source, Col) and has_type(source, JSONField)):
            return source
        if isinstance(source, ExpressionWrapper) and _is_untyped_sql(source.expression):
            return None  # Only the wrapper knows the type.
        if chosen := with_choices(source, rewrite):
            return chosen
        if isinstance(source, Query | Subquery):
            self._check_unopened(source)
        return self._boolean(source) if has_type(source, BooleanField) else None

    def _null_if(self, source: Any, rewrite: Rewrite) -> Any:
        first, second = source.get_source_expressions()
        if not gives_json(source):
            kept = self.operands.plain(source)
            return sql("CASE WHEN {0} IS NOT NULL THEN {1} END", kept, rewrite(first))
        # Value("{}") and Value("null") have always also matched the JSON that they spell.
        text = second.value if isinstance(second, Value) else None
        spelled = [second] if text == "null" or is_json_text(text) else []
        matches = [self.dialect.equal(self.value(first), x) for x in (self.value(second), *spelled)]
        is_match = joined("%(expressions)s", " OR ", *matches)
        return sql("CASE WHEN {0} THEN NULL ELSE {1} END", is_match, rewrite(first))

    def _check_unopened(self, subquery: Any) -> None:
        """Refuse a subquery that we cannot rewrite, if the type of its key is lost inside it."""
        if has_type(subquery, JSONField) and self._is_from_decoded_key(subquery):
            raise NotSupportedError(
                "on SQLite, a key loses its JSON type in a sorted union or a custom subquery; "
                "select the primary key there, and read the key in a plain Subquery around it"
            )

    def _computed_document(self, source: Any) -> Any:
        if has_type(source, CharField, TextField):
            return self.operands.plain(source) if isinstance(source, KeyTextTransform) else source
        if has_type(source, DateField, TimeField, UUIDField):  # Their text is not JSON text.
            return self.operands.computed(source)
        plain = self.operands.plain(source)
        is_json = self.dialect.is_text(plain)
        if plain is not source:  # What a function makes of a key's string is a string again.
            is_json = sql("SUBSTR({0}, 1, 1) IN ('[', '{')", plain)
        return self._text_as_json(source, is_json)

    def _computed_value(self, source: Any) -> Any:
        is_decoded = self.operands.plain(source) is not source or self._is_from_decoded_key(source)
        if is_decoded or not has_type(source, JSONField):
            return self.operands.computed(source)
        # Django reads such a result as JSON if it is valid, and otherwise as a string.
        is_json = sql("{0} AND JSON_VALID({1})", self.dialect.is_text(source), source)
        return self._text_as_json(source, is_json)

    def _is_from_decoded_key(self, source: Any) -> bool:
        """SQLite gives a function the string in a key, and the others give it the JSON text."""
        takes_key = reads_key(source) or function_name(source) == "JSON_EXTRACT"
        return takes_key and isinstance(self.dialect, SQLite)

    def _text_as_json(self, source: Any, condition: Any) -> Any:
        text, otherwise = self.operands.plain(source), self.operands.computed(source)
        return sql("CASE WHEN {0} THEN {1} ELSE {2} END", condition, text, otherwise)

    def _boolean(self, source: Any) -> Any:
        """Every database holds a boolean as 0 or 1."""
        condition = sql("{0}", decided(self.operands.plain(source)))
        # Without this, a condition such as `pk__in=[]` would make Django skip the whole query.
        condition.empty_result_set_value = False
        return sql("CASE ({0}) <> 0 WHEN 1 THEN 'true' WHEN 0 THEN 'false' END", condition)

    def _container(self, source: Any) -> Any:
        sources = source.get_source_expressions()
        if isinstance(source, Array):
            return _merged([call("JSON_ARRAY", *map(self._nested, x)) for x in _batches(sources)])
        if isinstance(source, Member):
            return self._member(*sources)
        return _merged([self.value(part) for part in sources])

    def _object(self, keys_and_values: list[Any]) -> Any:
        """JSONObject with the encoder's escapes, or MariaDB would not match its keys to a row's."""
        texts = [Value("{")]
        for key, source in zip(keys_and_values[::2], keys_and_values[1::2], strict=True):
            comma = "," if len(texts) > 1 else ""
            texts.append(Value(f"{comma}{self._dumps(key.value)}:"))
            texts.append(sql("COALESCE({0}, 'null')", self._nested(source)))
        return self.dialect.concatenated(*texts, Value("}"))

    def _member(self, key: Any, source: Any) -> Any:
        """An object of one member. It is empty if the value is NULL for want of anything to give.

        A null in its place would delete the member, so renaming a key twice would lose its value.
        """
        opening = Value("{" + self._dumps(key.value) + ":")
        if isinstance(source, Container):  # It is never NULL.
            return self.dialect.concatenated(opening, self.value(source), Value("}"))
        # A merge's result needs no check, and each call takes room on SQLite's parser stack.
        text = source if is_merge(source) else self._nested(source)
        if (left_out := is_left_out(source, self.operands.plain)) is not ALWAYS:
            text = sql("COALESCE({0}, CASE WHEN {1} IS NULL THEN 'null' END)", text, left_out)
        return sql("COALESCE({0}, '{}')", self.dialect.concatenated(opening, text, Value("}")))

    def _nested(self, source: Any) -> Any:
        return self.dialect.marked(self.value(source))

    def _dumps(self, value: Any, encoder: Any = None) -> str:
        try:  # MariaDB would give NULL for a document with NaN in it.
            return json.dumps(value, cls=encoder or self.encoder, allow_nan=False)
        except ValueError as error:
            raise InvalidJSON(f"is not JSON: {error}") from None


def _merged(parts: list[Any]) -> Any:
    """One object or array with the contents of all these."""
    while len(parts) > 1:
        parts = [call("JSON_MERGE_PRESERVE", *x) if x[1:] else x[0] for x in _batches(parts)]
    return parts[0]


def _batches(items: list[Any]) -> list[list[Any]]:
    return [items[i : i + _MOST_ARGUMENTS] for i in range(0, len(items), _MOST_ARGUMENTS)]


def _is_untyped_sql(source: Any) -> bool:
    return isinstance(source, RawSQL) and not has_type(source, JSONField)

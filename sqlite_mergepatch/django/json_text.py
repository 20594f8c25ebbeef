"""Rewriting an expression so that it gives its value as JSON text, with the type that it has.

On SQLite, Django turns `F("doc__a")` into a plain SQL value: `true` and `"true"` both become the
text `true`, and a long number is rounded. MariaDB has the JSON text, but forgets that it is JSON
once it passes through `COALESCE` or `CASE`. So each value becomes JSON text where it is read or
computed, and the expressions that only choose among values then choose among those texts.
"""

import json
from contextlib import suppress
from typing import Any

from django.db import NotSupportedError
from django.db.models import (
    BooleanField,
    CharField,
    DecimalField,
    DurationField,
    ExpressionWrapper,
    FloatField,
    IntegerField,
    JSONField,
    Subquery,
    TextField,
    Value,
)
from django.db.models.expressions import Col, RawSQL
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.db.models.functions import Cast, JSONObject
from django.db.models.sql import Query

from ..errors import InvalidJSON
from ..orm.mistakes import is_json_text, refuse_json_text
from .arguments import Array, Member, Merge, Object
from .conditions import Conditions
from .dialect import Dialect
from .encoders import SPELLED_TYPES, spelling_of
from .nulls import ALWAYS, NEVER, is_left_out
from .operands import Operands, decodes_json
from .servers import MariaDB, MySQL
from .sqlite import SQLite
from .templates import Template
from .trees import (
    Rewrite,
    choices_of,
    compares_json,
    copy_with,
    function_name,
    gives_json,
    has_type,
    is_merge,
    is_wrapper,
    reads_key,
    sources_of,
    type_of,
    with_choices,
    with_sources,
)


class JSONWriter:
    """Its methods take a resolved expression, and return one that gives JSON text or SQL NULL."""

    def __init__(self, connection: Any, encoder: Any) -> None:
        self.connection = connection
        self.encoder = encoder
        self.dialect = _dialect_of(connection)
        self.operands = Operands(connection, self.dialect, encoder, self._value, self._document)
        self.conditions = Conditions(self.operands)

    def merge(self, source: Any) -> Any:
        target, *patches = source.get_source_expressions()
        texts = [
            self.document(target),
            *(self._patch(self.conditions.prepared(x)) for x in patches),
        ]
        return self.dialect.merge(source.function, texts, patches)

    def document(self, source: Any) -> Any:
        return self._document(self.conditions.prepared(source))

    def _document(self, source: Any) -> Any:
        """For an argument of a merge, where SQL text is taken to be JSON text already."""
        return self._known_json(source, self._document) or self._computed_document(source)

    def _patch(self, source: Any) -> Any:
        """`_document` for an argument after the first, where a constant may be a mistake."""
        if isinstance(source, Value) and has_type(source, JSONField):
            refuse_json_text(source.value)
        return self._known_json(source, self._patch) or self._computed_document(source)

    def _value(self, source: Any) -> Any:
        """For a member or an element, where SQL text is a JSON string."""
        return self._known_json(source, self._value) or self._computed_value(source)

    def _known_json(self, source: Any, rewrite: Rewrite) -> Any:
        """None if the source computes an SQL value. `rewrite` handles what it chooses among."""
        if isinstance(source, Merge):
            encoder = source.output_field.encoder or self.encoder
            return JSONWriter(self.connection, encoder).merge(source)
        if is_merge(source) or (isinstance(source, Col) and has_type(source, JSONField)):
            return source
        if isinstance(source, Value):
            return self._constant(source, rewrite)
        if isinstance(source, KeyTransform) and not isinstance(source, KeyTextTransform):
            return self.operands.json_at(source)
        if isinstance(source, Cast) and has_type(source, JSONField):
            as_whole = self._document if rewrite == self._value else rewrite
            return with_sources(source, slice(1), as_whole)
        return self._container(source) or self._chosen(source, rewrite)

    def _constant(self, source: Any, rewrite: Rewrite) -> Any:
        """None if only the database can tell what the constant stands for."""
        field, value = type_of(source), source.value
        if isinstance(field, JSONField):
            return Value(self._dumps(field.get_prep_value(value), field.encoder))
        if value is None:
            return Template("NULL")
        is_document = isinstance(value, str) and rewrite != self._value
        if not is_document and type(field) is type(type_of(Value(value))):
            with suppress(TypeError):  # The encoder does not know this type.
                return Value(self._dumps(value))
        return self._boolean(source) if isinstance(field, BooleanField) else None

    def _container(self, source: Any) -> Any:
        """None if the source is no object or array that is built in SQL."""
        sources = sources_of(source)
        if isinstance(source, Object):
            return self.dialect.object(list(map(self._member, sources)))
        if isinstance(source, Array) or function_name(source) == "JSON_ARRAY":
            return self.dialect.array(list(map(self._value, sources)))
        if isinstance(source, JSONObject):
            names = [self._dumps(name.value) for name in sources[::2]]
            texts = [Template("COALESCE({0}, 'null')", self._value(x)) for x in sources[1::2]]
            return self.dialect.object(list(zip(names, texts, strict=True)))
        if function_name(source) == "JSON_OBJECT":  # Its names may be expressions too.
            values = slice(1, None, 2)
            return with_sources(source, values, lambda x: self.dialect.marked(self._value(x)))
        return None

    def _member(self, part: Any) -> tuple[str | None, Any]:
        """A member's name and text. A NULL text leaves the member out, as for a missing key.

        JSON null would delete the member instead, so renaming a key twice would lose its value.
        """
        if not isinstance(part, Member):
            return None, self._value(part)
        name, source = part.get_source_expressions()
        text, left_out = self._value(source), is_left_out(source, self.operands.plain)
        if left_out is NEVER:
            text = Template("COALESCE({0}, 'null')", text)
        elif left_out is not ALWAYS:
            text = Template("COALESCE({0}, CASE WHEN {1} IS NULL THEN 'null' END)", text, left_out)
        return self._dumps(name.value), text

    def _chosen(self, source: Any, rewrite: Rewrite) -> Any:
        """None if the source computes an SQL value, and is no boolean."""
        function = function_name(source)
        if is_wrapper(source) and has_type(source, BooleanField):
            return self._boolean(source)
        if _only_the_wrapper_has_the_type(source):
            return None
        if self._is_declared_over_numbers(source):
            return self._computed(source, rewrite)
        if function == "NULLIF":
            return self._null_if(source, rewrite)
        if function in ("COALESCE", "IFNULL"):
            return self.dialect.coalesce(list(map(rewrite, sources_of(source))))
        if compares_json(source):
            return self.dialect.from_sortable(self.operands.sortable(source))
        if chosen := with_choices(source, rewrite):
            return chosen
        if isinstance(source, Query | Subquery):
            self._check_unopened(source)
        return self._boolean(source) if has_type(source, BooleanField) else None

    def _is_declared_over_numbers(self, source: Any) -> bool:
        """Whether it may choose a number that is written otherwise than its declared type is.

        In `Coalesce("price", 0, output_field=DecimalField())`, the 0 must become a decimal too. So
        we write the result of such a choice, and not each value by its own type.
        """
        if gives_json(source):
            return False
        if has_type(source, FloatField):
            return _may_choose(source, DecimalField)
        if not _may_choose(source, IntegerField, FloatField):
            return False
        if has_type(source, DurationField, DecimalField):
            return spelling_of(source, self.encoder, self.connection) is not None
        return has_type(source, BooleanField)

    def _null_if(self, source: Any, rewrite: Rewrite) -> Any:
        first, second = sources_of(source)
        if gives_json(source):
            # Value("{}") and Value("null") match both that string and the JSON that they spell.
            text = second.value if isinstance(second, Value) else None
            spelled = [second] if text == "null" or is_json_text(text) else []
            others = [self._value(second), *spelled]
            if gives_json(first) or rewrite == self._value:
                return self.dialect.unless_equal(rewrite(first), others)
            kept = self.dialect.unless_equal(self._value(first), others)
        elif len(types := _types_of_choices(first)) == 1:
            # Django cannot tell the type if the second differs, as in NullIf("ratio", 0).
            return self._computed(copy_with(source, [first, second], types[0]), rewrite)
        else:
            kept = self.operands.plain(source)
        return Template("CASE WHEN {0} IS NOT NULL THEN {1} END", kept, rewrite(first))

    def _check_unopened(self, subquery: Any) -> None:
        """Refuse a subquery that we cannot rewrite, if the type of its key is lost inside it."""
        if has_type(subquery, JSONField) and self._is_decoded_by_django(subquery):
            raise NotSupportedError(
                "on SQLite, a key loses its JSON type in a sorted union or a custom subquery; "
                "select the primary key there, and read the key in a plain Subquery around it"
            )

    def _computed(self, source: Any, rewrite: Rewrite) -> Any:
        if has_type(source, BooleanField):
            return self._boolean(source)
        is_value = rewrite == self._value
        return self._computed_value(source) if is_value else self._computed_document(source)

    def _computed_document(self, source: Any) -> Any:
        if isinstance(source, Template):
            return source
        if has_type(source, *SPELLED_TYPES):  # Their text is not JSON text.
            return self.operands.computed(source)
        if has_type(source, CharField, TextField):
            return self.operands.computed(source, "document") if decodes_json(source) else source
        # What a function makes of a key's string is a string again.
        return self.operands.computed(source, "container" if decodes_json(source) else "document")

    def _computed_value(self, source: Any) -> Any:
        is_decoded = decodes_json(source) or self._is_decoded_by_django(source)
        # Django reads a result of that type as JSON if it is valid, and otherwise as a string.
        may_be_json = has_type(source, JSONField) and not is_decoded
        return self.operands.computed(source, "valid" if may_be_json else "string")

    def _is_decoded_by_django(self, source: Any) -> bool:
        """On SQLite, Django decodes a key before a function sees it. The servers pass JSON text."""
        takes_key = reads_key(source) or function_name(source) == "JSON_EXTRACT"
        return takes_key and self.connection.vendor == "sqlite"

    def _boolean(self, source: Any) -> Any:
        """Every database holds a boolean as 0 or 1."""
        condition = Template("{0}", self.operands.plain(source))
        # Without this, a condition such as `pk__in=[]` would make Django skip the whole query.
        condition.empty_result_set_value = False
        return Template("CASE ({0}) <> 0 WHEN 1 THEN 'true' WHEN 0 THEN 'false' END", condition)

    def _dumps(self, value: Any, encoder: Any = None) -> str:
        try:  # MariaDB would give NULL for a document with NaN in it.
            return json.dumps(value, cls=encoder or self.encoder, allow_nan=False)
        except ValueError as error:
            raise InvalidJSON(f"is not JSON: {error}") from None


def _dialect_of(connection: Any) -> Dialect:
    if connection.vendor == "sqlite":
        return SQLite(connection)
    return MariaDB(connection.mysql_version) if connection.mysql_is_mariadb else MySQL()


def _only_the_wrapper_has_the_type(source: Any) -> bool:
    if not isinstance(source, ExpressionWrapper):
        return False
    inner = source.expression
    if isinstance(inner, RawSQL):
        return not has_type(inner, JSONField)
    is_computed = not (isinstance(inner, KeyTransform) or gives_json(inner) or choices_of(inner))
    return is_computed and has_type(source, *SPELLED_TYPES)


def _may_choose(source: Any, *fields: type) -> bool:
    return any(has_type(x, *fields) or _may_choose(x, *fields) for x in _outcomes_of(source))


def _outcomes_of(source: Any) -> list[Any]:
    """Its choices, or the one value that a `NullIf` can give."""
    return sources_of(source)[:1] if function_name(source) == "NULLIF" else choices_of(source)


def _types_of_choices(source: Any) -> list[Any]:
    """One field of each class that the source's value can have."""
    choices = _outcomes_of(source)
    if not choices or is_wrapper(source):
        return [type_of(source)]
    return list({type(x): x for choice in choices for x in _types_of_choices(choice)}.values())

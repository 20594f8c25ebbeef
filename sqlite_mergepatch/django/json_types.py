"""Rewriting an expression so that the JSON values in it keep their types.

On SQLite, Django turns `F("doc__a")` into a plain SQL value: `true` and `"true"` both become the
text `true`, and a long number is rounded. MariaDB has the JSON text, but forgets that it is JSON
once it passes through `COALESCE` or `CASE`. So we follow each value from where it is read to where
it is used, and carry it as JSON text all the way.
"""

import json
import re
from collections.abc import Callable
from typing import Any

from django.core.exceptions import FieldError
from django.db import models
from django.db.models import Case, ExpressionWrapper, Func, JSONField, Subquery, Value, When, Window
from django.db.models.expressions import Col
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.db.models.functions import Cast
from django.db.models.lookups import IsNull
from django.db.models.sql import Query

from ..errors import InvalidJSON
from .arguments import Array, Constant, Member, Object

# These SQL functions return one of their arguments as it is. The slice says which ones they can.
_PASSED_THROUGH = {
    "COALESCE": slice(None),
    "IFNULL": slice(None),
    "FIRST_VALUE": slice(1),
    "LAST_VALUE": slice(1),
    "NTH_VALUE": slice(1),
    "LAG": slice(None, None, 2),
    "LEAD": slice(None, None, 2),
}
# These put arguments into a JSON container. In JSON_OBJECT, every other argument is a key.
_NESTED = {"JSON_OBJECT": slice(1, None, 2), "JSON_ARRAY": slice(None)}


class JSONWriter:
    """Its methods take a resolved expression, and return one that gives JSON text or SQL NULL."""

    def __init__(self, vendor: str, encoder: Any) -> None:
        self.is_sqlite = vendor == "sqlite"
        self.encoder = encoder

    def document(self, source: Any) -> Any:
        """For an argument of a merge, where SQL text is taken to be JSON text already."""
        return self._as_json(source, self.document) or source

    def value(self, source: Any) -> Any:
        """For a member or an element, where SQL text is a JSON string."""
        return self._as_json(source, self.value) or self._from_sql_value(source)

    def _as_json(self, source: Any, rewrite: Callable[[Any], Any]) -> Any:
        """None if the source gives a plain SQL value. `rewrite` handles what it passes through."""
        if isinstance(source, Constant):
            return Value(self._dumps(source.value))
        if isinstance(source, Object):
            parts = map(self.value, source.get_source_expressions())
            return _call("JSON_MERGE_PRESERVE", Value("{}"), *parts)
        if isinstance(source, Member):
            return self._member(*source.get_source_expressions())
        if isinstance(source, Array):
            return _call("JSON_ARRAY", *map(self._nested, source.get_source_expressions()))
        if isinstance(source, KeyTransform) and not isinstance(source, KeyTextTransform):
            return self._key(source)
        if isinstance(source, Query):
            return _with_selection(source, rewrite)
        if isinstance(source, Subquery) and not source.conditional:
            return _with_sources(source, slice(1), rewrite)
        if isinstance(source, Case):
            return _with_sources(source, slice(None), rewrite)
        if isinstance(source, When):
            return _with_sources(source, slice(1, None), rewrite)
        if isinstance(source, ExpressionWrapper | Window) and not source.conditional:
            return _with_sources(source, slice(1), rewrite)
        if isinstance(source, Cast) and _has_type(source, JSONField):
            return _with_sources(source, slice(1), self.document)
        function = _function_name(source)
        if function in _PASSED_THROUGH:
            return _with_sources(source, _PASSED_THROUGH[function], rewrite)
        if function == "NULLIF":  # The comparison stays Django's, and only the result is JSON.
            return _unless_null(source, rewrite(source.get_source_expressions()[0]))
        if function in _NESTED:
            return _with_sources(source, _NESTED[function], self._nested)
        is_json = isinstance(source, Col | Value) and _has_type(source, JSONField)
        return source if is_json or function.startswith("JSON_MERGE") else None

    def _member(self, key: Any, source: Any) -> Any:
        """An object of one member. It is empty if the member's value is a key that the row lacks.

        A null in its place would delete the member, so renaming a key twice would lose its value.
        """
        member = _call("JSON_OBJECT", key, self._nested(source))
        if not _has_type(source, JSONField) or isinstance(source, KeyTextTransform):
            return member
        return _unless_null(self.value(source), member, otherwise="{}")

    def _nested(self, source: Any) -> Any:
        """An argument for JSON_OBJECT or JSON_ARRAY, marked so that it is not quoted again."""
        text = self.value(source)
        return _call("JSON", text) if self.is_sqlite else _call("JSON_EXTRACT", text, Value("$"))

    def _key(self, source: Any) -> Any:
        if not self.is_sqlite:
            return _with_sources(source, slice(1), self.document)
        key = source.key_name
        is_index = re.fullmatch(r"-?\d+", key)
        path = f"$[{key.replace('-', '#-')}]" if is_index else f"$.{json.dumps(key)}"
        return self._extract(self.document(source.lhs), path)

    def _from_sql_value(self, source: Any) -> Any:
        if _has_type(source, models.BooleanField):  # Both databases hold a boolean as 0 or 1.
            word = "CASE (%(expressions)s) <> 0 WHEN 1 THEN 'true' WHEN 0 THEN 'false' END"
            return _call("", source, template=word)
        if self.is_sqlite and _has_type(source, models.FloatField):
            # The json_array of SQLite 3.40 would round it to 15 digits.
            as_real = Cast(source, models.FloatField())
            return self._extract(_call("JSON_MERGE_PRESERVE", Value("[]"), as_real), "$[0]")
        return _unless_null(source, self._extract(_call("JSON_ARRAY", source), "$[0]"))

    def _extract(self, document: Any, path: str) -> Any:
        if self.is_sqlite:
            return _call("", document, Value(path), arg_joiner=" -> ")
        return _call("JSON_EXTRACT", document, Value(path))

    def _dumps(self, value: Any) -> str:
        try:  # MariaDB would give NULL for a document with NaN in it.
            return json.dumps(value, cls=self.encoder, allow_nan=False)
        except ValueError as error:
            raise InvalidJSON(f"is not JSON: {error}") from None


def _call(function: str, *arguments: Any, **options: str) -> Any:
    return Func(*arguments, function=function, output_field=models.TextField(), **options)


def _unless_null(tested: Any, result: Any, otherwise: str | None = None) -> Any:
    if_null = When(IsNull(tested, True), then=Value(otherwise))
    return Case(if_null, default=result, output_field=models.TextField())


def _with_sources(source: Any, which: slice, rewrite: Callable[[Any], Any]) -> Any:
    sources = list(source.get_source_expressions())
    sources[which] = map(rewrite, sources[which])
    copy = source.copy()
    copy.set_source_expressions(sources)
    copy.output_field = models.TextField()  # Django would refuse sources of mixed types.
    return copy


def _with_selection(query: Any, rewrite: Callable[[Any], Any]) -> Any:
    """A subquery that selects its one value rewritten, and still sorts by the value as it was."""
    selected = [*query.select, *query.annotation_select.values()]
    if len(selected) != 1 or query.combinator:
        return None
    copy = query.clone()
    copy.annotations["mergepatch_value"] = rewrite(selected[0])
    copy.append_annotation_mask(["mergepatch_value"])
    copy.set_values(["mergepatch_value"])
    return copy


def _function_name(source: Any) -> str:
    if not isinstance(source, Func):
        return ""
    return str(source.extra.get("function", source.function)).upper()


def _has_type(source: Any, field: type) -> bool:
    try:
        return isinstance(source.output_field, field)
    except FieldError:  # Django cannot tell the type of every expression.
        return False

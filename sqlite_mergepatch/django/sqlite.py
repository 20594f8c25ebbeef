"""The SQL for SQLite. It calls our private functions, so it never has to repeat an argument."""

import json
from typing import Any

from django.db import NotSupportedError
from django.db.models import DecimalField, FloatField, Value
from django.db.models.expressions import RawSQL

from ..errors import quoted
from ..sql.for_orms import AS_DJANGO_WRITES
from ..sql.registration import ensure_registered
from .decimals import places_of
from .dialect import Members, TextMeans
from .encoders import Spelling
from .introspection import readable_by_django
from .templates import Template, call
from .trees import has_type, takes_json

_REGISTERED = "mergepatch_registered_connection"

# Before 3.48, SQLite lets a function have 127 arguments.
_BATCH = 50


class SQLite:
    """The methods are those of `Dialect`."""

    def __init__(self, connection: Any) -> None:
        register(connection)
        self.has_quotes_in_paths = connection.Database.sqlite_version_info >= (3, 47)

    def merge(self, function: str, texts: list[Any], patches: list[Any]) -> Any:
        return call(function, *texts)

    def keys(self, text: Any, keys: list[str]) -> Any:
        for key in keys:
            if '"' in key and not self.has_quotes_in_paths:
                raise NotSupportedError(
                    f"before 3.47, SQLite cannot read the key {quoted(key)}, which has a quote in "
                    "it; use a newer SQLite, or compute this patch in Python"
                )
        return call("mergepatch_key", text, Value(json.dumps(keys)))

    def object(self, members: Members) -> Any:
        if len(members) > _BATCH:
            return self.object([(None, self.object(batch)) for batch in _batches(members)])
        pairs = [(Value(name), text) for name, text in members]
        return call("mergepatch_object", *(part for pair in pairs for part in pair))

    def array(self, texts: list[Any]) -> Any:
        parts = [call("mergepatch_array", *batch) for batch in _batches(texts) or [[]]]
        while len(parts) > 1:
            parts = [call("JSON_MERGE_PRESERVE", *x) if x[1:] else x[0] for x in _batches(parts)]
        return parts[0]

    def marked(self, text: Any) -> Any:
        return call("JSON", text)

    def coalesce(self, texts: list[Any]) -> Any:
        return call("mergepatch_coalesce", *texts)

    def equal(self, first: Any, second: Any) -> Any:
        return Template("(JSON_DIFF({0}, {1}) = '[]')", first, second)

    def unless_equal(self, text: Any, others: list[Any]) -> Any:
        return call("mergepatch_nullif", text, *others)

    def value(self, text: Any, as_number: bool) -> Any:
        return Template(f"mergepatch_value({{0}}, '{'number' if as_number else 'text'}')", text)

    def sortable(self, text: Any) -> Any:
        return Template("mergepatch_value({0}, 'sortable')", text)

    def from_sortable(self, value: Any) -> Any:
        return Template("mergepatch_json({0}, 'sortable')", value)

    def moment(self, value: Any) -> Any:
        return value

    def json_text(self, value: Any, source: Any, text_means: TextMeans) -> Any:
        if has_type(source, DecimalField):
            return self.spelled(value, Spelling("decimal number", places_of(source)))
        if has_type(source, FloatField):
            return Template("mergepatch_json(CAST({0} AS REAL), 'string')", value)
        by_us = f"mergepatch_json({{0}}, '{text_means}')"
        if text_means == "string" and (takes_json(source) or isinstance(source, RawSQL)):
            # Only SQLite's own functions can see that one of them has marked a text as JSON.
            template = f"CASE TYPEOF({{0}}) WHEN 'text' THEN JSON_QUOTE({{0}}) ELSE {by_us} END"
            return Template(template, value)
        return Template(by_us, value)

    def spelled(self, value: Any, spelling: Spelling) -> Any:
        places = "" if spelling.places is None else f", {spelling.places:d}"
        return Template(f"mergepatch_json({{0}}, '{spelling.name}'{places})", value)


def compile_merge(merge: Any, encoder: Any, compiler: Any) -> Any:
    """Spell the result as the field's encoder would, or Django's lookups would miss it.

    SQLite compares whole values as text, and SQLite 3.40 also compares keys undecoded.
    """
    sample = json.dumps({"é": [0, 0]}, cls=encoder)
    style = f"{sample.isascii():d}, {', ' in sample:d}, {': ' in sample:d}"
    text, values = compiler.compile(Template(f"{AS_DJANGO_WRITES}({{0}}, {style})", merge))
    return readable_by_django(text, values)


def register(connection: Any, **_: Any) -> None:
    """Register once for each connection that Django opens, not for each expression."""
    raw = connection.connection
    if connection.vendor == "sqlite" and raw not in (None, vars(connection).get(_REGISTERED)):
        ensure_registered(raw)
        vars(connection)[_REGISTERED] = raw


def _batches(items: list[Any]) -> list[list[Any]]:
    return [items[start : start + _BATCH] for start in range(0, len(items), _BATCH)]

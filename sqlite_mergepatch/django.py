"""Django expressions for a partial update of a JSONField, on SQLite, MySQL and MariaDB.

Importing this module gives Django's SQLite connections the functions.
"""

import json
import re
from typing import Any

from django.db import NotSupportedError
from django.db.backends.signals import connection_created
from django.db.models import F, Func, JSONField, Value
from django.db.models.fields.json import KeyTextTransform, KeyTransform

from .engine.document import string_node
from .engine.reader import is_double_encoded
from .errors import InvalidArgument, InvalidJSON
from .sql.registration import ensure_registered, path_to

__all__ = ["JSONMergePatch", "JSONMergePreserve"]

_RESPELL = "mergepatch_as_django_writes"
_STRING_OR_SEPARATOR = re.compile(r'"(?:[^"\\]++|\\.)*+"|[,:]')


class _PythonValue(Value):
    """A patch that waits to learn the field's encoder."""


class _Merge(Func):
    def __init__(self, expression: Any, patch: Any, *patches: Any) -> None:
        target = F(expression) if isinstance(expression, str) else expression
        super().__init__(*map(_as_expression, (target, patch, *patches)))

    def _resolve_output_field(self) -> Any:
        field = self.get_source_expressions()[0]._output_field_or_none
        return field if isinstance(field, JSONField) else JSONField()

    def as_sql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        if connection.vendor not in ("sqlite", "mysql"):
            raise NotSupportedError(f"{type(self).__name__} needs SQLite, MySQL or MariaDB")
        ready = self.copy()
        ready.set_source_expressions(
            [self._as_json(source, connection) for source in self.get_source_expressions()]
        )
        return Func.as_sql(ready, compiler, connection, **context)

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        """SQLite compares whole values as text, and 3.40 keys too, so write as Django does."""
        _prepare(connection)
        sample = json.dumps({"é": [0, 0]}, cls=self.output_field.encoder)
        style = f"{sample.isascii():d}, {', ' in sample:d}, {': ' in sample:d}"
        template = f"{_RESPELL}({self.template}, {style})"
        return self.as_sql(compiler, connection, template=template, **context)

    def _as_json(self, source: Any, connection: Any) -> Any:
        if isinstance(source, _PythonValue):
            try:  # For NaN, MariaDB would give NULL.
                encoder = self.output_field.encoder
                return Value(json.dumps(source.value, cls=encoder, allow_nan=False))
            except ValueError as error:
                raise InvalidJSON(f"{type(self).__name__}: a patch is not JSON: {error}") from None
        is_key = isinstance(source, KeyTransform) and not isinstance(source, KeyTextTransform)
        if is_key and connection.vendor == "sqlite":  # Django's own SQL unquotes a string.
            key = source.key_name
            is_index = re.fullmatch(r"-?\d+", key)
            path = f"$[{key.replace('-', '#-')}]" if is_index else f"$.{json.dumps(key)}"
            parent = self._as_json(source.lhs, connection)
            return Func(
                parent, Value(path), function="", arg_joiner=" -> ", output_field=JSONField()
            )
        return source


class JSONMergePatch(_Merge):
    """A field's name or an expression, after RFC 7396 patches: Python values or expressions."""

    function = "JSON_MERGE_PATCH"


class JSONMergePreserve(_Merge):
    """A field's name or an expression, merged without loss with Python values or expressions."""

    function = "JSON_MERGE_PRESERVE"


def _as_expression(value: Any) -> Any:
    if isinstance(value, str) and is_double_encoded(string_node(value)):
        raise InvalidArgument(
            "a patch is a Python value, not JSON text: pass it through json.loads"
        )
    return value if hasattr(value, "resolve_expression") else _PythonValue(value, JSONField())


def _prepare(connection: Any, **_: Any) -> None:
    raw = connection.connection
    if connection.vendor == "sqlite" and raw not in (None, vars(connection).get(_RESPELL)):
        ensure_registered(raw)
        path = path_to(raw)
        path.create_scalar(_RESPELL, path.adapt(_RESPELL, _respell))
        vars(connection)[_RESPELL] = raw  # SQLite cannot redefine it while a query runs.


def _respell(text: str | bytes | None, in_ascii: int, after_comma: int, after_colon: int) -> Any:
    """Minified JSON with the spaces and escapes of json.dumps. Numbers stay as they are."""
    separators = {",": "," + " " * after_comma, ":": ":" + " " * after_colon}

    def respell(token: re.Match[str]) -> str:
        return separators.get(token[0]) or json.dumps(
            json.loads(token[0]), ensure_ascii=in_ascii > 0
        )

    if text is None:
        return None
    decoded = text if isinstance(text, str) else text.decode()
    return _STRING_OR_SEPARATOR.sub(respell, decoded).encode(errors="backslashreplace")


connection_created.connect(_prepare)

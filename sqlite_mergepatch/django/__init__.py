"""Django expressions for a partial update of a JSONField, on SQLite, MySQL and MariaDB.

Importing this module gives Django's SQLite connections the functions.
"""

import json
from typing import Any

from django.db import NotSupportedError
from django.db.backends.signals import connection_created
from django.db.models import F, Func, JSONField

from ..engine.document import string_node
from ..engine.reader import is_double_encoded
from ..errors import InvalidArgument, InvalidJSON
from ..sql.callables import AS_DJANGO_WRITES
from ..sql.registration import ensure_registered
from .arguments import as_expression
from .json_types import JSONWriter

__all__ = ["JSONMergePatch", "JSONMergePreserve"]

_REGISTERED = "mergepatch_registered_connection"


class _Merge(Func):
    def __init__(self, expression: Any, patch: Any, *patches: Any) -> None:
        arguments = F(expression) if isinstance(expression, str) else expression, patch, *patches
        if any(isinstance(x, str) and is_double_encoded(string_node(x)) for x in arguments):
            raise InvalidArgument(
                "a patch is a Python value, not JSON text: pass it through json.loads"
            )
        super().__init__(*map(as_expression, arguments))

    def _resolve_output_field(self) -> Any:
        field = self.get_source_expressions()[0]._output_field_or_none
        return field if isinstance(field, JSONField) else JSONField()

    def as_sql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        if connection.vendor not in ("sqlite", "mysql"):
            raise NotSupportedError(f"{type(self).__name__} needs SQLite, MySQL or MariaDB")
        writer = JSONWriter(connection.vendor, self.output_field.encoder)
        ready = self.copy()
        try:
            ready.set_source_expressions(list(map(writer.document, self.get_source_expressions())))
        except InvalidJSON as error:
            raise error.reworded(f"{type(self).__name__}: a patch {error}") from None
        return Func.as_sql(ready, compiler, connection, **context)

    def as_sqlite(self, compiler: Any, connection: Any, **context: Any) -> Any:
        """Spell the result as the field's encoder would, or Django's lookups would miss it.

        SQLite compares whole values as text, and SQLite 3.40 also compares keys undecoded.
        """
        _register(connection)
        sample = json.dumps({"é": [0, 0]}, cls=self.output_field.encoder)
        style = f"{sample.isascii():d}, {', ' in sample:d}, {': ' in sample:d}"
        template = f"{AS_DJANGO_WRITES}({self.template}, {style})"
        return self.as_sql(compiler, connection, template=template, **context)


class JSONMergePatch(_Merge):
    """Apply RFC 7396 merge patches to a field, which is given by its name or as an expression.

    A patch is a Python value or an expression. A dict or list may also hold expressions.
    """

    function = "JSON_MERGE_PATCH"


class JSONMergePreserve(_Merge):
    """Merge values into a field and lose nothing. The arguments are those of `JSONMergePatch`."""

    function = "JSON_MERGE_PRESERVE"


def _register(connection: Any, **_: Any) -> None:
    """Register once for each connection that Django opens, not for each expression."""
    raw = connection.connection
    if connection.vendor == "sqlite" and raw not in (None, vars(connection).get(_REGISTERED)):
        ensure_registered(raw)
        vars(connection)[_REGISTERED] = raw


connection_created.connect(_register)

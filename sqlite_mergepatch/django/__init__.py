"""Django expressions for a partial update of a JSONField, on SQLite, MySQL and MariaDB.

Importing this module gives Django's SQLite connections the functions, and lets an exact lookup
on a JSONField have a merge on its right.
"""

import json
from typing import Any

from django.db import NotSupportedError
from django.db.backends.signals import connection_created
from django.db.models import F, Func, JSONField, Value
from django.db.models.expressions import Col

from ..errors import InvalidJSON
from ..orm.mariadb_patch import PASSES_IF_UNKNOWN, passes_for
from ..orm.mistakes import refuse_json_text, warn_if_operations
from ..sql.callables import AS_DJANGO_WRITES
from ..sql.registration import ensure_registered
from .arguments import as_expression
from .dialects import VENDORS
from .json_types import JSONWriter
from .lookups import register_lookups
from .mistakes import warn_if_field_name
from .trees import call, has_type

__all__ = ["JSONMergePatch", "JSONMergePreserve"]

_REGISTERED = "mergepatch_registered_connection"


class _Merge(Func):
    def __init__(self, expression: Any, patch: Any, *patches: Any) -> None:
        arguments = F(expression) if isinstance(expression, str) else expression, patch, *patches
        for argument in arguments:
            refuse_json_text(argument)
        super().__init__(*map(as_expression, arguments))
        self._unchecked_strings = [x for x in arguments if isinstance(x, str)]

    def resolve_expression(self, query: Any = None, *arguments: Any, **options: Any) -> Any:
        for text in self._unchecked_strings:
            warn_if_field_name(type(self).__name__, text, query)
        resolved = super().resolve_expression(query, *arguments, **options)
        resolved._unchecked_strings = []  # Django may resolve it again, in an outer query.
        return resolved

    def _resolve_output_field(self) -> Any:
        target = self.get_source_expressions()[0]
        return target.output_field if has_type(target, JSONField) else JSONField()

    def get_group_by_cols(self) -> list[Any]:
        """Group by each value as we read it. Django would take `true` and `"true"` for one."""
        parts = super().get_group_by_cols()
        return [x if isinstance(x, Col | _Merge) else JSONMergePreserve([], [x]) for x in parts]

    def as_sql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        if connection.vendor not in VENDORS:
            raise NotSupportedError(f"{type(self).__name__} needs SQLite, MySQL or MariaDB")
        ready = self.copy()
        ready.set_source_expressions(self._json_texts(connection))
        return Func.as_sql(ready, compiler, connection, **context)

    def _json_texts(self, connection: Any) -> list[Any]:
        writer = JSONWriter(connection, self.output_field.encoder)
        target, *patches = self.get_source_expressions()
        try:
            return [writer.document(target), *map(writer.patch, patches)]
        except InvalidJSON as error:
            raise error.reworded(f"{type(self).__name__}: a patch {error}") from None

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

    def __init__(self, expression: Any, patch: Any, *patches: Any) -> None:
        super().__init__(expression, patch, *patches)
        for number, given in enumerate([patch, *patches], 2):
            value = given.value if isinstance(given, Value) else given
            warn_if_operations(type(self).__name__, number, value)

    def as_mysql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        if not connection.mysql_is_mariadb:
            return self.as_sql(compiler, connection, **context)
        result, *texts = self._json_texts(connection)
        for patch, text in zip(self.get_source_expressions()[1:], texts, strict=True):
            is_known = isinstance(patch, Value) and not isinstance(patch.value, str)
            for _ in range(passes_for(patch.value) if is_known else PASSES_IF_UNKNOWN):
                result = call(self.function, result, text)
        return compiler.compile(result)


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
register_lookups()

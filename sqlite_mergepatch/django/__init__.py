"""Django expressions for a partial update of a JSONField, on SQLite, MySQL and MariaDB.

Importing this module gives Django's SQLite connections the functions, and lets an exact lookup
on a JSONField have a merge on its right.
"""

from typing import Any

from django.db import NotSupportedError
from django.db.backends.signals import connection_created
from django.db.models import F, JSONField, Value
from django.db.models.expressions import Col

from ..errors import InvalidJSON
from ..orm.mistakes import refuse_json_text, warn_if_operations
from . import sqlite
from .arguments import Merge, as_expression
from .dialect import VENDORS
from .json_text import JSONWriter
from .lookups import register_lookups
from .mistakes import warn_if_field_name
from .templates import check_size
from .trees import has_type

__all__ = ["JSONMergePatch", "JSONMergePreserve"]


class _Merge(Merge):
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
        # Django caches the type, and may have asked for it before the target's field was known.
        vars(resolved).pop("output_field", None)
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
        encoder = self.output_field.encoder
        try:
            merge = JSONWriter(connection, encoder).merge(self)
        except InvalidJSON as error:
            raise error.reworded(f"{type(self).__name__}: a patch {error}") from None
        if connection.vendor == "sqlite":
            return sqlite.compile_merge(merge, encoder, compiler)
        text, values = compiler.compile(merge)
        check_size(text, compiler)
        return text, values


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


class JSONMergePreserve(_Merge):
    """Merge values into a field and lose nothing. The arguments are those of `JSONMergePatch`."""

    function = "JSON_MERGE_PRESERVE"


connection_created.connect(sqlite.register)
register_lookups()

"""Exact lookups that work with a merge on their right. Any other lookup stays Django's.

Django takes each parameter on the right for the JSON value, and wraps it in JSON_EXTRACT. A merge
has parameters that are paths, keys and parts of values.
"""

from typing import Any

from django.db.models import JSONField
from django.db.models.fields.json import KeyTransform

from .dialect import VENDORS
from .json_text import JSONWriter
from .trees import gives_json, is_merge, sources_of


class _ByValue:
    lhs: Any
    rhs: Any

    def as_sql(self, compiler: Any, connection: Any) -> Any:
        is_ours = connection.vendor in VENDORS and _holds_merge(self.rhs)
        if not (is_ours and gives_json(self.lhs) and gives_json(self.rhs)):
            return super().as_sql(compiler, connection)  # type: ignore[misc]
        writer = JSONWriter(connection, None)
        return compiler.compile(writer.dialect.equal(*map(writer.document, (self.lhs, self.rhs))))


# Each extends the lookup that is in force, which may be another library's.
class FieldExact(_ByValue, JSONField.get_lookups()["exact"]):  # type: ignore[misc]
    pass


class KeyExact(_ByValue, KeyTransform.get_lookups()["exact"]):  # type: ignore[misc]
    pass


def register_lookups() -> None:
    JSONField.register_lookup(FieldExact)
    KeyTransform.register_lookup(KeyExact)


def _holds_merge(source: Any) -> bool:
    return is_merge(source) or any(map(_holds_merge, sources_of(source)))

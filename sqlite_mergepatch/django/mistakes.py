"""Catching the mistaken patches that would replace every row: strings, and RFC 6902 operations."""

import warnings
from typing import Any

from django.db.models import Value
from django.db.models.constants import LOOKUP_SEP

from ..engine.document import Node, string_node
from ..engine.mistaken_operations import warn_of_operations
from ..engine.reader import is_double_encoded
from ..errors import InvalidArgument, quoted


def is_json_text(value: Any) -> bool:
    return isinstance(value, str) and is_double_encoded(string_node(value))


def refuse_json_text(value: Any) -> None:
    if is_json_text(value):
        raise InvalidArgument(
            "a patch is a Python value, not JSON text: pass it through json.loads"
        )


def warn_if_operations(function: str, argument: int, patch: Any) -> None:
    """A server would not warn, so we look at the Python value. It may hold expressions."""
    value = patch.value if isinstance(patch, Value) else patch
    if isinstance(value, list | tuple) and all(isinstance(item, dict) for item in value):
        strings: list[Node] = [
            {key: string_node(text) for key, text in item.items() if isinstance(text, str)}
            for item in value
        ]
        warn_of_operations(function, argument, strings)


def warn_if_field_name(function: str, text: str, query: Any) -> None:
    """Warn of a string that Django's other functions would read as a field, or as a key in one."""
    if getattr(query, "model", None) is None:  # A column's default has no model.
        return
    names = {field.name for field in query.model._meta.get_fields()} | set(query.annotations)
    if text.partition(LOOKUP_SEP)[0] in names:
        name = quoted(text)
        warnings.warn(
            f"{function}: the patch {name} is a JSON string, not the field of that name; "
            f"write F({name}) for the field, or Value({name}, JSONField()) for the string",
            RuntimeWarning,
            stacklevel=2,
        )

"""Catching two ways to pass a JSON string by mistake. As a patch, it would replace every row."""

import warnings
from typing import Any

from django.db.models.constants import LOOKUP_SEP

from ..engine.document import string_node
from ..engine.reader import is_double_encoded
from ..errors import InvalidArgument, quoted


def is_json_text(value: Any) -> bool:
    return isinstance(value, str) and is_double_encoded(string_node(value))


def refuse_json_text(value: Any) -> None:
    if is_json_text(value):
        raise InvalidArgument(
            "a patch is a Python value, not JSON text: pass it through json.loads"
        )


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

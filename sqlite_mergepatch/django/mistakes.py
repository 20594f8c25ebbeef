"""Catching a field's name that was given as a patch. As a string, it would replace every row."""

import warnings
from typing import Any

from django.db.models.constants import LOOKUP_SEP

from ..errors import quoted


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

"""Catching the Python values that would replace every row: JSON text, and RFC 6902 operations."""

from typing import Any

from ..engine.document import Node, string_node
from ..engine.mistaken_operations import warn_of_operations
from ..engine.reader import is_double_encoded
from ..errors import InvalidArgument


def is_json_text(value: Any) -> bool:
    return isinstance(value, str) and is_double_encoded(string_node(value))


def refuse_json_text(value: Any) -> None:
    if is_json_text(value):
        raise InvalidArgument(
            "a patch is a Python value, not JSON text: pass it through json.loads"
        )


def warn_if_operations(function: str, argument: int, patch: Any) -> None:
    """A server would not warn, so we look at the Python value. It may hold expressions."""
    if isinstance(patch, list | tuple) and all(isinstance(item, dict) for item in patch):
        strings: list[Node] = [
            {key: string_node(text) for key, text in item.items() if isinstance(text, str)}
            for item in patch
        ]
        warn_of_operations(function, argument, strings)

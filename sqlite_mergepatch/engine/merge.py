"""The two merges. Both edit an open target in place, and neither changes its other argument.

What they take from that argument they copy, or an aggregate would keep every row in memory.
"""

from typing import Any

from .document import MAX_DEPTH, NULL, Node, closed, elements, kind, members, too_deep
from .reader import Text, read_to_merge, remembered

_OPENS_OBJECT, _OPENS_NULL = b"{n"


def merge_patch(target: Node, patch: Node) -> Node:
    """RFC 7396. The patch comes from `read_patch`."""
    if type(patch) is not dict:
        return patch
    result = target if type(target) is dict else members(target)
    for key, value in patch.items():
        if value is NULL:
            result.pop(key, None)
        elif type(value) is dict:
            result[key] = merge_patch(result.get(key, {}), value)
        else:
            result[key] = value
    return result


def depends_on_target(patch: Node) -> bool:
    return isinstance(patch, dict)


def open_patch(patch: Node, depth: int = 1) -> dict[str, Node]:
    """Open an object and all the objects in it, with each null member as the one NULL."""
    if depth > MAX_DEPTH:
        raise too_deep()
    opened: dict[str, Any] = members(patch)
    for key, value in opened.items():
        # `kind` and `closed`, written out: this runs for each row that has its own patch.
        first = memoryview(value)[0]
        if first == _OPENS_OBJECT:
            opened[key] = open_patch(value, depth + 1)
        else:
            opened[key] = NULL if first == _OPENS_NULL else value.copy()
    return opened


@remembered
def read_patch(text: Text) -> Node:
    patch = read_to_merge(text)
    return open_patch(patch) if type(patch) is dict or kind(patch) == "object" else patch


def merge_preserve(target: Node, other: Node, depth: int = 1) -> Node:
    """MySQL's JSON_MERGE_PRESERVE: objects unite, and anything else concatenates as arrays."""
    if kind(target) != "object" or kind(other) != "object":
        joined = _as_array(target)
        joined += _as_array(closed(other))
        return joined
    if depth > MAX_DEPTH:
        raise too_deep()
    result = members(target)
    for key, value in members(other).items():
        if key in result:
            result[key] = merge_preserve(result[key], value, depth + 1)
        else:
            result[key] = closed(value)
    return result


def _as_array(node: Node) -> list[Node]:
    return elements(node) if kind(node) == "array" else [node]

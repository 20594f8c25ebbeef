"""The two merges. Both edit an open target in place, and neither changes its other argument."""

from .document import MAX_DEPTH, NULL, Node, closed, elements, kind, members, too_deep
from .reader import read, remembered


def merge_patch(target: Node, patch: Node) -> Node:
    """RFC 7396. The patch comes from `open_patch`."""
    if not isinstance(patch, dict):
        return patch
    result = members(target)
    for key, value in patch.items():
        if value is NULL:
            result.pop(key, None)
        else:
            result[key] = merge_patch(result.get(key, {}), value)
    return result


def open_patch(patch: Node, depth: int = 1) -> Node:
    """Open a merge patch through all its objects, with each null as the one NULL."""
    if kind(patch) != "object":
        return NULL if patch == NULL else closed(patch)
    if depth > MAX_DEPTH:
        raise too_deep()
    opened = members(patch)
    for key, value in opened.items():
        opened[key] = open_patch(value, depth + 1)
    return opened


@remembered
def read_patch(text: str) -> Node:
    return open_patch(read(text))


def merge_preserve(target: Node, other: Node, depth: int = 1) -> Node:
    """MySQL's JSON_MERGE_PRESERVE: objects unite, and anything else concatenates as arrays."""
    if kind(target) != "object" or kind(other) != "object":
        joined = _as_array(target)
        joined += _as_array(other)
        return joined
    if depth > MAX_DEPTH:
        raise too_deep()
    result = members(target)
    for key, value in members(other).items():
        value = closed(value)  # Or an aggregate would keep every row in memory.
        result[key] = merge_preserve(result[key], value, depth + 1) if key in result else value
    return result


def _as_array(node: Node) -> list[Node]:
    return elements(node) if kind(node) == "array" else [node]

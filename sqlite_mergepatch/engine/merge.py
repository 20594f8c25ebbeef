"""The two merges. Both edit an open target in place, and neither changes its other argument.

They copy each value that they take from that argument. A slice would keep its whole row alive, so
an aggregate would hold every row in memory.
"""

from typing import Any

from msgspec import Raw

from .depth import check_depth
from .document import NULL, Node, closed, elements, kind, members
from .reader import Text, read_to_merge, remembered

# The first byte of a closed node tells its type.
_OPENS_OBJECT, _OPENS_ARRAY, _OPENS_NULL = b"{[n"
_OPENS: dict[type, int] = {dict: _OPENS_OBJECT, list: _OPENS_ARRAY}


def merge_patch(target: Node, patch: Node) -> Node:
    """The merge of RFC 7396. The patch must come from `read_patch`."""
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
    """Open an object and all the objects in it. Each null member becomes NULL, for `is` to find."""
    check_depth(patch, patch, depth)
    opened: dict[str, Any] = members(patch)
    for key, value in opened.items():
        # `kind` and `closed` are written out for speed, since each row may have its own patch.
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
    # `kind` and `closed` are written out, because on a small row calls are most of the time.
    ours = memoryview(target)[0] if type(target) is Raw else _OPENS[type(target)]
    theirs = memoryview(other)[0] if type(other) is Raw else _OPENS[type(other)]
    if ours != _OPENS_OBJECT or theirs != _OPENS_OBJECT:
        added = other.copy() if type(other) is Raw else closed(other)
        joined = elements(target) if ours == _OPENS_ARRAY else [target]
        if theirs == _OPENS_ARRAY:
            joined += elements(added)
        else:
            joined.append(added)
        return joined
    check_depth(target, other, depth)
    result = target if type(target) is dict else members(target)
    for key, value in (other if type(other) is dict else members(other)).items():
        if key in result:
            result[key] = merge_preserve(result[key], value, depth + 1)
        else:
            result[key] = closed(value)
    return result

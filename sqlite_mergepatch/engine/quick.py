"""The quick path of a merge: the C opens only what the patches name, and joins the result.

The merge in between is the same Python function as on the general path. It never looks at a member
that its patch does not name, so it cannot tell that the others are opaque runs.
"""

from collections.abc import Callable, Sequence
from typing import Any

from msgspec import Raw

from .c_reader import join_text, open_text
from .document import Node, encode
from .reader import Text, read, read_in_python, to_utf8


def merge_quickly(
    combine: Callable[[Node, Any], Node], wrap: Any, target: Text, other: Any, names: object
) -> bytes:
    """Combine a target with an argument that has been read. `names` tells what that will open."""
    data = target if type(target) is bytes else to_utf8(target)
    node = open_text(data, names, wrap)
    if type(node) is dict:
        # The merge has edited the node, so if the C declines to join it we must start again.
        return join_text(combine(node, other)) or encode(combine(read(data), other))
    if node is None:  # The C has declined, or is not there.
        return encode(combine(read_in_python(data, will_open=type(names) is dict), other))
    return encode(combine(Raw(node), other))


def all_names(patches: Sequence[Node]) -> dict[str, Any] | None:
    """One tree with every name of every patch, or None unless all of them are open objects."""
    if any(type(patch) is not dict for patch in patches):
        return None
    names: dict[str, Any] = {}
    for patch in patches:
        _add_names(names, patch)
    return names


def _add_names(names: dict[str, Any], patch: Node) -> None:
    for key, value in patch.items() if type(patch) is dict else ():
        if type(value) is dict:
            names[key] = names.get(key) or {}
            _add_names(names[key], value)
        elif key not in names:
            names[key] = None

"""Deciding whether a document's new text differs from the stored one. The nodes must be closed."""

import json
import re

from msgspec import Raw

from ..align import changed_members
from ..document import (
    MAX_DEPTH,
    NULL,
    Node,
    elements,
    encode,
    kind,
    members,
    string_node,
    string_value,
)
from ..equality import equal, plainly_differ
from .spelling import written_members
from .splitting import WIDE_OBJECT, Names, as_names, narrowed

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"')


def differs(old: Node, new_text: bytes, names: Names) -> bool:
    """Whether any reader would see a difference. `names` are the keys most likely to differ."""
    new: Node = Raw(new_text)
    if old == new:
        return False
    if len(new_text) > WIDE_OBJECT and kind(old) == kind(new) == "object":
        old, new = narrowed(old, new, names)
    if not equal(old, new):
        return True
    old, new = changed_part(old, new)
    return not equal(as_sqlite_reads(old), as_sqlite_reads(new))


def differs_as_written(old: Node, new: Node) -> bool:
    """Whether they differ in more than escapes. `3.0` differs from `3`, and order counts."""
    return old != new and _with_fewest_escapes(old) != _with_fewest_escapes(new)


def _with_fewest_escapes(node: Node) -> bytes:
    text = encode(node)
    return _STRING.sub(_respelled, text) if b"\\" in text else text


def _respelled(found: re.Match[bytes]) -> bytes:
    string = found[0]
    return bytes(string_node(string_value(Raw(string)))) if b"\\" in string else string


def would_change(target: Node, patch: Node) -> bool:
    """A quick look that spares most merges the cost of `differs`. Only its True is certain."""
    if type(target) is not dict or type(patch) is not dict:
        return plainly_differ(target, patch)
    for key, value in patch.items():
        if key not in target:
            if value is not NULL:
                return True
        elif value is NULL or would_change(target[key], value):
            return True
    return False


def changed_part(old: Node, new: Node) -> tuple[Node, Node]:
    """Two values without the members that both have alike, where those can be told apart."""
    if kind(old) != "object" or kind(new) != "object":
        return old, new
    changed = changed_members(members(old), members(new))
    return narrowed(old, new, as_names(key for key, _, _ in changed))


def as_sqlite_reads(node: Node) -> Node:
    """Of two equal keys we read the last, but SQLite reads the first."""
    try:
        _parse_unique_keys(encode(node).decode())
    except KeyError:
        return _with_first_duplicates(node)
    return node


def _refuse_duplicates(pairs: list[tuple[str, object]]) -> None:
    if len(dict(pairs)) < len(pairs):
        raise KeyError


_parse_unique_keys = json.JSONDecoder(parse_int=str, object_pairs_hook=_refuse_duplicates).decode


def _with_first_duplicates(node: Node, depth: int = 0) -> Node:
    if depth >= MAX_DEPTH or kind(node) not in ("object", "array"):
        return node
    if kind(node) == "array":
        return [_with_first_duplicates(item, depth + 1) for item in elements(node)]
    pairs = reversed(written_members(node))
    return {str(key): _with_first_duplicates(value, depth + 1) for key, value in pairs}

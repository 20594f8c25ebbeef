"""Deciding whether a row's patched document differs from the stored one."""

import json
from typing import Any

from msgspec import Raw

from ...engine.calls import Fold
from ...engine.document import MAX_DEPTH, NULL, Node, elements, encode, kind, members
from ...engine.equality import equal, plainly_differ
from ...engine.merge import read_patch
from ...engine.reader import read
from .spelling import written_members


def differs(old: Node, new_text: bytes) -> bool:
    """Whether any reader would see a difference. `old` is closed."""
    new = Raw(new_text)
    return old != new and not (
        equal(old, new) and equal(as_sqlite_reads(old), as_sqlite_reads(new))
    )


def would_change(target: Node, patch: Node) -> bool:
    """A quick look that spares most rows the cost of `differs`. Only its True is certain."""
    if type(target) is not dict or type(patch) is not dict:
        return plainly_differ(target, patch)
    for key, value in patch.items():
        if key not in target:
            if value is not NULL:
                return True
        elif value is NULL or would_change(target[key], value):
            return True
    return False


def named_part(target: Node, patch: Any) -> Node:
    """The target less the members that an object patch does not name. What it enters is open."""
    if kind(target) != "object":
        return target
    named = {}
    for key, value in members(target).items():
        if key in patch:
            named[key] = named_part(value, patch[key]) if type(patch[key]) is dict else value
    return named


# Like a merge, this never looks at a value, so it can go by shape.
NAMED_PART = Fold(read, read_patch, named_part)


def as_sqlite_reads(node: Node) -> Node:
    """Of two equal keys we read the last, but SQLite reads the first. `node` is closed."""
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

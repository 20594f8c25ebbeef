"""The two diffs: as a merge patch, and as RFC 6902 operations."""

from collections.abc import Iterator
from typing import TypeAlias

from .align import Change, changed_elements, changed_members
from .document import MAX_DEPTH, NULL, Node, kind, members, string_node, too_deep
from .equality import Comparisons, equal
from .pointer import spell

Place: TypeAlias = tuple[str | int, ...]
"""The keys and indexes that lead to a value."""

Difference: TypeAlias = "tuple[Place, Node | None, Node | None]"
"""A place, with its value before and after. None means that there is no value."""

_ADD, _REMOVE, _REPLACE = map(string_node, ("add", "remove", "replace"))


def merge_patch_diff(old: Node, new: Node, depth: int = 1) -> Node:
    """The smallest merge patch from old to new. A null member of new comes out as a deletion."""
    if not kind(old) == kind(new) == "object":
        return new
    if depth > MAX_DEPTH:
        raise too_deep()
    patch: dict[str, Node] = {}
    for key, before, after in changed_members(members(old), members(new)):
        if before is None or after is None:
            patch[key] = NULL if after is None else after
        elif kind(before) == kind(after) == "object":
            if inner := merge_patch_diff(before, after, depth + 1):
                patch[key] = inner
        elif not equal(before, after):
            patch[key] = after
    return patch


def diff(old: Node, new: Node) -> list[Node]:
    """RFC 6902 operations that turn old into new."""
    return as_operations(differences(old, new))


def as_operations(found: list[Difference]) -> list[Node]:
    return [_operation(*difference) for difference in found]


def differences(old: Node, new: Node) -> list[Difference]:
    return _differences(old, new, (), Comparisons())


def _differences(old: Node, new: Node, place: Place, seen: Comparisons) -> list[Difference]:
    changes: Iterator[Change]
    if kind(old) == kind(new) == "object":
        changes = changed_members(seen.open(old), seen.open(new))
    elif kind(old) == kind(new) == "array":
        changes = changed_elements(seen.open(old), seen.open(new), seen.equal)
    else:
        return [] if seen.equal(old, new) else [(place, old, new)]
    if len(place) >= MAX_DEPTH:
        raise too_deep()
    found: list[Difference] = []
    for step, before, after in changes:
        if before is None or after is None:
            found.append(((*place, step), before, after))
        elif before != after:
            found += _differences(before, after, (*place, step), seen)
    return found


def _operation(place: Place, before: "Node | None", after: "Node | None") -> Node:
    path = string_node(spell(map(str, place)))
    if after is None:
        return {"op": _REMOVE, "path": path}
    return {"op": _ADD if before is None else _REPLACE, "path": path, "value": after}

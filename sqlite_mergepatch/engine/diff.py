"""The two diffs: as a merge patch, and as RFC 6902 operations."""

from .align import changed_elements, changed_members
from .document import MAX_DEPTH, NULL, Node, kind, members, string_node, too_deep
from .equality import Comparisons, equal
from .pointer import Pointer, spell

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
    return _diff(old, new, (), Comparisons())


def _diff(old: Node, new: Node, path: Pointer, seen: Comparisons) -> list[Node]:
    if kind(old) == kind(new) == "object":
        changes = changed_members(seen.open(old), seen.open(new))
    elif kind(old) == kind(new) == "array":
        changes = changed_elements(seen.open(old), seen.open(new), seen.equal)
    else:
        return [] if seen.equal(old, new) else [_operation(_REPLACE, path, new)]
    if len(path) >= MAX_DEPTH:
        raise too_deep()
    operations = []
    for token, before, after in changes:
        if before is None or after is None:
            operations.append(_operation(_REMOVE if after is None else _ADD, (*path, token), after))
        elif before != after:
            operations += _diff(before, after, (*path, token), seen)
    return operations


def _operation(op: Node, path: Pointer, value: "Node | None") -> Node:
    operation: dict[str, Node] = {"op": op, "path": string_node(spell(path))}
    if value is not None:
        operation["value"] = value
    return operation

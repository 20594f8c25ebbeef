"""Writing differences out: as RFC 6902 operations for programs, and as changes for people."""

from ..document import Node, string_node
from ..options import DiffOptions
from ..places import pattern_and_keys
from ..pointer import spell
from .differences import Difference, differences

_OPS = {op: string_node(op) for op in ("add", "remove", "replace", "move")}


def diff(old: Node, new: Node, options: DiffOptions) -> list[Node]:
    """RFC 6902 operations that turn old into new."""
    return list(map(as_operation, differences(old, new, options)))


def changes(old: Node, new: Node, options: DiffOptions) -> list[Node]:
    """The same differences, each with its old value and a place that depends on no other."""
    return list(map(_as_change, differences(old, new, options)))


def as_operation(difference: Difference) -> Node:
    where, _, new, moved_from = difference
    operation: dict[str, Node] = {"op": _OPS[difference.op], "path": string_node(spell(where.now))}
    if moved_from is not None:
        operation["from"] = string_node(spell(moved_from))
    if new is not None:
        operation["value"] = new
    return operation


def _as_change(difference: Difference) -> Node:
    op, (where, old, new, _) = difference.op, difference
    place = where.old if op == "remove" else where.new
    change: dict[str, Node | None] = {"op": _OPS[op], "path": string_node(spell(place))}
    if op == "move":
        change["from"] = string_node(spell(where.old))
    change |= pattern_and_keys(place) | {"old": old, "new": new}
    return {name: value for name, value in change.items() if value is not None}

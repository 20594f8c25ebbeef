"""Reducing a value to what the options of a diff let count.

Arrays are aligned, and taken as one value, by comparing whole elements. Two elements that differ
only in an ignored member, or in the order of a set inside them, must then compare as equal.
"""

from ..document import MAX_DEPTH, Node, elements, kind, members, too_deep
from ..equality import canonical
from ..keyed.records import Records
from ..options import DiffOptions
from ..places import Place, covers, leads_inside, matches

UNORDERED = "set", "by_key"


def is_ignored(place: Place, options: DiffOptions) -> bool:
    return any(covers(pattern, place) for pattern in options.ignore)


def may_differ_from_essence(place: Place, options: DiffOptions) -> bool:
    """Whether anything at or inside a place can be ignored or unordered."""
    if options.rules.outer.arrays in UNORDERED:
        return True
    for pointer, rule in options.rules.paths:
        tokens = tuple(map(str, place))
        if rule.arrays in UNORDERED and (matches(pointer, tokens) or leads_inside(pointer, tokens)):
            return True
    return any(leads_inside(pattern, place) for pattern in options.ignore)


def essence(value: Node, place: Place, options: DiffOptions) -> Node:
    """The value without its ignored parts, and with each unordered array sorted."""
    if kind(value) not in ("object", "array") or not may_differ_from_essence(place, options):
        return value
    if len(place) >= MAX_DEPTH:
        raise too_deep()
    if kind(value) == "object":
        return {
            name: essence(member, (*place, name), options)
            for name, member in members(value).items()
            if not is_ignored((*place, name), options)
        }
    if is_ignored((*place, 0), options):
        return []
    items = elements(value)
    essences = [essence(item, (*place, at), options) for at, item in enumerate(items)]
    return sorted(essences, key=canonical) if _is_unordered(items, place, options) else essences


def _is_unordered(items: list[Node], place: Place, options: DiffOptions) -> bool:
    if options.keyed and options.keyed.at(place):
        return False
    rule = options.rules.at(place)
    return Records(items, rule.key).are_distinct if rule.key else rule.arrays == "set"

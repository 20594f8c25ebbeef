"""The smallest merge patch between two documents."""

from ..align import changed_members
from ..document import MAX_DEPTH, NULL, Node, elements, kind, members, too_deep
from ..equality import equal
from ..keyed.patches import (
    DELETE,
    DIRECTIVE,
    check_key_types,
    misplaced_directive,
    refuse_directives,
)
from ..keyed.patterns import Keyed
from ..merge_with import Merger
from ..options import DiffOptions, Options
from ..places import Place


def merge_patch_diff(old: Node, new: Node, options: DiffOptions) -> Node:
    """A null member of new comes out as a deletion."""
    keyed = options.keyed
    if _can_enter(old, new, (), keyed):
        return _patch_inside(old, new, (), keyed)
    return _whole(old, new, (), keyed)


def _can_enter(old: Node, new: Node, place: Place, keyed: Keyed | None) -> bool:
    return kind(old) == kind(new) == ("array" if keyed and keyed.at(place) else "object")


def _patch_inside(old: Node, new: Node, place: Place, keyed: Keyed | None) -> Node:
    """The patch between two objects, or two keyed lists. It is empty if they are equal."""
    if len(place) >= MAX_DEPTH:
        raise too_deep()
    if keyed and kind(old) == "array":
        return [] if equal(old, new) else _patch_of_records(old, new, place, keyed)
    patch: dict[str, Node] = {}
    for name, before, after in changed_members(members(old), members(new)):
        inner = (*place, name)
        if after is None:
            patch[name] = NULL
        elif before is None:
            patch[name] = _whole(NULL, after, inner, keyed)
        elif _can_enter(before, after, inner, keyed):
            if changes := _patch_inside(before, after, inner, keyed):
                patch[name] = changes
        elif not equal(before, after):
            patch[name] = _whole(before, after, inner, keyed)
    if keyed and DIRECTIVE in patch:
        raise misplaced_directive(place)
    return patch


def _patch_of_records(old: Node, new: Node, place: Place, keyed: Keyed) -> list[Node]:
    in_old, in_new = keyed.records(elements(old), place, 1), keyed.records(elements(new), place, 2)
    patch: list[Node] = []
    for identity, before, after in changed_members(in_old.by_identity(), in_new.by_identity()):
        if after is None:
            patch.append(in_old.keys[in_old.indexes[identity]] | {DIRECTIVE: DELETE})
            continue
        step = in_new.step(in_new.indexes[identity])
        if before is None:
            check_key_types(step.key, in_old, place)
            patch.append(_whole(NULL, after, (*place, step), keyed))
        elif changes := members(_patch_inside(before, after, (*place, step), keyed)):
            patch.append(step.key | changes)
    return patch


def _whole(old: Node, new: Node, place: Place, keyed: Keyed | None) -> Node:
    """A value that goes into the patch as it is. We try it, so that no patch fails only later."""
    if keyed:
        refuse_directives(new, place)
        Merger(Options(keyed=keyed)).merge(old, new, place)
    return new

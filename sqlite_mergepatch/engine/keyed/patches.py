"""What a keyed list means in a merge patch: each element edits, adds or deletes one record."""

from collections.abc import Callable
from typing import TypeAlias

from ...errors import Error, PatchFailed, quoted
from ..document import Node, encode, kind, members, string_node
from ..equality import equal
from ..places import Place, RecordIndex, children, in_records, named
from ..pointer import spell
from .records import Records

DIRECTIVE = "$patch"
DELETE = string_node("delete")

MergeObjects: TypeAlias = Callable[[Node, Node, Place], Node]


def patch_records(target: Records, patch: Records, place: Place, merge: MergeObjects) -> list[Node]:
    """Merge each of the patch's records into the one that has its key, or else append it."""
    result, deleted = list(target.elements), set[int | None]()
    for identity, index in patch.indexes.items():
        record, key = members(patch.elements[index]), patch.keys[index]
        at = target.indexes.get(identity)
        record_place = (*place, RecordIndex(len(result) if at is None else at, key))
        if at is None:
            check_key_types(key, target, place)
        # The key is not merged. It is equal already, and keeps its spelling.
        rest = {name: value for name, value in record.items() if name not in key}
        if _is_deletion(rest, record_place):
            deleted.add(at)
        elif at is None:
            merged = members(merge({}, rest, record_place)) | key
            result.append({name: merged[name] for name in record if name in merged})
        else:
            result[at] = merge(result[at], rest, record_place)
    return [record for at, record in enumerate(result) if at not in deleted]


def _is_deletion(record: dict[str, Node], place: Place) -> bool:
    if DIRECTIVE not in record:
        return False
    if not equal(record[DIRECTIVE], DELETE):
        raise PatchFailed(
            f'has an unknown value for "$patch" at {named(place)}; the only one is "delete"'
        ).at(spell(place))
    refuse_directives({name: record[name] for name in record if name != DIRECTIVE}, place)
    return True


def check_key_types(key: dict[str, Node], target: Records, place: Place) -> None:
    """A key such as "2" among numbers is a slip, and would add a record in place of editing one."""
    for name, value in key.items():
        types = target.key_types[name]
        if types and kind(value) not in types:
            raise PatchFailed(
                f"has a key of type {kind(value)}{in_records((RecordIndex(0, key),))}, but in the "
                f"list at {named(place)} every {quoted(name)} is of type "
                f"{' or '.join(sorted(types))}; give the key that type"
            ).at(spell(place))


def refuse_directives(value: Node, place: Place) -> None:
    """Raise for a `$patch` anywhere in a value that is taken whole, since nothing would obey it."""
    text = encode(value)
    if DIRECTIVE.encode() not in text and b"\\u00" not in text:  # An escape could spell it too.
        return
    pending = [(value, place)]
    while pending:
        value, place = pending.pop()
        for step, child in children(value):
            if step == DIRECTIVE:
                raise misplaced_directive(place)
            pending.append((child, (*place, step)))


def misplaced_directive(place: Place) -> Error:
    return PatchFailed(
        f'has "$patch" at {named(place)}, where it cannot delete a record; it goes only in a '
        'patch, beside the key of a record, in a list that "keyed" names'
    ).at(spell(place))

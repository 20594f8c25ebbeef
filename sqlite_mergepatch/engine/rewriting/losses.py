"""Refusing a merge patch that would lose content which it does not set or delete by name."""

from ...errors import PatchFailed, quoted
from ..document import Node, closed, elements, kind, members
from ..equality import canonical
from ..merge_with import Merger
from ..places import Place
from ..pointer import spell
from ..reader import is_double_encoded


class LostContent(PatchFailed):
    """The message is a whole clause about the row, so it needs no function's name before it."""


def check_row(row: Node, patch: Node) -> None:
    """The check for a patch that is not an object, and so replaces the row whole."""
    if kind(patch) in ("null", "array") and members(row):
        what = "the patch null" if kind(patch) == "null" else "an array patch"
        raise LostContent(f"it is an object, which {what} would throw away")


def check_objects(target: Node, patch: dict[str, Node], place: Place = ()) -> None:
    """The check for an object patch with no options. The objects that it enters must be open."""
    if type(target) is not dict:
        return _check_replaceable(target, place)
    for key, value in patch.items():
        if type(value) is dict and key in target:
            check_objects(target[key], value, (*place, key))


def _check_replaceable(target: Node, place: Place, by: str = "object") -> None:
    if not place and kind(target) not in ("null", "object"):
        raise LostContent(f"it is a JSON {kind(target)}, which an {by} patch would throw away")
    if elements(target) or members(target) or is_double_encoded(target):
        what = "a double-encoded string" if kind(target) == "string" else f"an {kind(target)}"
        raise LostContent(f"{quoted(spell(place))} is {what}, which an {by} patch would throw away")


class GuardedMerger(Merger):
    """The checks under options, where only the merge knows which values meet."""

    def before_type_changes(self, target: Node, becomes: str, place: Place) -> None:
        if becomes == "object" or self.options.rules.at(place).arrays not in ("replace", "index"):
            _check_replaceable(target, place, becomes)

    def before_by_key_replaces(self, array: list[Node], items: list[Node], place: Place) -> None:
        kept = set(map(canonical, items))
        if any(members(old) and canonical(closed(old)) not in kept for old in array):
            key = " or ".join(map(quoted, self.options.rules.at(place).key))
            raise LostContent(
                f"an element of {quoted(spell(place))} lacks the key {key}, in the row or in the "
                "patch, so by_key would replace the array and throw its records away"
            )

"""Settling the conflicts of a three-way merge, and listing those that stay."""

from typing import Literal, TypeAlias

from ...errors import MergeConflict, quoted
from ..document import Node, encode, kind, string_node, string_value
from ..equality import is_greater_number
from ..options import Merge3Options
from ..places import Place, covers, in_records, keys_on, pattern_and_keys
from ..pointer import spell

Version: TypeAlias = "Node | None"
"""What base, ours or theirs has at one place. None stands for an absent value."""

Side: TypeAlias = Literal["ours", "theirs"]


class Conflicts:
    def __init__(self, options: Merge3Options) -> None:
        self.options = options
        self.listed: list[tuple[Place, tuple[Version, ...]]] = []

    def add(self, place: Place, base: Version, ours: Version, theirs: Version) -> Side:
        """List a conflict, unless `resolve` settles it. Returns the side that wins."""
        if not self.settlement(place, ours, theirs):
            self.listed.append((place, (base, ours, theirs)))
        return self.winner(place, ours, theirs)

    def winner(self, place: Place, ours: Version, theirs: Version) -> Side:
        otherwise: Side = "theirs" if self.options.conflicts == "theirs" else "ours"
        return self.settlement(place, ours, theirs) or otherwise

    def settlement(self, place: Place, ours: Version, theirs: Version) -> Side | None:
        """The side that `resolve` picks, if it picks one."""
        for pattern, choice in self.options.resolve:
            if covers(pattern, place):
                if choice == "greatest":
                    return self._greatest(place, ours, theirs)
                return "ours" if choice == "ours" else "theirs"
        return None

    def as_json(self) -> list[Node]:
        return [self._as_object(place, *sides) for place, sides in self.listed]

    def as_error(self) -> MergeConflict:
        count, (first, sides) = len(self.listed), self.listed[0]
        is_keyed = self.options.keyed and self.options.keyed.at(first)
        is_order = is_keyed and all(side is not None and kind(side) == "array" for side in sides)
        about = "over the order of the records " if is_order else ""
        return MergeConflict(
            f"conflicts with argument 2 {about}at {quoted(spell(first))}{in_records(first)} "
            f"({count} conflict{'s' * (count > 1)} in all)",
            conflicts=encode(self.as_json()),
        ).at(spell(first))

    def _as_object(self, place: Place, base: Version, ours: Version, theirs: Version) -> Node:
        conflict: dict[str, Version] = {"path": string_node(spell(place))}
        if (keyed := self.options.keyed) and (keys_on(place) or keyed.at(place)):
            conflict |= pattern_and_keys(place)
        conflict |= {"base": base, "ours": ours, "theirs": theirs}
        return {name: value for name, value in conflict.items() if value is not None}

    def _greatest(self, place: Place, ours: Version, theirs: Version) -> Side | None:
        if ours is None or theirs is None or kind(ours) != kind(theirs):
            return None
        if kind(ours) == "number":
            return "ours" if is_greater_number(ours, theirs) else "theirs"
        if kind(ours) != "string":
            return None
        meaning = self.options.meaning_of_string or (lambda _, text: text)
        # Where the meanings are equal the spellings decide, so that swapping sides changes nothing.
        our, their = ((meaning(place, text), text) for text in map(string_value, (ours, theirs)))
        try:
            return "ours" if our > their else "theirs"
        except TypeError:  # A time with a zone and one without have no order.
            return None

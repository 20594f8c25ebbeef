"""The options `arrays`, `key` and `paths`: which rule an array follows."""

from typing import NamedTuple

from .document import Node
from .keyed.records import Key, identity
from .places import Place, matches
from .pointer import Pointer


class ArrayRule(NamedTuple):
    arrays: str = "replace"
    key: Key = ()
    """Under `by_key`, the members that together identify an element."""
    is_strict: bool = False
    """Whether a merge patch fails, instead of falling back, when `by_key` cannot be followed."""

    def identity(self, element: Node) -> str | None:
        return identity(element, self.key)


class ArrayRules(NamedTuple):
    outer: ArrayRule = ArrayRule()
    paths: tuple[tuple[Pointer, ArrayRule], ...] = ()

    def at(self, place: Place) -> ArrayRule:
        """The rule of the first pointer that matches the place, or else the outer rule."""
        for pointer, rule in self.paths:
            # Unlike a pattern, a pointer in `paths` can also match an index by its digits.
            if len(pointer) == len(place) and matches(pointer, tuple(map(str, place))):
                return rule
        return self.outer

"""Which rule an array follows, and what identifies its elements. Both merges use this."""

from typing import NamedTuple

from .document import Node, members
from .equality import canonical
from .pointer import Pointer


class ArrayRule(NamedTuple):
    arrays: str = "replace"
    key: tuple[str, ...] = ()
    """Under `by_key`, the members that together identify an element."""
    is_strict: bool = False
    """Whether a merge patch fails, instead of falling back, when `by_key` cannot be followed."""

    def identity(self, element: Node) -> str | None:
        """A text that is equal for the same element. It is None if the element lacks the key."""
        if not self.key:
            return canonical(element)
        found = members(element)
        values = [found[name] for name in self.key if name in found]
        return canonical(values) if len(values) == len(self.key) else None


class ArrayRules(NamedTuple):
    outer: ArrayRule = ArrayRule()
    paths: tuple[tuple[Pointer, ArrayRule], ...] = ()

    def at(self, path: Pointer) -> ArrayRule:
        """The rule of the first pattern that matches the path, or else the outer rule."""
        for pattern, rule in self.paths:
            if len(pattern) == len(path) and all(map(_matches, pattern, path)):
                return rule
        return self.outer


def _matches(pattern_token: str, token: str) -> bool:
    return pattern_token in ("*", token)

"""Finding the elements of an array by their keys."""

from collections.abc import Iterable
from functools import cached_property
from itertools import repeat
from typing import TypeAlias

from ...errors import quoted
from ..document import Node, kind, members
from ..equality import canonical
from ..places import RecordIndex

Key: TypeAlias = tuple[str, ...]
"""The names of the members that together identify a record. With none, its whole value does."""


def identity(element: Node, key: Key) -> str | None:
    """A text that is equal for the same record. It is None if the element lacks the key."""
    return _identity(element, key, _key_members(element, key))


def _key_members(element: Node, key: Key) -> dict[str, Node]:
    found = members(element) if key else {}
    return {name: found[name] for name in key if name in found}


def _identity(element: Node, key: Key, found: dict[str, Node]) -> str | None:
    if not key:
        return canonical(element)
    return canonical(list(found.values())) if len(found) == len(key) else None


class Records:
    def __init__(self, elements: list[Node], key: Key) -> None:
        self.elements, self.key = elements, key
        self.keys = [_key_members(element, key) for element in elements]
        identities = map(_identity, elements, repeat(key), self.keys)
        self.indexes = {found: at for at, found in enumerate(identities) if found is not None}
        """The index of each record, by its identity."""
        self.are_distinct = len(self.indexes) == len(elements)
        """Whether every element has a key of its own. If not, `indexes` leaves some out."""

    def by_identity(self) -> dict[str, Node]:
        return {found: self.elements[at] for found, at in self.indexes.items()}

    def step(self, index: int) -> RecordIndex:
        """The index, as a step of a place."""
        return RecordIndex(index, self.keys[index])

    @cached_property
    def key_types(self) -> dict[str, set[str]]:
        """The JSON types that each member of the key has in this list."""
        return {name: {kind(found[name]) for found in self.keys} for name in self.key}


def first_fault(elements: Iterable[tuple[int, Node]], key: Key) -> tuple[int, str] | None:
    """The index of the first element that lacks the key or repeats one, and what is wrong."""
    first_index: dict[str, int] = {}
    for index, element in elements:
        found = identity(element, key)
        if found is None:
            missing = next(name for name in key if name not in members(element))
            return index, f"lacks the key {quoted(missing)}"
        if (first := first_index.setdefault(found, index)) != index:
            return index, f"has the same {' and '.join(map(quoted, key))} as element {first}"
    return None

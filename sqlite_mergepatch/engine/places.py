"""Places in a document, and the patterns that match them.

A pattern is a JSON Pointer in which `*` matches any one key or index. Only `*` matches an index.
"""

from collections.abc import Iterable
from typing import TypeAlias

from ..errors import printable, quoted, shortened
from .document import Node, elements, encode, kind, members, string_node
from .pointer import Pointer, spell

Place: TypeAlias = tuple[str | int, ...]
"""The keys and indexes that lead to a value. Unlike a pointer, it tells one from the other."""


class RecordIndex(int):
    """The index of a record in a keyed list. It carries the record's key, for reports."""

    key: dict[str, Node]

    def __new__(cls, index: int, key: dict[str, Node]) -> "RecordIndex":
        self = super().__new__(cls, index)
        self.key = key
        return self


def matches(pattern: Pointer, place: Place) -> bool:
    return len(pattern) == len(place) and all(map(_matches_step, pattern, place))


def leads_inside(pattern: Pointer, place: Place) -> bool:
    """Whether the pattern can match something inside the value at a place."""
    return len(pattern) > len(place) and all(map(_matches_step, pattern, place))


def covers(pattern: Pointer, place: Place) -> bool:
    """Whether the place is at or inside a value that the pattern matches."""
    return len(pattern) <= len(place) and all(map(_matches_step, pattern, place))


def _matches_step(token: str, step: str | int) -> bool:
    return token == "*" or token == step


def meets_array(pattern: Pointer, document: Node, has_indexes: bool = False) -> bool:
    """Whether it matches an array. With `has_indexes`, digits match an index, as in `paths`."""
    found = [document]
    for token in pattern:
        inside = [pair for value in found for pair in children(value)]
        found = [
            x for step, x in inside if _matches_step(token, str(step) if has_indexes else step)
        ]
    return any(kind(value) == "array" for value in found)


def children(value: Node) -> Iterable[tuple[str | int, Node]]:
    """Each member or element of a value, with the step that leads to it."""
    return members(value).items() if kind(value) == "object" else enumerate(elements(value))


def pattern_of(place: Place) -> str:
    return spell("*" if isinstance(step, int) else step for step in place)


def keys_on(place: Place) -> list[Node]:
    """The key of each record on the way to a place, outermost first."""
    return [step.key for step in place if isinstance(step, RecordIndex)]


def pattern_and_keys(place: Place) -> dict[str, Node]:
    """The two members that tell a place without its indexes, in a change or a conflict."""
    return {"pattern": string_node(pattern_of(place)), "keys": keys_on(place)}


def in_records(place: Place) -> str:
    """For a message: the keys on the way to a place, as in ` in the record {"id":2}`."""
    keys = [shortened(encode(key).decode()) for key in keys_on(place)]
    return f" in the record {' of '.join(map(printable, reversed(keys)))}" if keys else ""


def named(place: Place) -> str:
    """For a message about one argument. A record's index differs between them, but not its key."""
    steps = ("*" if isinstance(step, RecordIndex) else step for step in place)
    return quoted(spell(steps)) + in_records(place)

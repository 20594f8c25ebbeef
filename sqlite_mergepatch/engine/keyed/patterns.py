"""The option `keyed`: where its lists are, and refusing a document that does not fit it.

A method that can raise is told which of the operation's documents it looks at, counted from 1.
None stands for a patch, whose number only the call knows.
"""

from dataclasses import dataclass
from typing import NamedTuple

from ...errors import Error, PatchFailed, quoted
from ..document import Node, elements, kind
from ..places import Place, leads_inside, matches, named
from ..pointer import Pointer, spell
from .records import Key, Records, first_fault


class KeyedList(NamedTuple):
    pattern: Pointer
    key: Key


@dataclass(frozen=True)
class Keyed:
    lists: tuple[KeyedList, ...]

    def at(self, place: Place) -> KeyedList | None:
        """The first pattern that matches a place, with its key."""
        for found in self.lists:
            if matches(found.pattern, place):
                return found
        return None

    def check(self, value: "Node | None", place: Place, document: int | None) -> None:
        """Refuse a value that a pattern meets, unless it is a list, null or absent.

        The elements of an array are checked too. That catches `/crew/*` written for `/crew`, even
        where the operation would not enter the array.
        """
        if value is None or kind(value) == "null":
            return
        if kind(value) != "array":
            if found := self.at(place):
                raise _not_a_list(value, place, found.pattern, document)
        elif self.at((*place, 0)):
            for index, element in enumerate(elements(value)):
                if kind(element) != "array":
                    self.check(element, (*place, index), document)

    def records(self, items: list[Node], place: Place, document: int | None) -> Records:
        """The records of the keyed list at a place. Each must have a key of its own."""
        found = self.at(place)
        assert found is not None
        records = Records(items, found.key)
        if records.are_distinct and not any("null" in x for x in records.key_types.values()):
            return records
        index, fault = _first_fault(records)
        raise _failure(
            f"has a bad element in a keyed list: {named((*place, index))} {fault}; "
            'make each element an object with a key of its own, or change "keyed"',
            document,
        ).at(spell((*place, index)))

    def refuse_as_one_value(self, place: Place) -> None:
        """Raise if a pattern runs through the array at a place, since no list in it would merge."""
        for pattern, _ in self.lists:
            if not leads_inside(pattern, place):
                continue
            if pattern[len(place)] == "*":
                cure = f'add {quoted(spell(pattern[: len(place)]))} to "keyed" too'
            elif pattern[len(place) :] == ("",) and _lacks_star(pattern, place):
                cure = "take the slash off its end"
            elif _lacks_star(pattern, place):
                cure = 'write "*" for the index of an array, and key that array too'
            else:
                continue
            raise PatchFailed(
                f"would have the array at {named(place)} taken as one value, though the keyed "
                f"pattern {quoted(spell(pattern))} runs through it; {cure}"
            ).at(spell(place))

    def check_entering(self, place: Place) -> None:
        """Raise if a pattern runs through the array at a place, but cannot match its elements."""
        for pattern, _ in self.lists:
            if leads_inside(pattern, place) and _lacks_star(pattern, place):
                raise PatchFailed(
                    f"edits the array at {named(place)}, in which the keyed pattern "
                    f'{quoted(spell(pattern))} can match nothing; write "*" for the index'
                ).at(spell(place))


def _lacks_star(pattern: Pointer, place: Place) -> bool:
    """Whether a pattern names this array, and goes on with a name where an index must stand.

    A pattern that reached the array through a `*` does not count. That `*` may also match objects,
    and the name may be meant for them.
    """
    return pattern[len(place)] != "*" and (not place or pattern[len(place) - 1] != "*")


def _failure(message: str, document: int | None) -> Error:
    error = PatchFailed(message)
    error.argument = document
    return error


def _not_a_list(value: Node, place: Place, pattern: Pointer, document: int | None) -> Error:
    if place and isinstance(place[-1], int):
        cure = f"name the list itself, as {quoted(spell(pattern[:-1]))} does"
    else:
        cure = 'write a list of records there, each with its key, or change "keyed"'
    return _failure(
        f"has {_a(kind(value))} at {named(place)}, where the keyed pattern "
        f"{quoted(spell(pattern))} needs a list; {cure}",
        document,
    ).at(spell(place))


def _first_fault(records: Records) -> tuple[int, str]:
    for index, element in enumerate(records.elements):
        if kind(element) != "object":
            return index, f"is {_a(kind(element))}"
    return first_fault(enumerate(records.elements), records.key) or next(
        (index, f"has null for the key {quoted(name)}")
        for index, key in enumerate(records.keys)
        for name, value in key.items()
        if kind(value) == "null"
    )


def _a(json_type: str) -> str:
    if json_type == "null":
        return json_type
    return f"an {json_type}" if json_type in ("object", "array") else f"a {json_type}"

"""Making `keyed` and `greatest` safe for the types that JSON spells as strings.

The engine compares strings by their characters. But one UUID has several spellings, and the Decimal
9.5 is less than 10 although "9.5" sorts after "10".
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime, time, timedelta
from decimal import Decimal
from pathlib import PurePath
from typing import Any, TypeAlias
from uuid import UUID

import msgspec

from ..engine.equality import canonical
from ..engine.keyed.patterns import Keyed
from ..engine.options import read_options
from ..engine.places import Place, leads_inside, matches, pattern_of
from ..engine.pointer import spell
from ..engine.reader import read
from ..errors import FAILURES, InvalidArgument, PatchFailed, blame, printable, quoted, shortened
from .encoding import is_plain, value_to_json
from .records import as_plain, convert, is_record, may_hold_list, parts

_TYPES = Decimal, datetime, time, timedelta, UUID, PurePath

Version: TypeAlias = tuple[int, Any]
"""The number of an argument, and the value that it has at one place."""


class TypedPlaces:
    """Tells from the values in some documents which type a string stands for."""

    def __init__(self, documents: Sequence[Any]) -> None:
        self._documents = documents
        self._types: dict[str, type | None] = {}

    def restore(self, place: Place, text: str) -> Any:
        """The value that a string at this place stands for, or else the string itself."""
        if (pattern := pattern_of(place)) not in self._types:
            values = (x for document in self._documents for x in _alike(document, place))
            self._types[pattern] = next((type(x) for x in values if isinstance(x, _TYPES)), None)
        try:
            value = convert(text, self._types[pattern] or str)
        except msgspec.ValidationError:
            return text
        return text if isinstance(value, Decimal) and value.is_nan() else value


def _alike(value: Any, place: Place) -> Iterator[Any]:
    """The values at a place, and at each place that differs from it only in its indexes."""
    if not place:
        yield value
        return
    for step, part in _children(value):
        if step == place[0] or (isinstance(step, int) and isinstance(place[0], int)):
            yield from _alike(part, place[1:])


def _children(value: Any) -> Iterator[tuple[str | int, Any]]:
    for step, part in parts(value).items():
        if isinstance(value, dict) and type(step) is not str:
            [step] = as_plain({step: None})
        yield step, part


def check_keyed(
    name: str, options: Mapping[str, Any], arguments: Sequence[Any], newest: Any
) -> None:
    """Refuse the slips with `keyed` that only Python's types can show, once a call has succeeded.

    `newest` is the call's result if that is a document, or else `new` or `ours`.
    """
    if "keyed" not in options or is_plain(list(arguments)):
        return
    keyed = read_options(value_to_json({"keyed": options["keyed"]})).keyed
    assert keyed is not None
    for pattern, _ in keyed.lists if is_record(newest) else ():
        if not may_hold_list(type(newest), pattern):
            raise InvalidArgument(
                f'{name}: the call has the pattern {quoted(spell(pattern))} in "keyed", but '
                f"{type(newest).__name__} declares no list there; use the names that its fields "
                "have in JSON"
            )
    try:
        _check_inside(list(enumerate(arguments, 1)), (), keyed, TypedPlaces([*arguments, newest]))
    except FAILURES as failure:
        raise blame(failure, name, 1) from None


def _check_inside(versions: list[Version], place: Place, keyed: Keyed, types: TypedPlaces) -> None:
    """Raise if two keys in the versions of one list differ as JSON, but are equal in Python."""
    patterns = [found.pattern for found in keyed.lists]
    if not any(matches(x, place) or leads_inside(x, place) for x in patterns):
        return
    keyed_list = keyed.at(place)
    first_keys: dict[object, dict[str, Any]] = {}
    inside: dict[tuple[str | int, object], list[Version]] = defaultdict(list)
    for number, value in versions:
        for step, part in _children(value):
            if not keyed_list or isinstance(step, str):
                inside[step, None].append((number, part))
                continue
            key = {name: as_plain(parts(part).get(name)) for name in keyed_list.key}
            meaning = tuple(_meaning(x, (*place, step, name), types) for name, x in key.items())
            first = first_keys.setdefault(meaning, key)
            if any(isinstance(x, str) and x != first[name] for name, x in key.items()):
                raise _respelled(number, key, first, place)
            inside[0, meaning].append((number, part))  # A record's index differs between versions.
    for (step, _), inner_versions in inside.items():
        _check_inside(inner_versions, (*place, step), keyed, types)


def _meaning(plain: Any, place: Place, types: TypedPlaces) -> object:
    if isinstance(plain, str):
        return "string", types.restore(place, plain)
    return canonical(read(value_to_json(plain)))


def _respelled(number: int, key: object, first: object, place: Place) -> PatchFailed:
    one, other = (printable(shortened(value_to_json(x))) for x in (key, first))
    error = PatchFailed(
        f"has the key {one} in the list at {quoted(pattern_of(place))}, which is {other} in "
        "another spelling; keys compare as JSON, so write it that way"
    )
    error.argument = number
    return error

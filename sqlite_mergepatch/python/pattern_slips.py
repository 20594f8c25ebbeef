"""Refusing the slips with patterns and keys that only Python's types can show."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

from ..engine.equality import canonical
from ..engine.keyed.patterns import Keyed
from ..engine.options import read_options
from ..engine.places import Place, leads_inside, matches, pattern_of
from ..engine.pointer import parse, spell
from ..engine.reader import read
from ..errors import FAILURES, InvalidArgument, PatchFailed, blame, printable, quoted, shortened
from .encoding import is_plain, value_to_json
from .records import as_plain, is_record, may_hold_list, needs_python_names, parts
from .typed_values import TypedPlaces, children

Version: TypeAlias = tuple[int, Any]
"""The number of an argument, and the value that it has at one place."""


def check_patterns(
    name: str, options: Mapping[str, Any], arguments: Sequence[Any], newest: Any
) -> None:
    """Call this once a call has succeeded, so that its options are known to be valid.

    `newest` is the call's result if that is a document, or else `new` or `ours`.
    """
    if is_record(newest):
        _check_names(name, options, type(newest))
    if "keyed" not in options or is_plain(list(arguments)):
        return
    keyed = read_options(value_to_json({"keyed": options["keyed"]})).keyed
    assert keyed is not None
    try:
        _check_spellings(
            list(enumerate(arguments, 1)), (), keyed, TypedPlaces([*arguments, newest])
        )
        if is_record(newest):
            _check_constructed_keys(newest, arguments, keyed)
    except FAILURES as failure:
        raise blame(failure, name, 1) from None


def _check_names(name: str, options: Mapping[str, Any], cls: type) -> None:
    """Refuse a pattern that does not fit the fields of the class.

    One `ignore` or `resolve` may serve many classes, so those may name a field that it lacks.
    """
    for option in "keyed", "ignore", "resolve":
        for pattern in as_plain(options[option]) if option in options else ():
            if option == "keyed" and not may_hold_list(cls, parse(pattern)):
                fault = "declares no list there"
            elif needs_python_names(cls, parse(pattern)):
                fault = "has another name for that in JSON"
            else:
                continue
            raise InvalidArgument(
                f'{name}: the call has the pattern {quoted(pattern)} in "{option}", but '
                f"{cls.__name__} {fault}; use the names that its fields have in JSON"
            )


def _can_hold_keyed_list(place: Place, keyed: Keyed) -> bool:
    return any(matches(x.pattern, place) or leads_inside(x.pattern, place) for x in keyed.lists)


def _key_of(record: Any, names: Sequence[str]) -> dict[str, Any]:
    found = parts(record)
    return {name: as_plain(found.get(name)) for name in names}


def _check_spellings(
    versions: list[Version], place: Place, keyed: Keyed, types: TypedPlaces
) -> None:
    """Raise if two keys in the versions of one list differ as JSON, but are equal in Python."""
    if not _can_hold_keyed_list(place, keyed):
        return
    keyed_list = keyed.at(place)
    first_keys: dict[object, dict[str, Any]] = {}
    inside: dict[tuple[str | int, object], list[Version]] = defaultdict(list)
    for number, value in versions:
        for step, part in children(value):
            if not keyed_list or isinstance(step, str):
                inside[step, None].append((number, part))
                continue
            key = _key_of(part, keyed_list.key)
            meaning = tuple(_meaning(x, (*place, step, name), types) for name, x in key.items())
            first = first_keys.setdefault(meaning, key)
            if any(isinstance(x, str) and x != first[name] for name, x in key.items()):
                raise _respelled(number, key, first, place)
            inside[0, meaning].append((number, part))  # A record's index differs between versions.
    for (step, _), inner_versions in inside.items():
        _check_spellings(inner_versions, (*place, step), keyed, types)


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
    return error.at(spell(place))


def _check_constructed_keys(result: Any, arguments: Sequence[Any], keyed: Keyed) -> None:
    """Raise if a constructor has changed a key into that of another record."""
    repeated = set(_repeated_keys(result, (), keyed))
    for argument in arguments if repeated else ():
        repeated.difference_update(_repeated_keys(argument, (), keyed))
    if repeated:
        pattern, key = min(repeated)
        raise PatchFailed(
            f"would have the key {printable(shortened(key))} twice in the list at "
            f"{quoted(pattern)}, because a constructor changes a key; write each key as its class "
            "stores it"
        )


def _repeated_keys(value: Any, place: Place, keyed: Keyed) -> Iterator[tuple[str, str]]:
    """Each key that comes twice in a keyed list, as JSON, after the pattern of that list."""
    if not _can_hold_keyed_list(place, keyed):
        return
    keyed_list, counts = keyed.at(place), Counter[str]()
    for step, part in children(value):
        if keyed_list and isinstance(step, int):
            counts[value_to_json(_key_of(part, keyed_list.key))] += 1
        yield from _repeated_keys(part, (*place, step), keyed)
    yield from ((pattern_of(place), key) for key, count in counts.items() if count > 1)

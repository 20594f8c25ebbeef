"""Reading and checking the options of a non-standard merge patch, and of a three-way merge."""

from typing import Any, NamedTuple

from ..errors import InvalidArgument, quoted
from .document import encode, kind, members, string_value
from .reader import Text, read, remembered


class Options(NamedTuple):
    nulls: str = "delete"
    arrays: str = "replace"
    key: str = ""
    strict_types: bool = False


class Merge3Options(NamedTuple):
    conflicts: str = "error"
    arrays: str = "replace"
    key: str = ""


@remembered
def read_options(text: Text) -> Options:
    nulls = "delete", "keep", "skip", "purge"
    arrays = "replace", "append", "union", "by_key", "index"
    return Options(**_read(text, nulls=nulls, arrays=arrays, key=(), strict_types=(True, False)))


@remembered
def read_merge3_options(text: Text) -> Merge3Options:
    conflicts, arrays = ("error", "ours", "theirs"), ("replace", "set", "by_key")
    return Merge3Options(**_read(text, conflicts=conflicts, arrays=arrays, key=()))


def _read(text: Text, **choices: tuple[object, ...]) -> dict[str, Any]:
    document = read(text)
    if kind(document) != "object":
        raise InvalidArgument(f"must be an object of options, but its type is {kind(document)}")
    given = {}
    for name, node in members(document).items():
        if name not in choices:
            raise InvalidArgument(
                f"has the unknown option {quoted(name)}; choose from {', '.join(choices)}"
            )
        boolean = {b"true": True, b"false": False}.get(encode(node))
        given[name] = string_value(node) if kind(node) == "string" else boolean
        if choices[name] and given[name] not in choices[name]:
            listed = ", ".join(map(str, choices[name])).lower()
            raise InvalidArgument(f'has an unknown value for "{name}"; choose from {listed}')
    by_key = given.get("arrays") == "by_key"
    if by_key != ("key" in given) or by_key != isinstance(given.get("key"), str):
        raise InvalidArgument('must have "arrays":"by_key" and a string "key" together, or neither')
    return given

"""Reading and checking the options of a non-standard merge patch."""

from typing import NamedTuple

from ..errors import InvalidArgument, quoted
from .document import encode, kind, members, string_value
from .reader import Text, read, remembered

_CHOICES = {
    "nulls": ("delete", "keep", "skip", "purge"),
    "arrays": ("replace", "append", "union", "by_key", "index"),
}


class Options(NamedTuple):
    nulls: str = "delete"
    arrays: str = "replace"
    key: str = ""
    strict_types: bool = False


@remembered
def read_options(text: Text) -> Options:
    document = read(text)
    if kind(document) != "object":
        raise InvalidArgument(f"must be an object of options, but its type is {kind(document)}")
    given = members(document)
    strings = {name: string_value(node) for name, node in given.items() if kind(node) == "string"}
    for name, node in given.items():
        if name not in Options._fields:
            raise InvalidArgument(
                f"has the unknown option {quoted(name)}; choose from {', '.join(Options._fields)}"
            )
        if name in _CHOICES and strings.get(name) not in _CHOICES[name]:
            raise _bad_value(name, ", ".join(_CHOICES[name]))
        if name == "strict_types" and kind(node) != "boolean":
            raise _bad_value(name, "true, false")
    by_key = strings.get("arrays") == "by_key"
    if by_key != ("key" in given) or by_key != ("key" in strings):
        raise InvalidArgument('must have "arrays":"by_key" and a string "key" together, or neither')
    strict = "strict_types" in given and encode(given["strict_types"]) == b"true"
    return Options(**strings, strict_types=strict)


def _bad_value(name: str, choices: str) -> InvalidArgument:
    return InvalidArgument(f'has an unknown value for "{name}"; choose from {choices}')

"""Reading and checking the options of a non-standard merge patch, and of a three-way merge."""

from typing import NamedTuple

from ..errors import Error, InvalidArgument, quoted
from .array_rules import ArrayRule, ArrayRules
from .document import Node, elements, encode, kind, members, string_value
from .pointer import Pointer, parse
from .reader import Text, read, remembered


class Options(NamedTuple):
    nulls: str = "delete"
    rules: ArrayRules = ArrayRules()
    strict_types: bool = False


class Merge3Options(NamedTuple):
    conflicts: str = "error"
    rules: ArrayRules = ArrayRules()


@remembered
def read_options(text: Text) -> Options:
    given = _known_options(read(text), "nulls", "arrays", "key", "strict_types", "paths")
    return Options(
        _choice(given, "nulls", ("delete", "keep", "skip", "purge")),
        _rules(given, ("replace", "append", "union", "by_key", "index")),
        _flag(given, "strict_types"),
    )


@remembered
def read_merge3_options(text: Text) -> Merge3Options:
    given = _known_options(read(text), "conflicts", "arrays", "key", "paths")
    return Merge3Options(
        _choice(given, "conflicts", ("error", "ours", "theirs")),
        _rules(given, ("replace", "set", "by_key", "sequence")),
    )


def _known_options(options: Node, *names: str) -> dict[str, Node]:
    if kind(options) != "object":
        raise InvalidArgument(f"must be an object of options, but its type is {kind(options)}")
    given = members(options)
    for name in given:
        if name not in names:
            raise InvalidArgument(
                f"has the unknown option {quoted(name)}; choose from {', '.join(names)}"
            )
    return given


def _choice(given: dict[str, Node], name: str, choices: tuple[str, ...]) -> str:
    """The value of an option that is one of some words. The first word is the default."""
    if name not in given:
        return choices[0]
    if kind(given[name]) != "string" or string_value(given[name]) not in choices:
        raise _unknown_value(name, choices)
    return string_value(given[name])


def _flag(given: dict[str, Node], name: str) -> bool:
    if name in given and kind(given[name]) != "boolean":
        raise _unknown_value(name, ("true", "false"))
    return name in given and encode(given[name]) == b"true"


def _unknown_value(name: str, choices: tuple[str, ...]) -> Error:
    return InvalidArgument(f'has an unknown value for "{name}"; choose from {", ".join(choices)}')


def _rules(given: dict[str, Node], choices: tuple[str, ...]) -> ArrayRules:
    paths = given.get("paths", {})
    if kind(paths) != "object":
        raise InvalidArgument(
            f'must have an object of rules in "paths", but its type is {kind(paths)}'
        )
    return ArrayRules(
        _rule(given, choices),
        tuple(_path_rule(name, rule, choices) for name, rule in members(paths).items()),
    )


def _path_rule(name: str, options: Node, choices: tuple[str, ...]) -> tuple[Pointer, ArrayRule]:
    bad_rule = f'has a bad rule for {quoted(name)} in "paths"'
    try:
        pattern = parse(name)
    except Error as error:
        raise InvalidArgument(f"{bad_rule}: its name is not a JSON Pointer ({error})") from None
    try:
        given = _known_options(options, "arrays", "key")
        rule = _rule(given, choices)
        if "arrays" not in given:
            raise InvalidArgument(f'must have "arrays"; choose from {", ".join(choices)}')
        # An empty key is nearly always a slip. The outer "key" must accept it, for compatibility.
        if "key" in given and encode(given["key"]) == b'""':
            raise InvalidArgument('has an empty "key"; write [""] if a member has that name')
    except InvalidArgument as error:
        raise InvalidArgument(f"{bad_rule}: it {error}") from None
    return pattern, rule._replace(is_strict=rule.arrays == "by_key")


def _rule(given: dict[str, Node], choices: tuple[str, ...]) -> ArrayRule:
    arrays = _choice(given, "arrays", choices)
    if arrays != "by_key" and "key" not in given:
        return ArrayRule(arrays)
    key = given.get("key", {})
    names = elements(key) if kind(key) == "array" else [key]
    if arrays != "by_key" or any(kind(name) != "string" for name in names):
        raise InvalidArgument(
            'must have "arrays":"by_key" and a string "key" together, or neither '
            '(the "key" may also be a list of strings)'
        )
    if not names:
        raise InvalidArgument('has an empty "key"; name the members that identify an element')
    return ArrayRule(arrays, tuple(map(string_value, names)))

"""Reading and checking the options of a merge patch, a diff and a three-way merge."""

from collections.abc import Callable
from itertools import permutations
from typing import Any, NamedTuple

from ..errors import Error, InvalidArgument, quoted
from .array_rules import ArrayRule, ArrayRules
from .document import Node, elements, encode, kind, members, string_value
from .keyed.patterns import Keyed, KeyedList
from .keyed.records import Key
from .places import Place
from .pointer import Pointer, parse, spell
from .reader import Text, read, remembered


class Options(NamedTuple):
    nulls: str = "delete"
    rules: ArrayRules = ArrayRules()
    strict_types: bool = False
    keyed: Keyed | None = None


class DiffOptions(NamedTuple):
    rules: ArrayRules = ArrayRules(ArrayRule("sequence"))
    keyed: Keyed | None = None
    ignore: tuple[Pointer, ...] = ()


class Merge3Options(NamedTuple):
    conflicts: str = "error"
    rules: ArrayRules = ArrayRules()
    keyed: Keyed | None = None
    resolve: tuple[tuple[Pointer, str], ...] = ()
    """Each pattern with its choice. The longest come first, since they are the most particular."""
    meaning_of_string: Callable[[Place, str], Any] | None = None
    """What `greatest` compares in place of a string. The Python API knows times and Decimals."""


@remembered
def read_options(text: Text) -> Options:
    given = _known_options(read(text), "nulls", "arrays", "key", "strict_types", "paths", "keyed")
    return Options(
        _choice(given, "nulls", ("delete", "keep", "skip", "purge")),
        _rules(given, ("replace", "append", "union", "by_key", "index")),
        _flag(given, "strict_types"),
        _keyed(given),
    )


@remembered
def read_diff_options(text: Text) -> DiffOptions:
    given = _known_options(read(text), "keyed", "ignore", "arrays", "key", "paths")
    return DiffOptions(
        _rules(given, ("sequence", "replace", "set", "by_key")), _keyed(given), _ignore(given)
    )


@remembered
def read_merge_patch_diff_options(text: Text) -> DiffOptions:
    return DiffOptions(keyed=_keyed(_known_options(read(text), "keyed")))


@remembered
def read_merge3_options(text: Text) -> Merge3Options:
    given = _known_options(read(text), "conflicts", "arrays", "key", "paths", "keyed", "resolve")
    return Merge3Options(
        _choice(given, "conflicts", ("error", "ours", "theirs")),
        _rules(given, ("replace", "set", "by_key", "sequence")),
        _keyed(given),
        _resolve(given),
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
    paths = _object(given, "paths", "rules")
    return ArrayRules(
        _rule(given, choices),
        tuple(_path_rule(name, rule, choices) for name, rule in paths.items()),
    )


def _object(given: dict[str, Node], name: str, contents: str) -> dict[str, Node]:
    value = given.get(name, {})
    if kind(value) != "object":
        raise InvalidArgument(
            f'must have an object of {contents} in "{name}", but its type is {kind(value)}'
        )
    return members(value)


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
        # An empty key is nearly always a slip, so a rule in "paths" refuses it. The outer "key"
        # accepts it, because SQL that is stored in a schema may use it.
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
    return ArrayRule(arrays, _distinct(names))


def _keyed(given: dict[str, Node]) -> Keyed | None:
    if "keyed" not in given:
        return None
    keys = _object(given, "keyed", "patterns and keys")
    lists = [KeyedList(_pattern(name, "keyed"), _key(name, key)) for name, key in keys.items()]
    for (outer, _), (inner, _) in permutations(lists, 2):
        if len(inner) > len(outer) and inner[: len(outer)] == outer and inner[len(outer)] != "*":
            raise InvalidArgument(
                f'has the pattern {quoted(spell(inner))} in "keyed", which can never match: '
                f'{quoted(spell(outer))} is a list, so write "*" after it for the index'
            )
    return Keyed(tuple(lists))


def _key(pattern: str, key: Node) -> Key:
    names = elements(key) if kind(key) == "array" else [key]
    # An empty name is nearly always a slip. Whoever means it can write [""].
    if not names or encode(key) == b'""' or any(kind(name) != "string" for name in names):
        raise InvalidArgument(
            f'has a bad key for {quoted(pattern)} in "keyed"; write the name of a member, such as '
            '"id", or a list of names'
        )
    return _distinct(names)


def _distinct(names: list[Node]) -> Key:
    return tuple(dict.fromkeys(map(string_value, names)))


def _ignore(given: dict[str, Node]) -> tuple[Pointer, ...]:
    patterns = given.get("ignore", [])
    if kind(patterns) != "array" or any(kind(item) != "string" for item in elements(patterns)):
        raise InvalidArgument('must have a list of patterns in "ignore", such as ["/updated_at"]')
    return tuple(_pattern(string_value(item), "ignore") for item in elements(patterns))


def _resolve(given: dict[str, Node]) -> tuple[tuple[Pointer, str], ...]:
    choices, found = ("ours", "theirs", "greatest"), []
    for name, choice in _object(given, "resolve", "patterns and choices").items():
        if kind(choice) != "string" or string_value(choice) not in choices:
            raise InvalidArgument(
                f'has an unknown value for {quoted(name)} in "resolve"; '
                f"choose from {', '.join(choices)}"
            )
        found.append((_pattern(name, "resolve"), string_value(choice)))
    return tuple(sorted(found, key=lambda pair: -len(pair[0])))


def _pattern(text: str, option: str) -> Pointer:
    try:
        return parse(text)
    except Error as error:
        raise InvalidArgument(
            f'has a bad pattern {quoted(text)} in "{option}": it is not a JSON Pointer ({error})'
        ) from None

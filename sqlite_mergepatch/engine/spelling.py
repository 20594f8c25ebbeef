"""Keeping keys as they were written, for callers that must not rewrite them.

Opening an object decodes its keys and drops duplicates. So we open the objects before an operation
does, and give them `WrittenKey`s. The operation carries those keys into its result, and
`encode_as_written` writes them back.
"""

import re
from collections.abc import Iterator

from msgspec import Raw

from .document import (
    MAX_DEPTH,
    NULL,
    Node,
    WrittenKey,
    closed,
    elements,
    encode,
    kind,
    members,
    split_slowly,
    string_value,
)
from .operations import Operation
from .pointer import Pointer

_CHARACTER = re.compile(rb"\\u....|\\.|.", re.DOTALL)
_SLASHES = b"/", rb"\/", rb"\u002f", rb"\u002F"


def open_target(
    node: Node,
    entered_keys: frozenset[str],
    enters_arrays: bool,
    written: list[WrittenKey],
    depth: int = 0,
) -> Node:
    """Open as much of a closed document as a patch might enter.

    An object gets `WrittenKey`s if `encode` would not reproduce it. They are added to `written`.
    """
    if depth >= MAX_DEPTH:
        return node
    if opened := members(node):
        if Raw(encode(opened)) != node:
            opened = _with_written_keys(node)
            written += [key for key in opened if isinstance(key, WrittenKey)]
        for key in entered_keys.intersection(opened):
            opened[key] = open_target(opened[key], entered_keys, enters_arrays, written, depth + 1)
        return opened
    if enters_arrays and (items := elements(node)):
        return [open_target(item, entered_keys, True, written, depth + 1) for item in items]
    return node


def _with_written_keys(node: Node) -> dict[str, Node]:
    latest: dict[str, tuple[WrittenKey, Node]] = {}
    for key, value in _written_members(node):
        if key in latest:
            earlier, its_value = latest[key]
            key.duplicates = earlier.duplicates + b"%b:%b," % (earlier.spelling, encode(its_value))
        key.value = value
        latest[key] = key, value
    return dict(latest.values())


def open_as_written(node: Node) -> Node:
    """Open a whole patch. As in `read_patch`, each null is the one NULL."""
    if kind(node) == "object":
        return {key: open_as_written(value) for key, value in _written_members(node)}
    if kind(node) == "array":
        return list(map(open_as_written, elements(node)))
    return NULL if node == NULL else node


def operation_as_written(operation: Operation, source: Node) -> Operation:
    """The operation that was read from `source`, with the keys of its path and value as written."""
    path = _written_pointer(operation.path, encode(members(source)["path"]))
    return operation._replace(path=path, value=open_as_written(operation.value))


def with_first_duplicates(node: Node, depth: int = 0) -> Node:
    """A closed document as it appears to a reader that takes the first of two equal keys."""
    if depth >= MAX_DEPTH or kind(node) not in ("object", "array"):
        return node
    if kind(node) == "array":
        return [with_first_duplicates(item, depth + 1) for item in elements(node)]
    found: dict[str, Node] = {}
    for key, value in _written_members(node):
        if key not in found:
            found[str(key)] = with_first_duplicates(value, depth + 1)
    return found


def _written_members(node: Node) -> Iterator[tuple[WrittenKey, Node]]:
    parts = split_slowly(closed(node))
    for key, value in zip(parts[::2], parts[1::2], strict=True):
        yield _written_key(string_value(key), encode(key)), value


def _written_pointer(pointer: Pointer, string: bytes) -> Pointer:
    """Split a pointer's JSON string at its slashes, which may themselves be escaped."""
    spellings = [b""]
    for character in _CHARACTER.findall(string[1:-1]):
        if character in _SLASHES:
            spellings.append(b"")
        else:
            spellings[-1] += character
    keys: list[str] = []
    for token, spelling in zip(pointer, spellings[1:], strict=True):
        spelling = b'"%b"' % spelling.replace(b"~1", b"/").replace(b"~0", b"~")
        # The two differ if the "~" of a pointer's own escape is written as a JSON escape.
        is_faithful = string_value(Raw(spelling)) == token
        keys.append(_written_key(token, spelling) if is_faithful else token)
    return tuple(keys)


def _written_key(value: str, spelling: bytes) -> WrittenKey:
    key = WrittenKey(value)
    key.spelling = spelling
    return key

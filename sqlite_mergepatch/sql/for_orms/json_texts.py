"""Reading keys from JSON text, choosing among texts, and putting them together."""

from __future__ import annotations

import re

from ...engine.document import NULL, Node, elements, encode, kind, members, string_value
from ...engine.equality import equal
from ...engine.reader import read, read_to_merge
from ...errors import InvalidArgument
from ..conversions import SQLValue, sql_to_json

# Django takes any number for an index. Here it is one only in an array, and elsewhere it is a key.
INDEX = re.compile(r"-?[0-9]{1,9}")


def node_of(value: SQLValue) -> Node | None:
    return None if (text := sql_to_json(value)) is None else read(text)


def at_keys(document: SQLValue, keys: SQLValue) -> bytes | None:
    """The value that a JSON array of keys leads to, or NULL if one of them is missing."""
    path = node_of(keys)
    if path is None or any(kind(key) != "string" for key in elements(path)):
        raise InvalidArgument("must be followed by a JSON array of strings")
    text = sql_to_json(document)
    node = None if text is None else read_to_merge(text)
    for key in elements(path):
        node = None if node is None else _child(node, string_value(key))
    return None if node is None else encode(node)


def _child(node: Node, key: str) -> Node | None:
    if kind(node) != "array" or not INDEX.fullmatch(key):
        return members(node).get(key)
    items, index = elements(node), int(key)
    return items[index] if -len(items) <= index < len(items) else None


def as_object(*names_and_values: SQLValue) -> bytes:
    """Each name is a JSON string. A NULL name stands for all the members of its value.

    A member whose value is NULL is left out.
    """
    nodes = list(map(node_of, names_and_values))
    names, values = nodes[::2], nodes[1::2]
    if len(names) != len(values) or any(x is not None and kind(x) != "string" for x in names):
        raise InvalidArgument("must begin pairs of a JSON string and a value")
    result: dict[str, Node] = {}
    for name, value in zip(names, values, strict=True):
        if value is not None:
            result |= members(value) if name is None else {string_value(name): value}
    return encode(result)


def as_array(*values: SQLValue) -> bytes:
    """A NULL becomes JSON null."""
    return encode([NULL if node is None else node for node in map(node_of, values)])


def first_not_null(*values: SQLValue) -> bytes | None:
    """JSON null is given only if no other value is there."""
    found = None
    for node in map(node_of, values):
        if node is not None:
            found = encode(node)
            if kind(node) != "null":
                break
    return found


def unless_equal(value: SQLValue, *others: SQLValue) -> bytes | None:
    """The value, or NULL if it equals one of the others, however they are spelled."""
    node = node_of(value)
    if node is None or any(x is not None and equal(node, x) for x in map(node_of, others)):
        return None
    return encode(node)

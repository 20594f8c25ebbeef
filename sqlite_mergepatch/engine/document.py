"""The lazy document: JSON that stays unparsed text until something has to look inside.

A node is either *closed* or *open*. A closed node is a `Raw`: valid, minified text that never
changes. An open node is a dict or list of nodes. Opening `{"a":[1.10],"b":2}` gives

    {"a": Raw(b"[1.10]"), "b": Raw(b"2")}

A value that is never opened keeps its exact spelling, and costs almost nothing.
"""

import json
import sys
from collections.abc import Callable
from operator import itemgetter
from typing import Any, TypeAlias

import msgspec
from msgspec import Raw

from ..errors import LimitExceeded

Node: TypeAlias = "Raw | dict[str, Node] | list[Node]"

OpenObject: TypeAlias = Callable[[Node], dict[str, Node]]
"""`members`, or a caller's own way to open the objects that an operation edits."""

NULL = Raw(b"null")

# Each level takes one or two Python frames. That leaves the caller about half of Python's 1,000.
MAX_DEPTH = 256

split_object: Callable[[Any], dict[str, Any]] = msgspec.json.Decoder(dict[str, Raw]).decode
_split_array: Callable[[Any], list[Any]] = msgspec.json.Decoder(list[Raw]).decode
_encode = msgspec.json.Encoder().encode
_quote = json.JSONEncoder(ensure_ascii=False).encode
# Numbers stay text here, because int() refuses more than 4,300 digits.
_scan = json.JSONDecoder(parse_int=str, parse_float=str).raw_decode

_KIND_BY_FIRST_BYTE = {
    ord("{"): "object",
    ord("["): "array",
    ord('"'): "string",
    ord("t"): "boolean",
    ord("f"): "boolean",
    ord("n"): "null",
}


class WrittenKey(str):
    """A key that remembers how it was written. `encode` ignores that; `encode_as_written` does not.

    It equals its decoded value, so the operations treat it like any other key.
    """

    spelling: bytes
    value: Node
    members: list[tuple[int, bytes]]
    """The place and the text of each member that had this key.

    They are written back as they are, unless the key's value is no longer `value`.
    """

    def __new__(cls, key: str, spelling: bytes) -> "WrittenKey":
        self = super().__new__(cls, key)
        self.spelling, self.value, self.members = spelling, NULL, []
        return self


class UnopenedMembers(WrittenKey):
    """A key that stands for the members of an object which were left as text. It equals no other.

    Whatever reads such an object whole must first close it.
    """

    __hash__ = object.__hash__

    def __new__(cls, members: list[tuple[int, bytes]]) -> "UnopenedMembers":
        self = str.__new__(cls)
        self.spelling, self.value, self.members = b"", NULL, members
        return self

    def __eq__(self, other: object) -> bool:
        return self is other


def kind(node: Node) -> str:
    """The JSON type: object, array, string, number, boolean or null."""
    if type(node) is Raw:
        return _KIND_BY_FIRST_BYTE.get(memoryview(node)[0], "number")
    return "object" if isinstance(node, dict) else "array"


def members(node: Node) -> dict[str, Node]:
    """Open an object; any other value has no members. An open object is returned as it is."""
    if type(node) is not Raw:
        return node if type(node) is dict else {}
    try:
        return split_object(node)
    except msgspec.DecodeError:
        parts = split_slowly(node) if kind(node) == "object" else []
        return dict(zip(map(string_value, parts[::2]), parts[1::2], strict=True))


def elements(node: Node) -> list[Node]:
    """Open an array; any other value has no elements. An open array is returned as it is."""
    if not isinstance(node, Raw):
        return node if isinstance(node, list) else []
    try:
        return _split_array(node)
    except msgspec.DecodeError:
        return split_slowly(node) if kind(node) == "array" else []


def closed(node: Node) -> Raw:
    """A closed copy of the node. Unlike a slice, it does not keep its whole document in memory."""
    return node.copy() if type(node) is Raw else Raw(encode_as_written(node))


def encode(node: Node) -> bytes:
    """The node as minified UTF-8."""
    try:
        return _encode(node)
    except UnicodeEncodeError:
        return encode_as_written(node)  # msgspec refuses a key with an unpaired surrogate.


def encode_as_written(node: Node) -> bytes:
    """Like `encode`, but slower, and each WrittenKey keeps its spelling."""
    if isinstance(node, Raw):
        return bytes(node)
    if isinstance(node, list):
        return b"[%b]" % b",".join(map(encode_as_written, node))
    placed: list[tuple[int, bytes]] = []
    for key, value in node.items():  # A comprehension would cost a second frame at each level.
        if not isinstance(key, WrittenKey):
            key = WrittenKey(key, bytes(string_node(key)))
        if key.members and value is key.value:
            placed += key.members
        else:
            place = key.members[0][0] if key.members else sys.maxsize  # New keys go last.
            placed.append((place, b"%b:%b" % (key.spelling, encode_as_written(value))))
    return b"{%b}" % b",".join([text for _, text in sorted(placed, key=itemgetter(0))])


def string_value(node: Node) -> str:
    """Decode a string node."""
    value: str = _scan(encode(node).decode())[0]
    return value


def string_node(value: str) -> Raw:
    """Encode a string with only the escapes JSON requires."""
    return Raw(_quote(value).encode(errors="backslashreplace"))


def too_deep() -> LimitExceeded:
    return LimitExceeded(f"exceeds the nesting depth limit of {MAX_DEPTH} levels")


def split_slowly(container: Raw) -> list[Node]:
    """The values directly inside an array, or the keys and values of an object in turn.

    Unlike msgspec, it accepts unpaired surrogates, and keeps duplicate keys and their spellings.
    """
    data = memoryview(container)
    text = str(data, "latin-1")  # Each byte becomes one character, so the offsets agree.
    parts: list[Node] = []
    start = 1
    while start < len(text) - 1:
        end = _scan(text, start)[1]
        parts.append(Raw(data[start:end]))
        start = end + 1
    return parts

"""Keeping keys as they were written.

An operation decodes the keys of an object that it opens, and drops duplicates. Where that would
change a document, we open the object for it, with `WrittenKey`s. The operation carries those into
its result, and `encode_as_written` writes them back.
"""

import re

from msgspec import Raw

from ..document import (
    NULL,
    Node,
    UnopenedMembers,
    WrittenKey,
    elements,
    encode,
    encode_as_written,
    kind,
    members,
    split_slowly,
    string_value,
)
from ..operations import Operation, read_operations
from .splitting import WIDE_OBJECT, Names, split_at

# In a JSON string, even the slashes of a pointer may be escaped.
_POINTER_TOKEN = re.compile(rb"(?:/|\\/|\\u002[fF])((?:[^/\\]|\\(?!/|u002[fF]).)*)")


class Spelling:
    """Opens the objects of one document, and writes its result.

    `names` must hold every key that the operation may look up. Other members may stay unopened.
    """

    def __init__(self, names: Names, has_written_keys: bool) -> None:
        self._names = names
        self.write = encode_as_written if has_written_keys else encode

    def open(self, node: Node) -> dict[str, Node]:
        if type(node) is not Raw or kind(node) != "object":
            return members(node)
        if len(node) <= WIDE_OBJECT and Raw(encode(opened := members(node))) == node:
            return opened
        self.write = encode_as_written
        return _with_written_keys(split_at(node, self._names))

    def open_along(self, target: Node, patch: Node) -> Node:
        """Open exactly the objects that a merge will enter: those that meet one of the patch."""
        if kind(target) != "object" or kind(patch) != "object":
            return target
        opened = self.open(target)
        for key, value in members(patch).items():
            if key in opened:
                opened[key] = self.open_along(opened[key], value)
        return opened


def _with_written_keys(parts: list[bytes]) -> dict[str, Node]:
    """An open object made of what `split_at` gives."""
    keys: dict[str, WrittenKey] = {}
    for place in range(1, len(parts), 3):
        spelling, value = parts[place : place + 2]
        written = WrittenKey(string_value(Raw(spelling)), spelling)
        key = keys.setdefault(written, written)
        key.value = Raw(value)
        key.members.append((place, b"%b:%b" % (spelling, value)))
    runs = [(place, parts[place]) for place in range(0, len(parts), 3) if parts[place]]
    if runs:
        unopened = UnopenedMembers(runs)
        keys[unopened] = unopened
    return {key: key.value for key in keys.values()}


def written_members(node: Node) -> list[tuple[WrittenKey, Node]]:
    """The members of a closed object, duplicates included."""
    parts = split_slowly(Raw(encode(node)))
    keys = [WrittenKey(string_value(key), encode(key)) for key in parts[::2]]
    return list(zip(keys, parts[1::2], strict=True))


def patch_as_written(node: Node) -> Node:
    """Open a whole patch. As in `read_patch`, each null is the one NULL."""
    if kind(node) == "object":
        return {key: patch_as_written(value) for key, value in written_members(node)}
    if kind(node) == "array":
        return list(map(patch_as_written, elements(node)))
    return NULL if node == NULL else node


def operations_as_written(source: Node) -> list[Operation]:
    return list(map(_with_written_path, read_operations(encode(source)), elements(source)))


def _with_written_path(operation: Operation, source: Node) -> Operation:
    spellings = _POINTER_TOKEN.findall(encode(members(source)["path"])[1:-1])
    keys: list[str] = []
    for token, spelling in zip(operation.path, spellings, strict=True):
        spelling = b'"%b"' % spelling.replace(b"~1", b"/").replace(b"~0", b"~")
        # The two differ if the "~" of a pointer's own escape is written as a JSON escape.
        keys.append(WrittenKey(token, spelling) if string_value(Raw(spelling)) == token else token)
    return operation._replace(path=tuple(keys))

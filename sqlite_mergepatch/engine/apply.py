"""Applying RFC 6902 operations."""

from collections.abc import Sequence
from typing import Any

from msgspec import Raw

from ..errors import Error, LimitExceeded, PatchFailed, PatchTestFailed, quoted
from .document import MAX_DEPTH, Node, OpenObject, closed, elements, encode, kind, members
from .equality import equal
from .operations import Operation, at_operation
from .pointer import Pointer, array_index, spell
from .reader import read

# Each copy can double the document, so a few dozen would exhaust any machine's memory.
MAX_COPIED_BYTES = 100_000_000


def apply_patch(
    document: Node, operations: Sequence[Operation], open_object: OpenObject = members
) -> Node:
    editor = _Editor(document, open_object)
    for index, operation in enumerate(operations):
        try:
            editor.apply(operation)
        except Error as error:
            raise at_operation(error, index, operation.op, spell(operation.path)) from None
    if editor.added_depth > MAX_DEPTH:
        read(encode(editor.root[0]))  # This fails if it is now too deep to read.
    return editor.root[0]


class _Editor:
    def __init__(self, document: Node, open_object: OpenObject) -> None:
        self.open_object = open_object
        self.root = [document]  # In a list, the whole document has a parent like any other value.
        self.copied_bytes = 0
        self.added_depth = 0  # The operations have deepened the document by at most this much.
        # A container that was only read stays closed in the document, so that its keys are not
        # rewritten. We keep its open form here, under its id, for the next operation that needs it.
        # The closed node is stored too, because Python reuses the id of an object that was freed.
        self.opened: dict[int, tuple[Node, Node]] = {}

    def apply(self, operation: Operation) -> None:
        op, path, source, value = operation
        self.added_depth += len(path)
        if op == "add":
            self.add(path, value)
        elif op == "remove":
            self.remove(path)
        elif op == "replace":
            parent, key = self.locate(path, editing=True)
            parent[key] = value
        elif op == "move":
            self.move(source, path)
        elif op == "copy":
            self.copy(source, path)
        else:
            self.test(path, value)

    def add(self, path: Pointer, value: Node) -> None:
        parent, key = self.locate(path, editing=True, adding=True)
        if path and isinstance(parent, list):
            parent.insert(key, value)
        else:
            parent[key] = value

    def remove(self, path: Pointer) -> Node:
        if not path:
            raise PatchFailed("the whole document cannot be removed")
        parent, key = self.locate(path, editing=True)
        removed: Node = parent.pop(key)
        return removed

    def move(self, source: Pointer, path: Pointer) -> None:
        if source == path:
            self.get(source)
        elif source == path[: len(source)]:
            raise PatchFailed(f"{quoted(spell(source))} cannot move into its own child")
        else:
            self.add(path, self.remove(source))

    def copy(self, source: Pointer, path: Pointer) -> None:
        value = closed(self.get(source))
        self.copied_bytes += len(value)
        if self.copied_bytes > MAX_COPIED_BYTES:
            raise LimitExceeded(f"copies would add more than {MAX_COPIED_BYTES // 10**6} MB")
        self.add(path, value)

    def test(self, path: Pointer, expected: Node) -> None:
        try:
            found = self.get(path)
        except PatchFailed as error:
            raise PatchTestFailed(str(error)) from None
        if not equal(found if type(found) is Raw else closed(found), expected):
            raise PatchTestFailed("the document has a different value there")

    def get(self, path: Pointer) -> Node:
        parent, key = self.locate(path, editing=False)
        found: Node = parent[key]
        return found

    def locate(self, path: Pointer, *, editing: bool, adding: bool = False) -> tuple[Any, Any]:
        """The container that holds the value at a path, and its key or index there."""
        parent: Any = self.root
        key: str | int = 0
        for depth, token in enumerate(path, 1):
            container = self.open(parent[key], editing)
            if editing:
                parent[key] = container
            try:
                parent, key = container, _key(container, token, adding and depth == len(path))
            except PatchFailed as error:
                raise error.reworded(f"{quoted(spell(path[:depth]))} {error}") from None
        return parent, key

    def open(self, node: Node, editing: bool) -> Node:
        if not isinstance(node, Raw) or kind(node) not in ("object", "array"):
            return node
        if id(node) not in self.opened:
            opened = self.open_object(node) if kind(node) == "object" else elements(node)
            self.opened[id(node)] = node, opened
        return (self.opened.pop(id(node)) if editing else self.opened[id(node)])[1]


def _key(container: Node, token: str, may_be_new: bool) -> str | int:
    if isinstance(container, dict):
        if not may_be_new and token not in container:
            raise PatchFailed("does not exist")
        return token
    if not isinstance(container, list):
        raise PatchFailed(f"steps into a {kind(container)}")
    index = len(container) if token == "-" else array_index(token)
    if index is None:
        raise PatchFailed("does not end in an array index")
    if index >= len(container) + may_be_new:
        raise PatchFailed(f"is past the end of an array of length {len(container)}")
    return index

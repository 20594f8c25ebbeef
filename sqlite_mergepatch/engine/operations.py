"""Reading and checking a list of RFC 6902 operations, before any is applied."""

from typing import NamedTuple

from ..errors import Error, InvalidPatch, quoted
from . import pointer
from .document import NULL, Node, elements, kind, members, string_value
from .reader import Text, read, remembered

_OPS = ("add", "remove", "replace", "move", "copy", "test")


class Operation(NamedTuple):
    op: str
    path: pointer.Pointer
    source: pointer.Pointer
    value: Node  # It is always closed, so many documents can share it.


@remembered
def read_operations(text: Text) -> tuple[Operation, ...]:
    listed = read(text)
    if kind(listed) != "array":
        raise InvalidPatch(f"must be an array of operations, but its type is {kind(listed)}")
    return tuple([_operation(index, node) for index, node in enumerate(elements(listed))])


def looks_like_operation(node: Node) -> bool:
    """Whether it is an object whose "op" is one of the six, and whose "path" is a pointer."""
    fields = members(node)
    path = _string(fields, "path")
    return _string(fields, "op") in _OPS and path is not None and pointer.is_pointer(path)


def at_operation(error: Error, index: int, op: str | None, path: str | None) -> Error:
    """Put the operation's index, op and path, as far as they are known, before the cause."""
    known = " ".join(quoted(part) for part in (op, path) if part is not None)
    error.operation = index
    error.path = path if path is not None and pointer.is_pointer(path) else None
    return error.reworded(f"fails at operation {index}{known and f' ({known})'}: {error}")


def _operation(index: int, node: Node) -> Operation:
    fields = members(node)
    op, path = _string(fields, "op"), _string(fields, "path")
    try:
        if op not in _OPS:
            raise InvalidPatch(f'it must be an object whose "op" is one of {", ".join(_OPS)}')
        source = _string(fields, "from") if op in ("move", "copy") else ""
        if path is None or source is None:
            raise InvalidPatch(f'"{"path" if path is None else "from"}" must be a string')
        if op in ("add", "replace", "test") and "value" not in fields:
            raise InvalidPatch('"value" is missing')
        return Operation(op, pointer.parse(path), pointer.parse(source), fields.get("value", NULL))
    except Error as error:
        raise at_operation(error, index, op, path) from None


def _string(fields: dict[str, Node], name: str) -> str | None:
    node = fields.get(name, NULL)
    return string_value(node) if kind(node) == "string" else None

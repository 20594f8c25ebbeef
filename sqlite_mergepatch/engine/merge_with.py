"""Merge patch under non-standard options, kept apart so that RFC 7396 pays nothing for them."""

from collections.abc import Callable

from ..errors import LimitExceeded, TypeMismatch, quoted
from .document import MAX_DEPTH, NULL, Node, elements, kind, members, too_deep
from .equality import canonical
from .options import Options
from .pointer import Pointer, array_index, spell

# A patch of a few bytes, {"999999999":1}, must not be able to build a huge array.
MAX_PADDING = 10_000


class Merger:
    """The merges of one call. As in `merge_patch`, patches come from `read_patch`."""

    def __init__(self, options: Options) -> None:
        self.options = options
        self.padding = 0
        # Kept between patches, so that many patches onto one array take linear time.
        # Each array is held too, or its id could pass to another.
        self.indexes: dict[int, tuple[list[Node], dict[str | None, int]]] = {}

    def depends_on_target(self, patch: Node) -> bool:
        if self.options.strict_types or isinstance(patch, dict):
            return True
        if kind(patch) == "array" and self.options.arrays == "by_key":
            return None not in map(self.key_of, self.supplied(patch))
        return kind(patch) == "array" and self.options.arrays in ("append", "union")

    def merge(self, target: Node, patch: Node, path: Pointer = ()) -> Node:
        """A missing target is passed as NULL."""
        was, becomes = kind(target), kind(patch)
        positional = was == "array" and self.is_positional(patch)
        if self.options.strict_types and was not in ("null", becomes) and not positional:
            raise TypeMismatch(f"changes {quoted(spell(path))} from {was} to {becomes}")
        if becomes not in ("object", "array"):
            return patch
        if becomes == "array" and (was != "array" or self.options.arrays in ("replace", "index")):
            return self.supplied(patch) if self.options.nulls == "purge" else patch
        if len(path) >= MAX_DEPTH:
            raise too_deep()
        if becomes == "array":
            return self.join(elements(target), self.supplied(patch), path)
        if positional:
            return self.edit_positions(elements(target), members(patch), path)
        if was != "object":
            self.before_object_replaces(target, path)
        result = members(target)
        for key, value in members(patch).items():
            if self.is_stored(value):
                result[key] = self.merge(result.get(key, NULL), value, (*path, key))
            elif self.options.nulls != "skip":
                result.pop(key, None)
        return result

    def before_object_replaces(self, target: Node, path: Pointer) -> None:
        """An object patch met another type of value. A subclass can raise here to protect it."""

    def before_by_key_replaces(self, array: list[Node], items: list[Node], path: Pointer) -> None:
        """`by_key` met an element without the key. A subclass can raise to protect the array."""

    def is_stored(self, value: Node) -> bool:
        return value != NULL or self.options.nulls == "keep"

    def is_positional(self, patch: Node) -> bool:
        return (
            self.options.arrays == "index"
            and kind(patch) == "object"
            and None not in map(array_index, members(patch))
        )

    def supplied(self, array: Node) -> list[Node]:
        return [item for item in elements(array) if self.options.nulls != "purge" or item != NULL]

    def edit_positions(self, array: list[Node], patch: dict[str, Node], path: Pointer) -> Node:
        original_length = len(array)
        deleted = set()
        for token in sorted(patch, key=lambda token: array_index(token) or 0):
            index, value = array_index(token) or 0, patch[token]
            if self.is_stored(value):
                self.padding += max(0, index - len(array))
                if self.padding > MAX_PADDING:
                    raise LimitExceeded(f"would pad arrays with more than {MAX_PADDING:,} nulls")
                array += [NULL] * (index + 1 - len(array))
                array[index] = self.merge(array[index], value, (*path, token))
            elif self.options.nulls != "skip" and index < original_length:
                deleted.add(index)
        if not deleted:
            return array
        return [item for index, item in enumerate(array) if index not in deleted]

    def join(self, array: list[Node], items: list[Node], path: Pointer) -> Node:
        if self.options.arrays == "append":
            array += items
            return array
        by_key = self.options.arrays == "by_key"
        identify = self.key_of if by_key else canonical
        positions, identities = self.index(array, identify), list(map(identify, items))
        if None in positions or None in identities:
            self.before_by_key_replaces(array, items, path)
            return items
        for identity, item in zip(identities, items, strict=True):
            at = positions.setdefault(identity, len(array))
            if at == len(array):
                array.append(item)
            elif by_key:
                patch = dict(members(item))
                del patch[self.options.key]  # It is equal already, and a null would delete it.
                array[at] = self.merge(array[at], patch, (*path, str(at)))
        return array

    def index(
        self, array: list[Node], identify: Callable[[Node], str | None]
    ) -> dict[str | None, int]:
        """Where each identity first stands in an array."""
        if id(array) not in self.indexes:
            positions = {identify(array[at]): at for at in reversed(range(len(array)))}
            self.indexes[id(array)] = array, positions
        return self.indexes[id(array)][1]

    def key_of(self, element: Node) -> str | None:
        value = members(element).get(self.options.key)
        return None if value is None else canonical(value)

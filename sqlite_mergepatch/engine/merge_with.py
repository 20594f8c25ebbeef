"""The merge patch with non-standard options. It is separate, so that they cannot slow RFC 7396."""

from collections.abc import Iterable

from ..errors import LimitExceeded, PatchFailed, TypeMismatch, quoted
from .array_rules import ArrayRule
from .document import MAX_DEPTH, NULL, Node, OpenObject, elements, kind, members, too_deep
from .keyed.patches import DIRECTIVE, misplaced_directive, patch_records, refuse_directives
from .keyed.patterns import Keyed
from .keyed.records import first_fault
from .options import Options
from .places import Place
from .pointer import array_index, spell

# A patch of a few bytes, {"999999999":1}, must not be able to build a huge array.
MAX_PADDING = 10_000

_REPLACE = ArrayRule("replace")


class Merger:
    """Applies the patches of one call. As in `merge_patch`, they must come from `read_patch`."""

    def __init__(self, options: Options, open_object: OpenObject = members) -> None:
        self.options, self.keyed, self.open_object = options, options.keyed, open_object
        self.padding = 0
        # An array's index is kept between patches, so that many patches take linear time.
        # The array is stored beside it, because Python reuses the id of a list that was freed.
        self.indexes: dict[int, tuple[list[Node], dict[str | None, int]]] = {}

    def depends_on_target(self, patch: Node) -> bool:
        if self.options.strict_types or isinstance(patch, dict):
            return True
        if self.keyed and self.keyed.at(()):
            return kind(patch) == "array"
        rule = self.options.rules.at(())
        if kind(patch) == "array" and rule.arrays == "by_key":
            return rule.is_strict or None not in map(rule.identity, self.supplied(patch))
        return kind(patch) == "array" and rule.arrays in ("append", "union")

    def merge(self, target: Node, patch: Node, place: Place = ()) -> Node:
        """Apply a patch to the value at a place. Pass NULL as the target if there is no value."""
        was, becomes = kind(target), kind(patch)
        rule = self.options.rules.at(place) if was == "array" else _REPLACE
        positional = rule.arrays == "index" and _has_only_indexes(patch)
        if self.keyed:
            self.keyed.check(patch, place, None)
            if becomes != "null":
                self.keyed.check(target, place, 1)
            if becomes == "array" and self.keyed.at(place):
                return self.merge_keyed(self.keyed, target, patch, place)
            if not positional:
                self.check_replacement(self.keyed, target, patch, place)
        if self.options.strict_types and was not in ("null", becomes) and not positional:
            path = spell(place)
            raise TypeMismatch(f"changes {quoted(path)} from {was} to {becomes}").at(path)
        if becomes not in ("object", "array"):
            return patch
        if was != becomes and not positional:
            self.before_type_changes(target, becomes, place)
        if becomes == "array" and rule.arrays in ("replace", "index"):
            self.check_whole(patch, place)
            return self.supplied(patch) if self.options.nulls == "purge" else patch
        if len(place) >= MAX_DEPTH:
            raise too_deep()
        if self.keyed and (becomes == "array" or positional):
            self.keyed.check_entering(place)
        if becomes == "array":
            return self.join(elements(target), patch, place, rule)
        if positional:
            return self.edit_positions(elements(target), members(patch), place)
        result, given = self.open_object(target), members(patch)
        if self.keyed and DIRECTIVE in given:
            raise misplaced_directive(place)
        for key, value in given.items():
            if self.is_stored(value):
                result[key] = self.merge(result.get(key, NULL), value, (*place, key))
            elif self.options.nulls != "skip":
                result.pop(key, None)
        return result

    def merge_keyed(self, keyed: Keyed, target: Node, patch: Node, place: Place) -> Node:
        if len(place) >= MAX_DEPTH:
            raise too_deep()
        given = keyed.records(self.supplied(patch), place, None)
        merged = patch_records(keyed.records(elements(target), place, 1), given, place, self.merge)
        self.indexes.clear()  # After a deletion, elements get new places, and maybe new rules.
        return merged

    def check_replacement(self, keyed: Keyed, target: Node, patch: Node, place: Place) -> None:
        """Refuse to store an array whole, or to overwrite one, if it should hold keyed lists."""
        if kind(patch) == "array":
            is_whole = self.options.rules.at(place).arrays in ("replace", "index")
        else:
            is_whole = patch != NULL and bool(elements(target))
        if is_whole:
            keyed.refuse_as_one_value(place)

    def check_whole(self, value: Node, place: Place) -> None:
        """Check a part of the patch that is stored as it is, without being merged."""
        if self.keyed:
            refuse_directives(value, place)

    def before_type_changes(self, target: Node, becomes: str, place: Place) -> None:
        """An object or array met another type of value. A subclass can raise here to protect it."""

    def before_by_key_replaces(self, array: list[Node], items: list[Node], place: Place) -> None:
        """`by_key` met an element without the key. A subclass can raise to protect the array."""

    def is_stored(self, value: Node) -> bool:
        return value != NULL or self.options.nulls == "keep"

    def supplied(self, array: Node) -> list[Node]:
        """The elements of an array in the patch, without any that `purge` drops."""
        return [item for item in elements(array) if not self.is_purged(item)]

    def is_purged(self, item: Node) -> bool:
        return self.options.nulls == "purge" and item == NULL

    def edit_positions(self, array: list[Node], patch: dict[str, Node], place: Place) -> Node:
        original_length = len(array)
        deleted = set()
        for token in sorted(patch, key=lambda token: array_index(token) or 0):
            index, value = array_index(token) or 0, patch[token]
            if self.is_stored(value):
                self.padding += max(0, index - len(array))
                if self.padding > MAX_PADDING:
                    cause = f"would pad arrays with more than {MAX_PADDING:,} nulls"
                    raise LimitExceeded(cause).at(spell((*place, index)))
                array += [NULL] * (index + 1 - len(array))
                array[index] = self.merge(array[index], value, (*place, index))
            elif self.options.nulls != "skip" and index < original_length:
                deleted.add(index)
        if not deleted:
            return array
        self.indexes.clear()  # The elements after a deletion get new places, and maybe new rules.
        return [item for index, item in enumerate(array) if index not in deleted]

    def join(self, array: list[Node], patch: Node, place: Place, rule: ArrayRule) -> Node:
        """Merge two arrays under `append`, `union` or `by_key`."""
        items = self.supplied(patch)
        if rule.arrays == "append":
            self.check_whole(patch, place)
            array += items
            return array
        positions, identities = self.index(array, rule), list(map(rule.identity, items))
        if rule.is_strict and (None in positions or len(positions) < len(array)):
            _refuse_unidentified(enumerate(array), "the document", place, rule)
        if rule.is_strict and (None in identities or len(set(identities)) < len(items)):
            given = [pair for pair in enumerate(elements(patch)) if not self.is_purged(pair[1])]
            _refuse_unidentified(given, "the patch", place, rule)
        if None in positions or None in identities:
            if self.keyed:
                self.keyed.refuse_as_one_value(place)
            self.check_whole(patch, place)
            self.before_by_key_replaces(array, items, place)
            return items
        for identity, item in zip(identities, items, strict=True):
            at = positions.setdefault(identity, len(array))
            if at == len(array):
                self.check_whole(item, (*place, at))
                array.append(item)
            elif rule.arrays == "by_key":
                # The key is equal already, and if it were null, merging it would delete it.
                rest = {
                    name: value for name, value in members(item).items() if name not in rule.key
                }
                array[at] = self.merge(array[at], rest, (*place, at))
        return array

    def index(self, array: list[Node], rule: ArrayRule) -> dict[str | None, int]:
        """Where each identity first stands in an array."""
        if id(array) not in self.indexes:
            positions = {rule.identity(array[at]): at for at in reversed(range(len(array)))}
            self.indexes[id(array)] = array, positions
        return self.indexes[id(array)][1]


def _has_only_indexes(patch: Node) -> bool:
    return kind(patch) == "object" and None not in map(array_index, members(patch))


def _refuse_unidentified(
    array: Iterable[tuple[int, Node]], where: str, place: Place, rule: ArrayRule
) -> None:
    if found := first_fault(array, rule.key):
        index, fault = found
        path = spell((*place, index))
        raise PatchFailed(f"cannot be merged by key: {quoted(path)} in {where} {fault}").at(path)

"""Finding what the patches hold at a place, since JSON loses the type of a Decimal or a time."""

from collections import defaultdict
from collections.abc import Iterator, Set
from datetime import datetime, time
from decimal import Decimal
from functools import cached_property
from typing import Any

from ...engine.pointer import Pointer
from .fields import as_plain, is_own_json, is_record, parts, same, walk
from .originals import Candidates, Original, json_text


class PatchValues:
    """The values in the patches, by where they stand. Each patch comes with its own path."""

    def __init__(self, patches: list[tuple[Pointer, Any]], may_nest: bool) -> None:
        self._patches, self._may_nest = patches, may_nest
        self._walked = [pair for start, patch in patches for pair in walk(patch, start)]
        self._leaves = [
            (at, x) for at, x in self._walked if not (isinstance(x, list | tuple) or is_record(x))
        ]
        self._held = {(self._key(at), at[-1:], repr(x)) for at, x in self._leaves}
        self._typed = defaultdict[Pointer, Candidates](Candidates)
        for (names, _), value in {(self._key(at), repr(x)): x for at, x in self._leaves}.items():
            if type(plain := as_plain(value)) is not type(value) or not same(plain, value):
                # The number of an enum member would be rewritten in a float or a Decimal field.
                forms = [plain, float(plain), str(plain)] if type(plain) is int else [plain]
                self._typed[names] += [Original(value, form) for form in forms]

    def like(self, value: Any, path: Pointer) -> Candidates:
        """The patches' typed values, such as Decimals, at this path that have the value's JSON."""
        here = self._typed[self._key(path)]
        return here and here.matching(as_plain(value))

    def with_times(self, plain: Any, path: Pointer) -> Candidates:
        """The elements that stand at this path and have this JSON, if any of them holds a time."""
        return self._timed_elements[self._key(path)].matching(plain)

    def at(self, path: Pointer) -> Candidates:
        """What the patches hold at exactly this path, unless it lies in one of their arrays."""
        found = Candidates()
        for start in range(len(path) + 1):
            values = self._by_start[path[:start]]
            for name in path[start:]:
                values = values.under[object, name]
            found += values
        return found

    def has_string(self, plain: Any, path: Pointer) -> bool:
        """Whether a patch has this at the path as a mere string, which names no time zone."""
        return isinstance(plain, str) and (self._key(path), plain) in self._strings

    def touches(self, plain: Any, path: Pointer) -> bool:
        """Whether any part of this JSON may have come from a patch."""
        return any((self._key(at), json_text(x)) in self._texts for at, x in walk(plain, path))

    def names_an_index(self, path: Pointer) -> bool:
        """Whether an operation goes to an index of the array at this path."""
        return self._key(path) in self._indexed_arrays

    def retyped(self, value: Any, top: Pointer) -> Iterator[tuple[Any, Pointer]]:
        """The patches' values that came out as another type, as bytes do in a str field.

        Each comes with its place.
        """
        found = [(x.value, at, y) for at, y in walk(value, top) for x in self.like(y, at)]
        pairs = [x for x in found if not is_own_json(x[0])]  # A subclass of str counts as a str.
        intact = {id(given) for given, _, new in pairs if same(given, new)}
        for given, at, new in pairs:
            # In a tuple, a value of another type may have the same JSON at another index.
            is_own = id(given) not in intact or (self._key(at), at[-1:], repr(given)) in self._held
            lost = {*map(type, parts(given))} - {*map(type, parts(new))}  # Decimal(1) equals 1.
            if is_own and not isinstance(given, Set) and (Decimal in lost or not same(given, new)):
                yield given, at

    @cached_property
    def _by_start(self) -> dict[Pointer, Candidates]:
        found = defaultdict[Pointer, Candidates](Candidates)
        for start, patch in self._patches:
            found[start].append(Original(patch, as_plain(patch)))
        return found

    @cached_property
    def _timed_elements(self) -> dict[Pointer, Candidates]:
        arrays = [(at, x) for at, x in self._walked if isinstance(x, list | tuple | Set)]
        items = [((*at, "-"), item) for at, array in arrays for item in array] + self._patches
        twins = defaultdict[tuple[Pointer, str], list[Original]](list)
        for at, item in items:
            plain = as_plain(item)
            twins[self._key(at), json_text(plain)].append(Original(item, plain))
        found = defaultdict[Pointer, Candidates](Candidates)
        for (names, _), group in twins.items():
            if any(isinstance(y, datetime | time) for x in group for _, y in walk(x.value, ())):
                found[names] += group
        return found

    @cached_property
    def _strings(self) -> set[tuple[Pointer, str]]:
        # `walk` gives each key of a dict as a dict of its own.
        keys = [(at, key) for at, x in self._leaves if isinstance(x, dict) for key in x]
        return {(self._key(at), x) for at, x in self._leaves + keys if isinstance(x, str)}

    @cached_property
    def _texts(self) -> set[tuple[Pointer, str]]:
        return {(self._key(at), json_text(as_plain(x))) for at, x in self._leaves}

    @cached_property
    def _indexed_arrays(self) -> set[Pointer]:
        paths = [path for path, _ in self._patches]
        return {self._key(x[:at]) for x in paths for at, token in enumerate(x) if token.isdigit()}

    def _key(self, path: Pointer) -> Pointer:
        """An element may land at another index, and `merge_preserve` nests values in new arrays."""
        names = ("-" if token.isdigit() else token for token in path)
        return tuple(name for name in names if name != "-" or not self._may_nest)

"""Finding the old Python value that a piece of the patched JSON came from.

JSON loses some of a value, such as a time zone. So where it is unchanged, we keep the old value.
"""

import json
from collections import defaultdict
from collections.abc import Iterator, Set
from datetime import datetime, time
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise
from typing import Any, NamedTuple

from ...engine.align import align
from ...engine.pointer import Pointer
from .fields import as_plain, contents, is_record, parts, same, walk

_text = partial(json.dumps, sort_keys=True)  # Unlike ==, the text tells `true` from `1`.


class Original(NamedTuple):
    value: Any
    plain: Any  # The value as JSON, in dicts, lists and scalars.
    owner: Any = None  # The Original of the record or container that holds it.
    key: Any = None  # Its key there, which in a dict may be a typed value too.

    def inside(self) -> dict[str | int, "Original"]:
        pairs = zip(parts(self.value).items(), parts(self.plain).items(), strict=True)
        return {step: Original(value, plain, self, key) for (key, value), (step, plain) in pairs}


class Candidates(list[Original]):
    """The old values that one place in the result may have come from. Usually there is one.

    The lookups are cached, because many edited elements of an array can share their candidates.
    """

    def matching(self, plain: Any) -> "Candidates":
        return self._by_json[_text(plain)] if self else self

    @cached_property
    def certain(self) -> Original | None:
        """One of them, unless they differ, as two time zones with the same offset do."""
        shown = (repr(contents(value, typed=False)) for value, *_ in self)
        return self[0] if len(self) == 1 or len(set(shown)) == 1 else None

    @cached_property
    def under(self) -> dict[tuple[type | None, str | int], "Candidates"]:
        """The values at each key or index, by their record's type. `object` has them all."""
        found = defaultdict[Any, Candidates](Candidates)
        for old in self:
            record_type = type(old.value) if is_record(old.value) else None
            for step, part in old.inside().items():
                found[record_type, step].append(part)
                found[object, step].append(part)
        return found

    @cached_property
    def elements(self) -> "Candidates":
        arrays = [original for original in self if isinstance(original.plain, list)]
        return Candidates(part for array in arrays for part in array.inside().values())

    def replaced_by(self, new: list[Any]) -> list["Candidates"]:
        """For each element of a new array, the old elements that it may be an edit of.

        Those have vanished, and either resemble it or stood between the same unchanged neighbours.
        """
        if len(self) != 1:
            return [self.elements] * len(new)
        old = self.elements
        old_texts, new_texts = [_text(item.plain) for item in old], list(map(_text, new))
        survivors, found = set(new_texts), [Candidates()] * len(new)
        gone = [None if text in survivors else old[at] for at, text in enumerate(old_texts)]
        ends = [(-1, -1), *align(old_texts, new_texts).kept.items(), (len(old), len(new))]
        for (old_at, new_at), (old_end, new_end) in pairwise(ends):
            between = Candidates(filter(None, gone[old_at + 1 : old_end]))
            found[new_at + 1 : new_end] = [between] * (new_end - new_at - 1)
        return list(map(Candidates(filter(None, gone))._resembling, map(parts, new), found))

    def _resembling(self, members: dict[Any, Any], otherwise: "Candidates") -> "Candidates":
        """Those that alone have an element's id. If it has none, any member but a time will do."""
        steps = ["id"] if "id" in members else members
        shared = [self.under[object, step].matching(members[step]) for step in steps]
        alone = [found[0] for found in shared if len(found) == 1]
        owners = {id(x.owner): x.owner for x in alone if not isinstance(x.value, datetime | time)}
        return Candidates(owners.values()) if owners else otherwise

    @cached_property
    def _by_json(self) -> dict[str, "Candidates"]:
        found = defaultdict[str, Candidates](Candidates)
        for original in self:
            found[_text(original.plain)].append(original)
        return found


class PatchValues:
    """The values in the patches that JSON lacks, such as a Decimal, by where they stand."""

    def __init__(self, patches: list[tuple[Pointer, Any]], may_nest: bool) -> None:
        self._found, self._may_nest = defaultdict[Pointer, Candidates](Candidates), may_nest
        walked = [pair for start, patch in patches for pair in walk(patch, start)]
        items = [x for _, value in walked if isinstance(value, list | tuple) for x in value]
        items += [patch for _, patch in patches]
        timed = [x for x in items if any(isinstance(y, datetime) for _, y in walk(parts(x), ()))]
        self.with_times = Candidates(Original(x, as_plain(x)) for x in timed)
        leaves = [(at, x) for at, x in walked if not (isinstance(x, list | tuple) or is_record(x))]
        self._held = {(self._key(at), at[-1:], repr(x)) for at, x in leaves}
        for (names, _), value in {(self._key(at), repr(x)): x for at, x in leaves}.items():
            if (plain := as_plain(value)) != value or type(plain) is not type(value):
                # The number of an enum member would be rewritten in a float or a Decimal field.
                forms = [plain, float(plain), str(plain)] if type(plain) is int else [plain]
                self._found[names] += [Original(value, form) for form in forms]

    def like(self, value: Any, path: Pointer) -> Candidates:
        """Those that stand at this path, and have the same JSON as the value."""
        here = self._found[self._key(path)]
        return here and here.matching(as_plain(value))

    def retyped(self, value: Any, top: Pointer) -> Iterator[tuple[Any, Pointer]]:
        """Those that came out as another type, as bytes do in a str field, with their places."""
        found = [(x.value, at, y) for at, y in walk(value, top) for x in self.like(y, at)]
        pairs = [x for x in found if as_plain(x[0]) != x[0]]  # A subclass of str counts as a str.
        intact = {id(given) for given, _, new in pairs if same(given, new)}
        for given, at, new in pairs:
            # In a tuple, a value of another type may have the same JSON at another index.
            is_own = id(given) not in intact or (self._key(at), at[-1:], repr(given)) in self._held
            lost = {*map(type, parts(given))} - {*map(type, parts(new))}  # Decimal(1) equals 1.
            if is_own and not isinstance(given, Set) and (Decimal in lost or not same(given, new)):
                yield given, at

    def _key(self, path: Pointer) -> Pointer:
        """An element may land at another index, and `merge_preserve` nests values in new arrays."""
        names = ("-" if token.isdigit() else token for token in path)
        return tuple(name for name in names if name != "-" or not self._may_nest)

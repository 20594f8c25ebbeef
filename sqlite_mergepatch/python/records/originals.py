"""Finding the old Python value that a piece of the patched JSON came from.

JSON loses some of a value: a datetime keeps its offset, but not its time zone. So where the JSON
has not changed, we want the old value back.
"""

import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Set
from decimal import Decimal
from functools import cached_property, partial
from itertools import pairwise, repeat
from typing import Any, NamedTuple

from ...engine.align import align
from ...engine.pointer import Pointer
from .fields import as_plain, contents, is_record, parts, same, walk

_text = partial(json.dumps, sort_keys=True)  # Unlike ==, the text tells `true` from `1`.


class Original(NamedTuple):
    value: Any
    plain: Any
    """The value as JSON, in dicts, lists and scalars."""
    owner: Any = None
    """The record or container that holds it."""


class Candidates:
    """The old values that one place in the result may have come from. Usually there is one.

    The lookups are cached, because many edited elements of an array can share their candidates.
    """

    def __init__(self, originals: Iterable[Original] = ()) -> None:
        self.originals = list(originals)

    def matching(self, plain: Any) -> "Candidates":
        return self._by_json.get(_text(plain), _NONE) if self.originals else _NONE

    @cached_property
    def certain(self) -> Original | None:
        """One of them, unless they differ, as two time zones with the same offset do."""
        shown = (repr(contents(value, typed=False)) for value, *_ in self.originals)
        return self.originals[0] if len(self.originals) == 1 or len(set(shown)) == 1 else None

    def part(self, step: str | int, record_type: type | None = None) -> "Candidates":
        """The values under a key or at an index. A record's count only if it has this type."""
        return self._parts.get((record_type, step), _NONE)

    @cached_property
    def keys(self) -> "Candidates":
        """The keys of dicts, which may be typed values too."""
        dicts = [original for original in self.originals if isinstance(original.value, dict)]
        return Candidates(old for value, plain, _ in dicts for old in map(Original, value, plain))

    @cached_property
    def elements(self) -> "Candidates":
        arrays = [original for original in self.originals if isinstance(original.plain, list)]
        return Candidates(part for array in arrays for part in _items(array))

    def replaced_by(self, new: list[Any]) -> list["Candidates"]:
        """For each element of a new array, the old elements that it may be an edit of.

        Those are the ones that have vanished from between the same two unchanged neighbours.
        """
        if len(self.originals) != 1:
            return [self.elements] * len(new)
        old = self.elements.originals
        old_texts, new_texts = [_text(item.plain) for item in old], list(map(_text, new))
        survivors, found = set(new_texts), [_NONE] * len(new)
        ends = [(-1, -1), *align(old_texts, new_texts).kept.items(), (len(old), len(new))]
        for (old_at, new_at), (old_end, new_end) in pairwise(ends):
            gone = [old[at] for at in range(old_at + 1, old_end) if old_texts[at] not in survivors]
            found[new_at + 1 : new_end] = [Candidates(gone)] * (new_end - new_at - 1)
        return found

    @cached_property
    def _by_json(self) -> dict[str, "Candidates"]:
        found = defaultdict[str, Candidates](Candidates)
        for original in self.originals:
            found[_text(original.plain)].originals.append(original)
        return found

    @cached_property
    def _parts(self) -> dict[tuple[type | None, str | int], "Candidates"]:
        found = defaultdict[Any, Candidates](Candidates)
        for old in self.originals:
            record_type = type(old.value) if is_record(old.value) else None
            for step, part in zip(parts(old.plain), _items(old), strict=True):
                found[record_type, step].originals.append(part)
        return found


_NONE = Candidates()


class PatchValues:
    """The values in the patches that JSON lacks, such as a Decimal, by where they stand."""

    def __init__(self, patches: list[tuple[Pointer, Any]]) -> None:
        self._found = defaultdict[Pointer, Candidates](Candidates)
        walked = (pair for start, patch in patches for pair in walk(patch, start))
        leaves = [(at, x) for at, x in walked if not (isinstance(x, list | tuple) or is_record(x))]
        self._places = {(_names(at), at[-1:], repr(x)) for at, x in leaves}
        for (names, _), value in {(_names(at), repr(x)): x for at, x in leaves}.items():
            if (plain := as_plain(value)) != value:
                # The number of an enum member would be rewritten in a float or a Decimal field.
                forms = [plain, float(plain), str(plain)] if type(plain) is int else [plain]
                self._found[names].originals += [Original(value, form) for form in forms]

    def like(self, value: Any, path: Pointer) -> Candidates:
        """Those that stand at this path, and have the same JSON as the value."""
        return here.matching(as_plain(value)) if (here := self._found.get(_names(path))) else _NONE

    def retyped(self, value: Any, top: Pointer) -> Iterator[tuple[Any, Pointer]]:
        """Those that came out as another type, as bytes do in a str field, with their places."""
        pairs = [(x.value, at, y) for at, y in walk(value, top) for x in self.like(y, at).originals]
        intact = {id(given) for given, _, new in pairs if same(given, new)}
        for given, at, new in pairs:
            # In a tuple, a value of another type may have the same JSON at another index.
            is_own = id(given) not in intact or (_names(at), at[-1:], repr(given)) in self._places
            lost = {*map(type, parts(given))} - {*map(type, parts(new))}  # Decimal(1) equals 1.
            if is_own and not isinstance(given, Set) and (Decimal in lost or not same(given, new)):
                yield given, at


def _names(path: Pointer) -> Pointer:
    """An element may land at another index than it had in the patch, so indexes are left out."""
    return tuple(token for token in path if not token.isdigit() and token != "-")


def _items(old: Original) -> list[Original]:
    values, plains = parts(old.value).values(), parts(old.plain).values()
    return list(map(Original, values, plains, repeat(old.value)))

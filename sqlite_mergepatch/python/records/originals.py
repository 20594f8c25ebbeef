"""Finding the old Python value that a piece of the patched JSON came from.

JSON loses some of a value, such as a time zone. So where it is unchanged, we keep the old value.
"""

import json
from collections import defaultdict
from functools import cached_property, partial
from typing import Any, NamedTuple, TypeAlias

from ...engine.pointer import Pointer
from .fields import contents, is_record, parts, same

json_text = partial(json.dumps, sort_keys=True)  # Unlike ==, the text tells `true` from `1`.


class Original(NamedTuple):
    value: Any
    plain: Any  # The value as JSON, in dicts, lists and scalars.
    side: int | None = None  # The number of the target or side that has it. A patch has none.
    path: Pointer = ()  # Where it stands in that side.
    owner: Any = None  # The Original of the record or container that holds it.
    key: Any = None  # Its key there, which in a dict may be a typed value too.

    def inside(self) -> dict[str | int, "Original"]:
        pairs = zip(parts(self.value).items(), parts(self.plain).items(), strict=True)
        return {
            step: Original(value, plain, self.side, (*self.path, str(step)), self, key)
            for (key, value), (step, plain) in pairs
        }


class Candidates(list[Original]):
    """The old values that one place in the result may have come from. Usually there is one.

    The lookups are cached, because many elements of an array can share their candidates.
    """

    def matching(self, plain: Any) -> "Candidates":
        return self._by_json[json_text(plain)] if self else self

    @cached_property
    def certain(self) -> Original | None:
        """One of them, unless they differ, as two time zones with the same offset do."""
        if len(self) == 1:
            return self[0]
        shown = {repr(contents(x.value, typed=False)) for x in self}
        is_one = len(shown) == 1 and all(same(x.value, self[0].value) for x in self)
        return self[0] if is_one else None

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

    @cached_property
    def _by_json(self) -> dict[str, "Candidates"]:
        found = defaultdict[str, Candidates](Candidates)
        for original in self:
            found[json_text(original.plain)].append(original)
        return found


Sources: TypeAlias = list[Candidates]
"""From the target or each side. An earlier one is preferred."""


def unchanged(plain: Any, sources: Sources) -> Original | None:
    """The old value that has this JSON. None if there is none, or if it is in doubt."""
    return next((found.certain for source in sources if (found := source.matching(plain))), None)

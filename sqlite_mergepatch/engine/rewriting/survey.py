"""Finding where a stored document changes: exactly for a few, and in outline for a whole table.

Both take closed nodes. Unlike a plain diff, they tell `3.0` from `3`, and also find what only
SQLite would see, in a duplicate key.
"""

from typing import TypeAlias

from msgspec import Raw

from ...errors import FAILURES, PatchFailed
from ..align import changed_members, trim_equal_ends
from ..diffs.differences import Difference, Where, differences_in
from ..document import MAX_DEPTH, Node, elements, encode, kind, members
from ..equality import Comparisons, plainly_differ
from ..keyed.patterns import Keyed
from ..options import DiffOptions
from ..places import Place
from .comparison import as_sqlite_reads, changed_part, differs_as_written
from .splitting import WIDE_OBJECT, Names, as_names, narrowed

Finding: TypeAlias = tuple[str, Place, "Node | None", "Node | None"]
"""An operation, a place whose indexes mean nothing, and the old and new value if there are any."""

HIDDEN = "hidden"
"""In place of an operation: the first of two equal keys changes, and the last still hides it."""


class _HiddenDifference(Difference):
    pass


class _AsWritten(Comparisons):
    def equal(self, left: Node, right: Node) -> bool:
        return not differs_as_written(left, right)


class Survey:
    def __init__(self, names: Names, keyed: Keyed | None) -> None:
        """`names` are the keys most likely to differ."""
        self._names, self._options = names, DiffOptions(keyed=keyed)

    def differences(self, old: Node, new: Node, place: Place = ()) -> list[Difference]:
        """The differences at a place, in an order in which they can be applied."""
        where = Where(place, place, place)
        try:
            whole = Difference(where, *changed_part(*self._narrow(old, new)))
            try:
                return self._for_both_readers(whole, self._options)
            except PatchFailed:  # The job may mend or delete a list that does not fit "keyed".
                return self._for_both_readers(whole, DiffOptions())
        except FAILURES:  # The change lies deeper than a diff can go.
            return [Difference(where, old, new)]

    def _for_both_readers(self, whole: Difference, options: DiffOptions) -> list[Difference]:
        where, old, new, _ = whole
        assert old is not None and new is not None
        found = differences_in(whole, options, _AsWritten())
        first_old, first_new = as_sqlite_reads(old), as_sqlite_reads(new)
        if first_old is not old or first_new is not new:
            places = {difference.where.now for difference in found}
            first = Difference(where, first_old, first_new)
            more = differences_in(first, options, _AsWritten())
            mark = Difference if first_new is new else _HiddenDifference
            found += [
                mark(*difference) for difference in more if difference.where.now not in places
            ]
        return found

    def _narrow(self, old: Node, new: Node) -> tuple[Node, Node]:
        """Two values that have the same differences, and are smaller if the names are right."""
        if self._names and len(old) > WIDE_OBJECT and kind(old) == kind(new) == "object":
            return narrowed(old, new, self._names)
        return old, new

    def outline(self, old: Node, new: Node) -> list[Finding]:
        """What `differences` finds, but faster. It hands over all but the plain cases."""
        found: list[Finding] = []
        try:
            self._compare(old, new, (), found)
        except FAILURES:  # Far down the stack, a deep value can no longer be opened.
            return self._exactly(old, new, ())
        return found

    def _compare(self, old: Node, new: Node, place: Place, found: list[Finding]) -> None:
        was = kind(old)
        if was != kind(new):
            found.append(("replace", place, old, new))
        elif was == "object" and len(place) < MAX_DEPTH:
            self._in_objects(*self._narrow(old, new), place, found)
        elif was == "array" and len(place) < MAX_DEPTH:
            self._in_arrays(*trim_equal_ends(elements(old), elements(new)), place, found)
        elif plainly_differ(old, new):
            found.append(("replace", place, old, new))
        else:
            found += self._exactly(old, new, place)

    def _in_objects(self, old: Node, new: Node, place: Place, found: list[Finding]) -> None:
        ours, theirs = members(old), members(new)
        changed = list(changed_members(ours, theirs))
        if Raw(encode(ours)) != old or Raw(encode(theirs)) != new:  # A key is escaped, or repeated.
            parts = narrowed(old, new, as_names(key for key, _, _ in changed))
            if any(as_sqlite_reads(part) is not part for part in parts):
                found += self._exactly(*parts, place)
                return
        for key, before, after in changed:
            if before is None or after is None:
                found.append(("add" if before is None else "remove", (*place, key), before, after))
            else:
                self._compare(before, after, (*place, key), found)

    def _in_arrays(
        self, old: list[Node], new: list[Node], place: Place, found: list[Finding]
    ) -> None:
        inside = *place, 0
        if not old or not new:
            found += [("remove", inside, item, None) for item in old]
            found += [("add", inside, None, item) for item in new]
        elif len(old) == len(new) and self._stay_in_place(old, new, place):
            for before, after in zip(old, new, strict=True):
                if before != after:
                    self._compare(before, after, inside, found)
        else:
            found += self._exactly(Raw(encode(old)), Raw(encode(new)), place)

    def _stay_in_place(self, old: list[Node], new: list[Node], place: Place) -> bool:
        """Whether a diff is sure to pair each element with the one at its own index."""
        keyed = self._options.keyed and self._options.keyed.at(place)
        if not keyed:
            return set(map(encode, old)).isdisjoint(map(encode, new))
        pairs = zip(map(members, old), map(members, new), strict=True)
        return all(
            ours.get(name) == theirs.get(name) for ours, theirs in pairs for name in keyed.key
        )

    def _exactly(self, old: Node, new: Node, place: Place) -> list[Finding]:
        return [
            (HIDDEN if type(x) is _HiddenDifference else x.op, x.where.now, x.old, x.new)
            for x in self.differences(old, new, place)
        ]

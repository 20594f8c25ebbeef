"""The order of a keyed list: the moves between two orders, and the merge of three.

An order is a list of the records' identities.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from typing import NamedTuple

from ..align import longest_rise


class Move(NamedTuple):
    identity: str
    source: int
    """Where the record stands after the earlier moves. `target` is where this move leaves it."""
    target: int


def fewest_moves(old: Sequence[str], new: Sequence[str]) -> Iterator[Move]:
    """The moves that turn one order into another of the same records. It takes n log n."""
    old_index = {identity: at for at, identity in enumerate(old)}
    staying = {new[at] for at in longest_rise([old_index[identity] for identity in new])}
    # We picture a row of gaps, one before each old index and one at the end. A record that moves
    # goes into the gap just after the last one that stays, and so waits in no other record's way.
    # Its index at any time is the number of records to its left.
    counts = _Counts(len(old))
    gap = 0
    for identity in new:
        at = old_index[identity]
        if identity in staying:
            gap = at + 1
            continue
        source = at + counts.up_to(at)
        counts.add(at + 1, -1)
        yield Move(identity, source, gap + counts.up_to(gap))
        counts.add(gap, 1)


class _Counts:
    """For each gap, how many more records now stand to its left. This is a Fenwick tree."""

    def __init__(self, last_gap: int) -> None:
        self._sums = [0] * (last_gap + 2)

    def add(self, first_gap: int, count: int) -> None:
        """Count a record that has come to stand, or no longer stands, left of these gaps."""
        node = first_gap + 1
        while node < len(self._sums):
            self._sums[node] += count
            node += node & -node

    def up_to(self, gap: int) -> int:
        node, total = gap + 1, 0
        while node:
            total += self._sums[node]
            node -= node & -node
        return total


def shared_orders(*lists: Mapping[str, object]) -> list[list[str]]:
    """The records that all the lists have, in the order of each list."""
    shared = set(lists[0]).intersection(*lists[1:])
    return [[identity for identity in found if identity in shared] for found in lists]


def merged_order(
    shared: list[str], ours: Mapping[str, object], theirs: Mapping[str, object], kept: Set[str]
) -> list[str]:
    """Put the records that are kept around those that all three lists have."""
    # Records that both sides added go in first, so that each side's others can follow them.
    in_both = _woven(shared, [identity for identity in ours if identity in theirs])
    sides = ([identity for identity in side if identity in kept] for side in (ours, theirs))
    return _woven(in_both, *sides)


def _woven(placed: list[str], *sides: list[str]) -> list[str]:
    """Each other record follows the nearest placed one before it on its side, or goes first."""
    is_placed = set(placed)
    followers = defaultdict[str | None, list[str]](list)
    for side in sides:
        leader = None
        for identity in side:
            if identity in is_placed:
                leader = identity
            else:
                followers[leader].append(identity)
    woven = followers[None]
    for identity in placed:
        woven += [identity, *followers.get(identity, ())]
    return woven

"""Pairing the elements of two arrays by their identities. `align` pairs them by their order.

Each array comes as the index of each identity. To apply the pairs, make the removals first, then
any moves, and then the additions and edits.
"""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import TypeAlias

from ..align import Pair
from ..document import Node
from ..equality import canonical
from ..keyed.order import shared_orders

Indexes: TypeAlias = Mapping[str, int]


def removals(old: Indexes, new: Indexes) -> list[Pair]:
    gone = [at for identity, at in old.items() if identity not in new]
    return [(at, None, at - earlier) for earlier, at in enumerate(gone)]


def additions_and_edits(old: Indexes, new: Indexes, standing: list[str]) -> Iterator[Pair]:
    """`standing` is the order that the elements which both arrays have are in by now."""
    in_turn = iter(standing)
    for identity, at in new.items():
        if identity in old:
            here = next(in_turn)
            yield old[here], new[here], at
        else:
            yield None, at, at


def unordered_pairs(old: Indexes, new: Indexes) -> list[Pair]:
    """No element moves, so those that remain keep their old order."""
    standing, _ = shared_orders(old, new)
    return [*removals(old, new), *additions_and_edits(old, new, standing)]


def set_pairs(old: list[Node], new: list[Node]) -> list[Pair]:
    """The values that one array has more often than the other."""
    return [pair for pair in unordered_pairs(_numbered(old), _numbered(new)) if None in pair]


def _numbered(values: list[Node]) -> Indexes:
    """The second of two equal values gets another identity than the first."""
    counts, indexes = Counter[str](), {}
    for at, value in enumerate(map(canonical, values)):
        counts[value] += 1
        indexes[f"{counts[value]} {value}"] = at
    return indexes

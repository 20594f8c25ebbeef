"""Which element of base an element of an edited array came from, when no key says so."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable
from functools import cache, cached_property
from typing import TypeAlias, TypeVar

from msgspec import Raw

from .align import align
from .document import Node, encode, kind, members
from .equality import canonical

Member: TypeAlias = tuple[str, str]
"""A key of an object, with the identity of its value."""

Feature = TypeVar("Feature", bound=Hashable)


class _Array:
    def __init__(self, elements: list[Node], identify: Callable[[bytes], str]) -> None:
        self.elements = elements
        self.identify = identify
        self.identities = [identify(encode(element)) for element in elements]
        """For each element, a text that it shares with equal elements and with no others."""
        self.counts = Counter(self.identities)

    def members_at(self, index: int) -> set[Member]:
        found = members(self.elements[index])
        return {(key, self.identify(encode(value))) for key, value in found.items()}


class Base(_Array):
    def __init__(self, elements: list[Node]) -> None:
        # Most elements are spelt alike in all three arrays, so each spelling is parsed only once.
        super().__init__(elements, cache(lambda text: canonical(Raw(text))))

    @cached_property
    def members(self) -> list[set[Member]]:
        return list(map(self.members_at, range(len(self.elements))))

    @cached_property
    def index_by_identity(self) -> dict[str, int]:
        return _sole_owners([identity] for identity in self.identities)

    @cached_property
    def index_by_member(self) -> dict[Member, int]:
        """A member that only one element has, such as an id, is a sign of that element."""
        return _sole_owners(self.members)


class Side(_Array):
    """Ours or theirs."""

    def __init__(self, elements: list[Node], base: Base) -> None:
        super().__init__(elements, base.identify)
        self.base = base
        self.kept, self.gave_up = align(base.identities, self.identities)

    def is_edit_of(self, index: int, base_index: int) -> bool:
        """Whether an element is the edited form of the one whose position it has in base."""
        base = self.base
        if not kind(self.elements[index]) == kind(base.elements[base_index]) == "object":
            return False
        was, now = base.identities[base_index], self.identities[index]
        # If the new element is in base, or the old one is still in this side, they only moved.
        if now in base.counts or self.counts[was] >= base.counts[was]:
            return False
        old, new = base.members[base_index], self.members_at(index)
        # Records of one shape share many members, so half in common does not settle it. If another
        # element of base is more like this one, then that element was moved here and edited.
        return _keeps_half(old, new) and all(
            len(base.members[other] & new) <= len(old & new) for other in self._lookalikes(new)
        )

    def origins(self, index: int) -> set[int]:
        """The indexes of the elements of base that a new element could be, moved or also edited."""
        if (same := self.base.index_by_identity.get(self.identities[index])) is not None:
            return {same}
        new = self.members_at(index)
        return {at for at in self._lookalikes(new) if _keeps_half(self.base.members[at], new)}

    def _lookalikes(self, new: set[Member]) -> set[int]:
        """The elements of base that this side did not keep, and that alone have one of `new`."""
        owners = (self.base.index_by_member.get(member) for member in new)
        return {at for at in owners if at is not None and at not in self.kept}


def _keeps_half(old: set[Member], new: set[Member]) -> bool:
    return 2 * len(old & new) >= len(old)


def _sole_owners(elements: Iterable[Iterable[Feature]]) -> dict[Feature, int]:
    """For each feature that exactly one element has, the index of that element."""
    owners: dict[Feature, int | None] = {}
    for index, features in enumerate(elements):
        for feature in features:
            owners[feature] = None if feature in owners else index
    return {feature: index for feature, index in owners.items() if index is not None}

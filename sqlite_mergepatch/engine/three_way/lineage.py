"""How to recognise an element of base in an edited array, when no key is given."""

from collections import Counter
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any, TypeAlias

from msgspec import Raw

from ..align import align
from ..document import Node, elements, encode, kind, members
from ..equality import canonical

Trait: TypeAlias = tuple[str | int | None, str]
"""A key or an index, with the identity of the value there. None stands for the whole element."""


class _Array:
    def __init__(self, elements: list[Node], identify: Callable[[bytes], str]) -> None:
        self.elements = elements
        self.identify = identify
        self.identities = [identify(encode(element)) for element in elements]
        """For each element, a text that it shares with equal elements and with no others."""

    def parts(self, index: int) -> dict[str | int, str]:
        """The identity of each value directly inside an element, by its key or index."""
        element = self.elements[index]
        inside: dict[Any, Node] = members(element) or dict(enumerate(elements(element)))
        return {step: self.identify(encode(value)) for step, value in inside.items()}

    def traits(self, part: slice) -> list[Trait]:
        """The traits of all the elements in a part of the array."""
        indexes = range(part.start, part.stop)
        wholes: list[Trait] = [(None, self.identities[index]) for index in indexes]
        return wholes + [trait for index in indexes for trait in self.parts(index).items()]

    def labels(self, part: slice) -> list[Trait]:
        """The id of each record in a part of the array, or its name if it has no id."""
        records = map(self.parts, range(part.start, part.stop))
        labels = (("id" if "id" in record else "name", record) for record in records)
        return [(label, record[label]) for label, record in labels if label in record]


class BaseArray(_Array):
    def __init__(self, elements: list[Node]) -> None:
        # Most elements are spelt alike in all three arrays, so each spelling is parsed only once.
        super().__init__(elements, cache(lambda text: canonical(Raw(text))))
        self.counts = Counter(self.identities)

    def is_telling(self, trait: Trait) -> bool:
        """Whether it is a whole value, or a non-null member that only one value has."""
        return trait[0] is None or (self._owners[trait] == 1 and trait[1] != self.identify(b"null"))

    def are_edits(self, index: int, ours: set[str | int], theirs: set[str | int]) -> bool:
        """Whether two elements that differ from this one at these keys are both still this record.

        Likeness cannot tell: a record that replaces another may differ in one member, as an edit
        does. So both must keep its id or name, unless all they changed is one array inside it.
        """
        changed, record = ours | theirs, members(self.elements[index])
        label = "id" if "id" in record else "name"
        if len(ours) > 1 or len(theirs) > 1 or label in changed:
            return False
        kept = {part[0] for part in self.parts(index).items() if self.is_telling(part)} - changed
        arrays = {key for key, value in record.items() if kind(value) == "array"}
        return label in kept or (bool(kept) and ours == theirs and changed <= arrays)

    @cached_property
    def _owners(self) -> Counter[Trait]:
        distinct = {identity: index for index, identity in enumerate(self.identities)}
        return Counter(trait for index in distinct.values() for trait in self.parts(index).items())


class EditedArray(_Array):
    """Ours or theirs."""

    def __init__(self, elements: list[Node], base: BaseArray) -> None:
        super().__init__(elements, base.identify)
        self.base = base
        self.kept, self.gave_up = align(base.identities, self.identities)
        kept = Counter(base.identities[index] for index in self.kept)
        self.moved = (base.counts - kept) & (Counter(self.identities) - kept)
        """The elements that it has taken out of one place and put into another."""

    def changed_keys(self, index: int, base_index: int) -> set[str | int]:
        return {key for key, _ in self.base.parts(base_index).items() ^ self.parts(index).items()}

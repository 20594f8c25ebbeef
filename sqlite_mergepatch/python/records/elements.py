"""Telling which old element each element of a patched array is.

It is the one with the same JSON, or else the same key, or else the same `id`. Any other element is
new, however much it resembles an old one, and so it is built from its JSON alone.
"""

from collections import Counter
from collections.abc import Iterator
from typing import Any, TypeAlias

from ...engine.keyed.records import Key
from ...engine.options import Merge3Options, Options
from ...engine.pointer import Pointer
from .originals import Candidates, Sources, json_text, unchanged
from .patch_values import PatchValues

AnyOptions: TypeAlias = Options | Merge3Options


def sources_of_elements(
    array: list[Any], sources: Sources, patches: PatchValues, options: AnyOptions, path: Pointer
) -> Iterator[Sources]:
    """For each element of the array at a path, the values that it may take its own from."""
    texts = list(map(json_text, array))
    counts, seen = Counter(texts), Counter[str]()
    namesakes = [with_same_key(array, source, options, path) for source in sources]
    by_index = options.rules.at(path).arrays == "index" or patches.names_an_index(path)
    old_come_first = len(sources) == 1 and not by_index
    for at, (item, text) in enumerate(zip(array, texts, strict=True)):
        seen[text] += 1
        twins = [source.elements.matching(item) for source in sources]
        given = patches.with_times(item, (*path, str(at)))
        if counts[text] == 1 and not given:
            # The side that has this very JSON comes first, since it made any edit.
            others = [x[at] for x, twin in zip(namesakes, twins, strict=True) if not twin]
            yield [*filter(None, twins), *others]
        elif found := _accounting_for(counts[text], item, twins, given):
            yield found
        else:  # Some of the equal elements are new. If we cannot tell which, all count as new.
            yield twins if old_come_first and seen[text] <= len(twins[0]) else []


def _accounting_for(count: int, item: Any, twins: Sources, given: Candidates) -> Sources:
    """The sources of an element that comes `count` times, or none if too few were supplied."""
    if count == 1:
        return twins if unchanged(item, twins) or not given else [given]
    if not given and (enough := [found for found in twins if len(found) >= count]):
        return enough
    # We cannot tell these apart, so an element gets only what they all agree on.
    supplied = Candidates(x for found in (*twins, given) for x in found)
    return [supplied] if len(supplied) >= count else []


def with_same_key(
    array: list[Any], source: Candidates, options: AnyOptions, path: Pointer
) -> list[Candidates]:
    """For each element, the old one that shares its key, or its `id` if it has no key."""
    keyed_list = options.keyed.at(path) if options.keyed else None
    key = keyed_list.key if keyed_list else options.rules.at(path).key
    old = [element.plain for element in source.elements]
    by_key, by_id = _pairs(array, old, key), _pairs(array, old, ("id",))
    found = []
    for at, item in enumerate(array):
        if _identity(item, key) is not None:
            index = by_key.get(at)
        else:
            index = by_id[at] if at in by_id and item["id"] is not None else None
        found.append(Candidates([] if index is None else [source.elements[index]]))
    return found


def has_another_id(plain: Any, sources: Sources) -> bool:
    """Whether this JSON has an `id`, and each old value in its place has a different one."""
    if (new := _identity(plain, ("id",))) is None:
        return False
    olds = {_identity(old.plain, ("id",)) for source in sources for old in source}
    return bool(olds) and olds.isdisjoint({new, None, "[null]"})


def _pairs(new: list[Any], old: list[Any], key: Key) -> dict[int, int]:
    """The old index for each new one, where both arrays have the key exactly once."""
    before, after = _unique(old, key), _unique(new, key)
    return {at: before[identity] for identity, at in after.items() if identity in before}


def _unique(array: list[Any], key: Key) -> dict[str, int]:
    identities = [_identity(item, key) for item in array]
    counts = Counter(identities)
    return {x: at for at, x in enumerate(identities) if x is not None and counts[x] == 1}


def _identity(item: Any, key: Key) -> str | None:
    has_key = key and isinstance(item, dict) and all(name in item for name in key)
    return json_text([item[name] for name in key]) if has_key else None

"""Giving a patched record its untouched values back. JSON loses a time zone, for one."""

from collections import Counter, defaultdict, deque
from copy import deepcopy
from typing import Any

import msgspec

from .fields import attributes, contents, in_order, is_record


def restore(patched: Any, original: Any, unpatched: Any) -> Any:
    """`unpatched` is the original after a trip through JSON. What still reads as it, is it."""
    if _reading(patched) == _reading(unpatched):
        return deepcopy(original)
    parts, originals, olds = map(_parts, (patched, original, unpatched))
    if not parts or type(patched) is not type(unpatched):
        return patched
    is_named = is_record(patched) or isinstance(patched, dict)
    sources = {name: name for name in parts} if is_named else _align(parts, olds)
    for step, source in sources.items():
        if source in originals and source in olds:
            parts[step] = restore(parts[step], originals[source], olds[source])
    if isinstance(patched, dict):
        keys = dict(zip(unpatched, original, strict=True))
        return {keys.get(key, key): part for key, part in parts.items()}
    if not is_record(patched):
        return getattr(patched, "_make", type(patched))(parts.values())  # For a named tuple.
    is_struct = isinstance(patched, msgspec.Struct)
    for name, part in parts.items():  # It is new, so it may be set even if it is frozen.
        (msgspec.structs.force_setattr if is_struct else object.__setattr__)(patched, name, part)
    return patched


def _reading(value: object) -> str:
    return repr((type(value), contents(value, typed=True)))


def _parts(value: Any) -> dict[Any, Any]:
    if is_record(value):
        return {name: getattr(value, name) for name in attributes(value).values()}
    if isinstance(value, set | frozenset):
        value = in_order(value)
    if isinstance(value, list | tuple):
        return dict(enumerate(value))
    return dict(value) if isinstance(value, dict) else {}


def _align(new: dict[int, object], old: dict[int, object]) -> dict[int, int]:
    """Where each element was, before others were added or removed."""
    sources = {at: at for at in new if at in old and _reading(new[at]) == _reading(old[at])}
    moved = defaultdict[str, deque[int]](deque)
    for at in sorted(old.keys() - sources.keys()):
        moved[_reading(old[at])].append(at)
    for at in sorted(new.keys() - sources.keys()):
        if alike := moved[_reading(new[at])]:
            sources[at] = alike.popleft()
    # The rest were edited. Know one by the parts that no other has, or else by its order.
    left = sorted(old.keys() - set(sources.values()))
    owners = defaultdict(list)
    for at in left:
        for step, part in _parts(old[at]).items():
            owners[step, _reading(part)].append(at)
    for order, at in enumerate(sorted(new.keys() - sources.keys())):
        found = (owners[step, _reading(part)] for step, part in _parts(new[at]).items())
        votes = Counter(owner[0] for owner in found if len(owner) == 1)
        if votes or order < len(left):
            sources[at] = votes.most_common(1)[0][0] if votes else left[order]
    return sources

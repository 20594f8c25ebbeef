"""Refusing a three-way merge that blends two variants of a tagged union.

If one side turns Fee(5) into Share(5) and the other into Fee(500), their JSON merges cleanly into
Share(500), which neither meant.
"""

from typing import Any

from msgspec import Struct

from ...engine.pointer import Pointer
from .elements import AnyOptions, with_same_key
from .fields import parts
from .originals import Candidates, Sources, json_text


def find_blend(
    plain: Any, base: Candidates, sides: Sources, options: AnyOptions, path: Pointer
) -> Pointer | None:
    """The first place in the merged JSON that may have one side's tag and the other's fields."""
    if not any(sides) or any(side.matching(plain) for side in sides):
        return None
    if _tags_differ(plain, sides):
        return path
    inside: dict[Any, tuple[Candidates, Sources]] = {}
    if isinstance(plain, dict):
        for key in plain:
            inside[key] = base.under[object, key], [side.under[object, key] for side in sides]
    elif isinstance(plain, list):
        namesakes = [with_same_key(plain, side, options, path) for side in sides]
        # An element with no key may be made of any that a side edited, and that the result lacks.
        survivors = set(map(json_text, plain))
        edited = [_edited(side, base, survivors) for side in sides]
        for at, item in enumerate(plain):
            if not any(side.elements.matching(item) for side in sides):
                found = [x[at] or others for x, others in zip(namesakes, edited, strict=True)]
                inside[at] = base.elements, found
    for step, (old, new) in inside.items():
        if place := find_blend(plain[step], old, new, options, (*path, str(step))):
            return place
    return None


def _edited(side: Candidates, base: Candidates, survivors: set[str]) -> Candidates:
    gone = (x for x in side.elements if json_text(x.plain) not in survivors)
    return Candidates(x for x in gone if not base.elements.matching(x.plain))


def _tags_differ(plain: Any, sides: Sources) -> bool:
    structs = (x.value for side in sides for x in side if isinstance(x.value, Struct))
    config = next((x.__struct_config__ for x in structs if x.__struct_config__.tag_field), None)
    if config is None:
        return False
    step = 0 if config.array_like else config.tag_field
    tag = parts(plain).get(step)
    ours, theirs = ([parts(x.plain).get(step) for x in side] for side in sides)
    return tag is not None and ours != theirs and any(x not in (tag, None) for x in ours + theirs)

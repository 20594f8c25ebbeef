"""The quick path of `jsonb_merge_patch`, which merges JSONB without turning it into text."""

from typing import Any

from ..engine.c_reader import join_jsonb, open_jsonb
from ..engine.document import NULL, encode
from ..engine.merge import merge_patch, read_patch
from ..engine.reader import Text, remembered
from .conversions import to_jsonb

_JSONB_NULL = b"\0"


def patch_jsonb(target: Any, patch_text: Text) -> memoryview | None:
    """The target is a BLOB. None means that the C declines, or that the patch is not an object."""
    opened = open_jsonb(target.obj, read_patch(patch_text), None)
    if type(opened) is not dict or (patch := _in_jsonb(patch_text)) is None:
        return None
    joined = join_jsonb(merge_patch(opened, patch))
    return None if joined is None else memoryview(joined)


@remembered
def _in_jsonb(patch_text: Text) -> Any:
    """An object patch as `read_patch` gives it, but with JSONB for each value."""
    patch = read_patch(patch_text)
    blob = bytes(to_jsonb("jsonb_merge_patch", encode(patch)) or b"")
    return open_jsonb(blob, patch, lambda value: NULL if value == _JSONB_NULL else value)

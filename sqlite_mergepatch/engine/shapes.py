"""Merging by shape: Python merges each shape of arguments once, and the C reuses the answer.

A merge looks only at which names meet, and at whether a value is an object, an array, null or
something else. So the C can hand it skeletons, in which all the rest is a numbered hole:

    target   {"id":7,"ui":{"font":12,"dark":true}}   {"r4":4,"0":{"1":5,"r6":6}}
    patch    {"ui":{"font":14},"beta":null}          {"0":{"1":2},"3":null}
    result   {"id":7,"ui":{"font":14,"dark":true}}   {"r4":4,"0":{"1":2,"r6":6}}

The merge cannot tell a skeleton from a document. c/skeleton.h says what the holes are.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeAlias

from ..errors import Error
from .c_reader import merge_by_shape, new_cache
from .calls import Call, already_text

MergeSkeletons: TypeAlias = Callable[[bytes], bytes | None]


def on_skeletons(merge: Call) -> MergeSkeletons:
    """The function that the C calls for a new shape. It runs the merge as on any other text."""

    def merge_skeletons(skeletons: bytes) -> bytes | None:
        *patches, target = skeletons.split()
        try:
            return merge.run("", [target, *patches], already_text)
        except Error:  # The general route will fail too, and name the function.
            return None

    return merge_skeletons


def by_shape(merge: Call, as_jsonb: bool = False) -> Callable[..., bytes | None]:
    """A function of a target and its patches, with a cache of its own. It returns None to decline.

    Each argument is text, or a memoryview of JSONB.
    """
    return partial(merge_by_shape, new_cache(), on_skeletons(merge), as_jsonb)

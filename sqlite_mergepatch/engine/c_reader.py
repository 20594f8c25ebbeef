"""The functions of _reader.c. In an install without the C, they decline everything."""

from typing import TYPE_CHECKING

__all__ = ["HAS_C", "merge_by_shape", "minify", "new_cache", "split_at_names"]

HAS_C = True
try:
    from ._reader import merge_by_shape, minify, new_cache, split_at_names
except ImportError:
    HAS_C = False
    if not TYPE_CHECKING:
        merge_by_shape = minify = new_cache = split_at_names = lambda *_: None

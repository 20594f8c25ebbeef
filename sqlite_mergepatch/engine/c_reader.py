"""The functions of _reader.c. In an install without the C, they decline everything."""

from typing import TYPE_CHECKING

__all__ = ["join_jsonb", "join_text", "open_jsonb", "open_text"]

try:
    from ._reader import join_jsonb, join_text, open_jsonb, open_text
except ImportError:
    if not TYPE_CHECKING:
        join_jsonb = join_text = open_jsonb = open_text = lambda *_: None

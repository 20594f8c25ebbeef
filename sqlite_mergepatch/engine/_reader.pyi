from collections.abc import Callable
from typing import Any

def open_text(data: bytes, names: object, wrap: Callable[[Any], Any] | None, /) -> Any:
    """Validate and minify a document, and open each object that meets a dict in `names`.

    Any other value is a slice, which `wrap` turns into a node. None means that the C declines.
    """

def open_jsonb(data: bytes, names: object, wrap: Callable[[Any], Any] | None, /) -> Any: ...
def join_text(node: object, /) -> bytes | None:
    """Write dicts, lists, runs and slices as one text. None means that the C declines."""

def join_jsonb(node: object, /) -> bytes | None: ...

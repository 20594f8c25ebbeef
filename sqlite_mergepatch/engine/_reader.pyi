from collections.abc import Callable

def minify(data: bytes, /) -> bytes | memoryview | None:
    """Validate a text, and return it without whitespace. None means that the C declines.

    If it has no whitespace, the result is `data` itself.
    """

def split_at_names(text: bytes, names: frozenset[bytes], /) -> list[bytes] | None:
    """Cut a minified object, as `split_at` describes. None means that the C declines."""

def new_cache() -> object: ...
def merge_by_shape(
    cache: object,
    merge_skeletons: Callable[[bytes], bytes | None],
    as_jsonb: bool,
    /,
    *values: object,
) -> bytes | None:
    """Merge a target and its patches. None means that the C declines.

    A str or bytes is text, and a memoryview is JSONB. It declines any other value.
    """

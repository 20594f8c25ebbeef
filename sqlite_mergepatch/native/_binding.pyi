from collections.abc import Callable
from typing import Literal

def define(
    routines: int,
    connection: int,
    name: str,
    kind: Literal["scalar", "aggregate", "window"],
    function: Callable[..., object],
    describe: Callable[[BaseException], str] | None,
    merge_skeletons: Callable[[bytes], bytes | None] | None,
    as_jsonb: bool,
    /,
) -> int:
    """Create an SQL function, and return SQLite's result code.

    For an aggregate, `function` makes an object with `step`, `value` and `inverse`.
    `describe` turns an exception into SQLite's message. If it is None, APSW raises the exception.
    With `merge_skeletons`, a scalar goes by shape, and `function` gets only what that declines.
    `as_jsonb` says which format its results by shape have.
    """

def take_noted() -> tuple[int, int]:
    """The routines and the connection that last loaded this file on this thread, or zeros."""

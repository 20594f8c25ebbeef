"""Putting the functions on a connection."""

from collections.abc import Callable
from weakref import WeakSet

import apsw

from .callables import Aggregate, Fold, SQLFunction, warning_once
from .functions import FUNCTIONS

_JSON_MERGE_IS_DEPRECATED = (
    "json_merge is deprecated: use json_merge_preserve, which does the same, or json_merge_patch"
)

# SQLite refuses to redefine a function while a statement runs, so a second call must do nothing.
_registered: WeakSet[apsw.Connection] = WeakSet()


def register(connection: apsw.Connection) -> None:
    """Give a connection the SQL functions. Safe to call twice, and as a connection hook."""
    if connection in _registered:
        return
    scalars, aggregates = _build()
    flags = apsw.SQLITE_DETERMINISTIC | apsw.SQLITE_INNOCUOUS
    for name, function in scalars.items():
        connection.create_scalar_function(name, function, flags=flags)
    for name, factory in aggregates.items():
        connection.create_window_function(name, factory, flags=flags)
    _registered.add(connection)


def _build() -> tuple[dict[str, SQLFunction], dict[str, Callable[[], Fold]]]:
    """One connection's scalar functions and aggregates, by name."""
    preserve = FUNCTIONS["json_merge_preserve"]
    assert not isinstance(preserve, Aggregate)
    scalars = {"json_merge": warning_once(preserve.build("json_merge"), _JSON_MERGE_IS_DEPRECATED)}
    aggregates = {}
    for text_name, function in FUNCTIONS.items():
        for name in text_name, text_name.replace("json", "jsonb", 1):
            if isinstance(function, Aggregate):
                aggregates[name] = function.build(name)
            else:
                scalars[name] = function.build(name)
    return scalars, aggregates

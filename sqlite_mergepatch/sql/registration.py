"""Putting the functions on a connection."""

from weakref import WeakSet

import apsw

from .functions import FUNCTIONS, json_merge, scalar

# SQLite refuses to redefine a function while a statement runs, so a second call must do nothing.
_registered: WeakSet[apsw.Connection] = WeakSet()


def register(connection: apsw.Connection) -> None:
    """Give a connection the SQL functions. Safe to call twice, and as a connection hook."""
    if connection in _registered:
        return
    callables = {name: scalar(name, function) for name, function in FUNCTIONS.items()}
    for name, function in {**callables, "json_merge": json_merge()}.items():
        connection.create_scalar_function(
            name, function, deterministic=True, flags=apsw.SQLITE_INNOCUOUS
        )
    _registered.add(connection)

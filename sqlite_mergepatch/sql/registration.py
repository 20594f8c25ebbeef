"""Putting the functions on a connection."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING
from weakref import WeakSet

import apsw

from ..errors import InvalidArgument
from . import stdlib
from .functions import aggregates, scalars

if TYPE_CHECKING:
    import sqlite3

# SQLite refuses to redefine a function while a statement runs, so a second call must do nothing.
_registered: WeakSet[apsw.Connection] = WeakSet()


def register(connection: apsw.Connection | sqlite3.Connection, *, windows: bool = True) -> None:
    """Give a connection the SQL functions. Safe to call twice, and as a connection hook.

    The sqlite3 module hides a function's error message, so there it is also logged, at ERROR on
    the logger "sqlite_mergepatch". That module crashes if any window function written in Python
    starts on an empty frame. Where it runs other people's SQL, pass `windows=False`: the
    aggregates then refuse OVER.
    """
    if isinstance(connection, apsw.Connection):
        _register_apsw(connection, windows)
    elif hasattr(connection, "create_aggregate"):  # Not isinstance: pysqlite3 is welcome too.
        stdlib.register(connection, windows)
    else:
        raise InvalidArgument(
            "register: takes an apsw.Connection or a sqlite3.Connection, "
            f"not {type(connection).__name__}"
        )


def _register_apsw(connection: apsw.Connection, windows: bool) -> None:
    if connection in _registered:
        return
    flags = apsw.SQLITE_DETERMINISTIC | apsw.SQLITE_INNOCUOUS
    for name, function in scalars().items():
        connection.create_scalar_function(name, function, flags=flags)
    create: Callable[..., None] = (
        connection.create_window_function if windows else connection.create_aggregate_function
    )
    for name, factory in aggregates().items():
        create(name, factory, flags=flags)
    _registered.add(connection)

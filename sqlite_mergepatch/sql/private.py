"""Connections of our own: the caller's may be traced, or too old for JSONB."""

import threading
from collections import UserList
from collections.abc import Iterator
from typing import Any

import apsw

from ..errors import LimitExceeded

# A list and not one for each thread, since a host's threads get new Python state at every call.
_idle_cursors: list[apsw.Cursor] = []


def ask_sqlite(query: str, value: Any) -> Any:
    try:
        cursor = _idle_cursors.pop()
    except IndexError:
        cursor = private_connection().cursor()
    try:
        answer = cursor.execute(query, (value,)).get
    except (apsw.CursorClosedError, apsw.ConnectionClosedError):  # By way of apsw.connections().
        return ask_sqlite(query, value)
    except apsw.TooBigError:
        raise LimitExceeded("exceeds SQLite's limit on the size of a value") from None
    _idle_cursors.append(cursor)
    return answer


class _HooksForOtherThreads(UserList[Any]):
    """Stands in for apsw.connection_hooks, which no argument of Connection turns off."""

    thread = 0

    def __iter__(self) -> Iterator[Any]:
        return iter(() if threading.get_ident() == self.thread else self.data)


_opening = threading.RLock()


def private_connection() -> apsw.Connection:
    """An empty database that the application's connection hooks have not seen."""
    with _opening:
        hooks = apsw.connection_hooks
        stand_in: Any = _HooksForOtherThreads()
        stand_in.data, stand_in.thread = hooks, threading.get_ident()
        try:
            apsw.connection_hooks = stand_in
            return apsw.Connection(":memory:")
        finally:
            if apsw.connection_hooks is stand_in:
                apsw.connection_hooks = hooks

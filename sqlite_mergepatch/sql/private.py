"""Connections of our own, for converting JSONB and for finding SQLite's routines.

We do not use the caller's connection, because its SQLite may be too old for JSONB, and our queries
would show up in its traces.
"""

import threading
from collections import UserList
from collections.abc import Iterator
from typing import Any

import apsw

from ..errors import LimitExceeded

# This is a pool, and not one cursor for each thread. In a C program that loaded the extension,
# Python forgets a thread's local data after every call.
_idle_cursors: list[apsw.Cursor] = []


def ask_sqlite(query: str, value: Any) -> Any:
    try:
        cursor = _idle_cursors.pop()
    except IndexError:
        cursor = private_connection().cursor()
    try:
        answer = cursor.execute(query, (value,)).get
    except (apsw.CursorClosedError, apsw.ConnectionClosedError):
        # The application has closed all that apsw.connections() lists. Try the next cursor.
        return ask_sqlite(query, value)
    except apsw.TooBigError:
        raise LimitExceeded("exceeds SQLite's limit on the size of a value") from None
    _idle_cursors.append(cursor)
    return answer


class _HooksForOtherThreads(UserList[Any]):
    """A stand-in for apsw.connection_hooks that looks empty to one thread only.

    APSW has no way to open a connection without running the hooks, and one of them may be
    `register`.
    """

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

"""Finding the driver's own connection in what `register` is given, and checking that it is fit."""

import importlib
import sys
from collections.abc import Coroutine
from functools import partial
from typing import Any

import apsw

from ..errors import Error, InvalidArgument
from ..native import class_in_c

# A driver that has these attributes is treated like the sqlite3 module. pysqlite3 has them all.
_LIKE_SQLITE3 = ("create_function", "create_aggregate", "cursor", "execute", "DatabaseError")

# Real programs stack two or three wrappers. The limit ends the search in one that wraps itself.
_MOST_WRAPPERS = 20


def unwrap(connection: Any) -> Any:
    """The connection inside wrappers such as OpenTelemetry's and SQLAlchemy's."""
    for _ in range(_MOST_WRAPPERS):
        inner = getattr(connection, "__wrapped__", None)
        if inner is None:
            inner = getattr(connection, "dbapi_connection", None)
        if inner is None:
            break
        connection = inner
    return connection


def driver_method(connection: Any, name: str) -> Any:
    """A connection's method as the driver defines it, whatever a subclass overrides.

    `Connection.__init__` registers before a subclass has finished its own `__init__`.
    """
    method = getattr(class_in_c(connection), name, None)
    return partial(method, connection) if method else getattr(connection, name)


def check_connection(connection: Any) -> None:
    """Raise unless the functions can run on it. The binding bypasses the driver's own checks."""
    _check_interpreter()
    if isinstance(connection, apsw.Connection):
        connection.sqlite3_pointer()  # This raises if the connection is closed.
        # Outside its worker thread, an async connection answers with an awaitable.
        answer: object = connection.is_async and connection.in_transaction
        if not isinstance(answer, bool):
            if isinstance(answer, Coroutine):
                answer.close()
            raise InvalidArgument(
                "register: this connection is async; write "
                "await connection.async_run(sqlite_mergepatch.register, connection)"
            )
    elif all(hasattr(connection, name) for name in _LIKE_SQLITE3):
        driver_method(connection, "cursor")().close()  # This raises if the connection is closed.
    elif class_name(connection).startswith("aiosqlite."):
        raise InvalidArgument(
            "register: an aiosqlite connection runs on a thread of its own; write "
            "await connection._execute(sqlite_mergepatch.register, connection._conn)"
        )
    else:
        raise InvalidArgument(
            "register: takes an apsw.Connection or a sqlite3.Connection, "
            f"not {class_name(connection)}; pass the connection inside it, or, if the library "
            "hands options to sqlite3.connect, give it factory=sqlite_mergepatch.Connection"
        )


def class_name(value: object) -> str:
    return f"{type(value).__module__}.{type(value).__qualname__}".removeprefix("builtins.")


def _check_interpreter() -> None:
    """Python 3.11 can run a subinterpreter's callbacks in the main interpreter, and crash there.

    From 3.12 on, a callback returns to the interpreter that made the call (CPython gh-59956).
    """
    if sys.implementation.name != "cpython" or sys.version_info >= (3, 12):
        return
    try:
        interpreters = importlib.import_module("_xxsubinterpreters")
    except ImportError:  # This Python was built without the only module that can tell.
        return
    if interpreters.get_current() != interpreters.get_main():
        raise Error(
            "register: on Python 3.11, the SQL functions would crash in a subinterpreter; under "
            "mod_wsgi, set WSGIApplicationGroup %{GLOBAL}, or else use Python 3.12 or later"
        )

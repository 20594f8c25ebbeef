"""The native path: the binding creates the functions, so their results nest as JSON."""

import logging
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import apsw

from ..errors import Error, printable
from ..native import _binding, pointers
from .callables import SQLFunction
from .functions import create_aggregates, create_scalars
from .private import private_connection


@dataclass(frozen=True)
class Native:
    routines: int
    handle: int
    describe: Callable[[BaseException], str] | None
    """Words an exception for SQLite. APSW needs none: it raises the exception itself."""

    def adapt(self, name: str, function: SQLFunction) -> SQLFunction:
        return function

    def create_scalar(self, name: str, function: SQLFunction) -> None:
        self.create_aggregate(name, "scalar", function)

    def create_aggregate(
        self, name: str, kind: Literal["scalar", "aggregate", "window"], factory: SQLFunction
    ) -> None:
        try:
            status = _binding.define(self.routines, self.handle, name, kind, factory, self.describe)
        except RuntimeError as error:
            raise Error(
                f"{error}; link the parts of the program to one shared SQLite library, or move "
                "some of them to another process"
            ) from None
        if status != apsw.SQLITE_OK:
            busy = status == apsw.SQLITE_BUSY
            cause = "a statement is running; finish it first" if busy else f"SQLite error {status}"
            raise Error(f"cannot define {name}: {cause}")


def native_path(connection: Any) -> Native | None:
    """The native path to an open connection, if its driver lets us find the two pointers."""
    if isinstance(connection, apsw.Connection):
        routines = _apsw_routines()
        return Native(routines, connection.sqlite3_pointer(), None) if routines else None
    found = pointers.of_sqlite3(connection)
    return Native(*found, _logged) if found else None


def load(routines: int, handle: int) -> str:
    """What the loadable extension calls. Returns why it could not, or an empty string."""
    path = Native(routines, handle, _message)  # Unlogged: the host shows errors its own way.
    try:
        create_scalars(path)
        create_aggregates(path, windows=True)
    except Error as error:
        return str(error)
    return ""


@cache
def _apsw_routines() -> int:
    with closing(private_connection()) as private:
        try:
            return pointers.by_loading(private)[0]
        except (AttributeError, apsw.Error):  # This APSW cannot load extensions.
            return 0


def _message(error: BaseException) -> str:
    if isinstance(error, KeyboardInterrupt):
        return "interrupted"
    return str(error) if isinstance(error, Error) else printable(repr(error))


def _logged(error: BaseException) -> str:
    if isinstance(error, Error):
        logging.getLogger("sqlite_mergepatch").error("%s", error)
    return _message(error)

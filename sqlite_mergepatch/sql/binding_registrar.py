"""The native path: our C binding creates the functions, so their results nest as JSON."""

from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from typing import Any, Literal

import apsw

from ..engine.c_reader import HAS_C
from ..engine.calls import Call
from ..engine.shapes import MergeSkeletons, on_skeletons
from ..errors import Error, printable
from ..native import _binding, pointers
from .callables import Group, SQLFunction
from .driver_errors import hand_over
from .functions import create_aggregates, create_scalars
from .private import private_connection


@dataclass(frozen=True)
class BindingRegistrar:
    routines: int
    """The address of the SQLite library's table of routines."""
    handle: int
    """The address of the connection."""
    describe: Callable[[BaseException], str] | None
    """Turns an exception into SQLite's message. It is None on APSW, which raises the exception."""

    def adapt(self, name: str, function: SQLFunction) -> SQLFunction:
        return function

    def create_scalar(self, name: str, function: SQLFunction) -> None:
        self._define(name, "scalar", function)

    def create_merge(self, name: str, merge: Call, general: SQLFunction) -> None:
        self._define(name, "scalar", general, on_skeletons(merge) if HAS_C else None)

    def create_aggregate(
        self, name: str, kind: Literal["aggregate", "window"], factory: Callable[[], Group]
    ) -> None:
        self._define(name, kind, factory)

    def _define(
        self,
        name: str,
        kind: Literal["scalar", "aggregate", "window"],
        function: SQLFunction,
        merge_skeletons: MergeSkeletons | None = None,
    ) -> None:
        as_jsonb = name.startswith("jsonb")
        try:
            status = _binding.define(
                self.routines,
                self.handle,
                name,
                kind,
                function,
                self.describe,
                merge_skeletons,
                as_jsonb,
            )
        except RuntimeError as error:
            raise Error(
                f"{error}; link the parts of the program to one shared SQLite library, or move "
                "some of them to another process"
            ) from None
        if status != apsw.SQLITE_OK:
            busy = status == apsw.SQLITE_BUSY
            cause = "a statement is running; finish it first" if busy else f"SQLite error {status}"
            raise Error(f"cannot define {name}: {cause}")


def find_binding(connection: Any) -> BindingRegistrar | None:
    """The registrar for an open connection, or None if its driver hides the two addresses."""
    if isinstance(connection, apsw.Connection):
        routines = _apsw_routines()
        return BindingRegistrar(routines, connection.sqlite3_pointer(), None) if routines else None
    found = pointers.of_sqlite3(connection)
    describe = partial(_handed_over, connection.DatabaseError)
    return BindingRegistrar(*found, describe) if found else None


def load(routines: int, handle: int) -> str:
    """Create the functions for loader.c. Return an error message, or "" for success."""
    # Errors are not logged here, because the host program shows them in its own way.
    registrar = BindingRegistrar(routines, handle, _message)
    try:
        create_scalars(registrar)
        create_aggregates(registrar, windows=True)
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


def _handed_over(driver_error: type[Exception], error: BaseException) -> str:
    if isinstance(error, Error):
        hand_over(error, driver_error)
    return _message(error)

"""Putting the functions on a connection, by the native path where that is possible."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any
from weakref import WeakKeyDictionary

import apsw

from .. import native
from ..errors import Error
from .driver_registrar import DriverRegistrar, warn_once
from .drivers import check_connection, class_name, driver_method, unwrap
from .functions import LAST_AGGREGATE, Registrar, create_aggregates, create_scalars

if TYPE_CHECKING:
    import sqlite3

_windows_by_connection: WeakKeyDictionary[apsw.Connection, bool] = WeakKeyDictionary()


def register(connection: apsw.Connection | sqlite3.Connection, *, windows: bool = True) -> None:
    """Give a connection the SQL functions. It is safe to call twice, or as a connection hook.

    With `windows=False`, the aggregates refuse OVER. Pass that if you run other people's SQL with
    the sqlite3 module on the portable path, because a window that starts on an empty frame crashes
    Python there. A later call can change the choice, unless a statement is running.

    A closed connection raises its driver's error. An unsupported driver raises InvalidArgument.
    """
    connection = unwrap(connection)
    if _is_async_adapter(connection):
        _on_its_thread(connection, partial(register, windows=windows))
        return
    registrar = path_to(connection)
    before = _windows_of(connection)
    # SQLite refuses to redefine a function while a statement runs, so do no more than is needed.
    if before is None:
        create_scalars(registrar)
    if before != bool(windows):
        try:
            create_aggregates(registrar, windows)
        except (apsw.BusyError, getattr(connection, "OperationalError", apsw.BusyError)):
            raise Error("cannot change windows: a statement is running; finish it first") from None
    if isinstance(connection, apsw.Connection):
        _windows_by_connection[connection] = bool(windows)


def ensure_registered(connection: Any, *, portable_windows: bool = True) -> None:
    """`register` for plugins, which must not undo an application's choice of `windows`."""
    connection = unwrap(connection)
    if _is_async_adapter(connection):
        _on_its_thread(connection, partial(ensure_registered, portable_windows=portable_windows))
        return
    check_connection(connection)
    if _windows_of(connection) is None:
        windows = portable_windows or not isinstance(path_to(connection), DriverRegistrar)
        register(connection, windows=windows)


def path_to(connection: Any) -> Registrar:
    """The registrar of the native path, or else that of the portable path, with a warning."""
    check_connection(connection)
    obstacle = native.obstacle()
    if obstacle is None:
        from .binding_registrar import find_binding  # This import fails without the C.

        if registrar := find_binding(connection):
            return registrar
        obstacle = (
            f"the C binding cannot reach SQLite through this {class_name(connection)}; "
            "use APSW or CPython's sqlite3 module, in a standard build"
        )
    if not native.portable_by_choice():
        warn_once(obstacle)
    return DriverRegistrar(connection)


def _is_async_adapter(connection: Any) -> bool:
    """Whether it is SQLAlchemy's wrapper around an aiosqlite connection."""
    return type(connection).__name__ == "AsyncAdapt_aiosqlite_connection"


def _on_its_thread(adapter: Any, action: Callable[[Any], None]) -> None:
    """aiosqlite's thread owns the connection, and no public method runs our code there."""
    adapter.run_async(lambda driver: driver._execute(action, driver._conn))


def _windows_of(connection: Any) -> bool | None:
    """Whether the connection has the window functions, or None if it is not registered."""
    if isinstance(connection, apsw.Connection):
        return _windows_by_connection.get(connection)
    try:  # The sqlite3 module's connections cannot be keys of a weak dict, so we ask SQLite.
        with closing(driver_method(connection, "cursor")()) as cursor:
            cursor.execute(f"SELECT {LAST_AGGREGATE}(NULL) OVER () WHERE 0")
    except connection.DatabaseError as error:
        return False if "may not be used as a window function" in str(error) else None
    return True

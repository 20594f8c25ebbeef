"""Finding a library's table of routines and a connection's handle, which drivers keep hidden.

SQLite hands both to any extension that it loads. We load the binding as one on a private
connection, so a user's connection never has to allow extensions.
"""

import sys
import threading
from contextlib import closing
from functools import cache
from typing import Any

from . import _binding, class_in_c

# SQLite has one list of automatic extensions, so one thread could take another's entry off it.
_listing = threading.Lock()


def by_loading(private_connection: Any) -> tuple[int, int]:
    """The routines and the handle of a connection that can load extensions."""
    private_connection.enable_load_extension(True)
    private_connection.load_extension(_binding.__file__)
    return _binding.take_noted()


def of_sqlite3(connection: object) -> tuple[int, int] | None:
    """The routines and the handle of an open connection of the sqlite3 module, or a fork of it."""
    driver = class_in_c(connection)
    is_candidate = sys.implementation.name == "cpython" and driver.__name__ == "Connection"
    routines = _checked_routines(driver) if is_candidate else 0
    return (routines, _first_field(connection)) if routines else None


@cache
def _checked_routines(driver: Any) -> int:
    """The driver's routines, or 0 if we cannot use them.

    We need the handle too, and the sqlite3 module keeps it in the first field of a connection. It
    does not promise to, so we check that on a private connection, where SQLite tells us the handle.
    """
    try:
        if hasattr(driver, "load_extension"):
            private = driver(":memory:")
            routines, handle = by_loading(private)
        else:
            private = _open_with_auto_extension(driver)
            routines, handle = _binding.take_noted()
        with closing(private):
            return routines if handle == _first_field(private) else 0
    except Exception:  # ctypes may be missing, SQLite's symbols hidden, or loading refused.
        return 0


def _first_field(connection: object) -> int:
    import ctypes

    return ctypes.c_void_p.from_address(id(connection) + object.__basicsize__).value or 0


def _open_with_auto_extension(driver: Any) -> Any:
    """Open a connection that loads the binding by itself, where Python lacks load_extension."""
    import _sqlite3
    import ctypes

    library = ctypes.CDLL(getattr(_sqlite3, "__file__", None))
    start, stop = library.sqlite3_auto_extension, library.sqlite3_cancel_auto_extension
    entry = ctypes.CDLL(_binding.__file__).sqlite3_extension_init
    _binding.take_noted()  # Forget any earlier load.
    with _listing:
        start(entry)
        try:
            return driver(":memory:")
        finally:
            stop(entry)

"""The portable path: the driver creates the functions, and cannot mark their results as JSON."""

import logging
from collections.abc import Callable
from functools import partial
from types import SimpleNamespace
from typing import Any, Literal

import apsw

from ..engine.calls import Call
from ..errors import Error, LimitExceeded
from .callables import Group, SQLFunction, trying_shapes
from .conversions import Plain
from .driver_errors import hand_over
from .drivers import driver_method

_APSW_FLAGS = apsw.SQLITE_DETERMINISTIC | apsw.SQLITE_INNOCUOUS

_has_warned = False


def warn_once(obstacle: str) -> None:
    global _has_warned
    if not _has_warned:
        _has_warned = True
        logging.getLogger("sqlite_mergepatch").warning(
            "sqlite-mergepatch is on its portable path: %s. On this path a json_ result inside "
            "json_set, json_object and the like becomes a string unless you wrap it in json(). "
            "The sqlite3 module also hides error messages, needs trusted_schema, and crashes on a "
            "window that starts on an empty frame. To accept that without this warning, set "
            "SQLITE_MERGEPATCH_PORTABLE=1.",
            obstacle,
        )


class DriverRegistrar:
    """Creates the functions through APSW, the sqlite3 module, or a driver that imitates it."""

    def __init__(self, connection: Any) -> None:
        self._driver = partial(driver_method, connection)
        self.is_apsw = isinstance(connection, apsw.Connection)
        self._driver_error = None if self.is_apsw else connection.DatabaseError

    def adapt(self, name: str, function: SQLFunction) -> SQLFunction:
        return _adapt(name, self._driver_error, function)

    def create_scalar(self, name: str, function: SQLFunction) -> None:
        if self.is_apsw:
            self._driver("create_scalar_function")(name, function, flags=_APSW_FLAGS)
        else:
            self._driver("create_function")(name, -1, function, deterministic=True)

    def create_merge(self, name: str, merge: Call, general: SQLFunction) -> None:
        self.create_scalar(name, self.adapt(name, trying_shapes(name, merge, general)))

    def create_aggregate(
        self, name: str, kind: Literal["aggregate", "window"], factory: Callable[[], Group]
    ) -> None:
        # The connection keeps this factory. If it referred to `self`, neither would be freed.
        adapted = partial(_driver_group, partial(_adapt, name, self._driver_error), factory)
        if self.is_apsw:
            self._driver(f"create_{kind}_function")(name, adapted, flags=_APSW_FLAGS)
        elif kind == "window":
            self._driver("create_window_function")(name, -1, adapted)
        else:
            self._driver("create_aggregate")(name, -1, adapted)


def _adapt(name: str, driver_error: type[Exception] | None, function: SQLFunction) -> SQLFunction:
    """Convert between a driver's values (TEXT is str, a BLOB is bytes) and `SQLValue`.

    `driver_error` is the class that the driver raises in place of our errors. APSW has none.
    """

    def driver_function(*values: Any) -> Any:
        try:
            for value in values:
                if type(value) is bytes:
                    values = tuple([memoryview(v) if type(v) is bytes else v for v in values])
                    break
            result = function(*values)
            if type(result) is bytes:
                return result.decode()
            return result.value if type(result) is Plain else result
        except (Error, MemoryError) as error:
            if isinstance(error, MemoryError):
                error = LimitExceeded(f"{name}: needs more memory than is available")
            if driver_error:
                hand_over(error, driver_error)
            raise error from None

    return driver_function


def _driver_group(adapt: Callable[[SQLFunction], SQLFunction], factory: Callable[[], Group]) -> Any:
    group = factory()
    step, inverse, value = map(adapt, (group.step, group.inverse, group.value))
    return SimpleNamespace(step=step, inverse=inverse, value=value, final=value, finalize=value)

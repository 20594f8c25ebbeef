"""Registration with the standard library's sqlite3 module, which hides our error messages."""

import logging
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from ..errors import Error
from .callables import Fold
from .functions import aggregates, scalars

_logger = logging.getLogger("sqlite_mergepatch")


def register(connection: Any, windows: bool) -> None:
    # These connections take no weak reference, so ask whether the functions are already there.
    with suppress(connection.DatabaseError):
        connection.execute("SELECT jsonb_merge_patch_diff(NULL, NULL)").close()
        return
    for name, function in scalars(_logged).items():
        connection.create_function(name, -1, function, deterministic=True)
    create = connection.create_window_function if windows else connection.create_aggregate
    for name, factory in aggregates().items():
        create(name, -1, partial(_LoggedFold, factory))


def _logged(function: Callable[..., Any]) -> Callable[..., Any]:
    def logged_function(*values: object) -> Any:
        try:
            return function(*values)
        except Error as error:
            _logger.error("%s", error)
            raise

    return logged_function


class _LoggedFold:
    def __init__(self, factory: Callable[[], Fold]) -> None:
        fold = factory()
        self.step = _logged(fold.step)
        self.inverse = _logged(fold.inverse)
        self.value = self.finalize = _logged(fold.value)

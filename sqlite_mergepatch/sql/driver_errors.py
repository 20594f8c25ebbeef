"""Keeping our error with the exception that the sqlite3 module raises in its place.

That module discards what a function raised, and makes an OperationalError as soon as SQLite
returns. A message cannot link the two afterwards, since many statements can fail with the same one.
So the link is made in the exception's constructor, which is the next thing to run on that thread.
"""

import logging
import threading
from functools import cache
from typing import Any

from ..errors import Error

_LINK = "_mergepatch_error"

# On the portable path, the sqlite3 module writes a message of its own, which begins like this.
_DRIVERS_MESSAGE = "user-defined "

# On each thread, this holds our error from the failure of a function until the driver raises.
_handed_over = threading.local()


def original_error(exception: BaseException) -> Error | None:
    """The error of this package behind an exception of sqlite3, SQLAlchemy or Django, or None.

    Given one of our own errors, as APSW raises them, it returns that error.
    """
    if isinstance(exception, Error):
        return exception
    if isinstance(linked := getattr(exception, _LINK, None), Error):
        return linked
    if isinstance(wrapped := getattr(exception, "orig", None), BaseException):  # SQLAlchemy.
        return original_error(wrapped)
    # Django repeats the driver's exception. Any other cause may be an earlier statement's.
    cause = getattr(exception, "__cause__", None)
    is_repeated = type(cause).__name__ == type(exception).__name__
    if cause is not None and is_repeated and cause.args == exception.args:
        return original_error(cause)
    return None


def hand_over(error: Error, driver_error: Any) -> None:
    """Log a function's error, and link it to the exception that the driver is about to make."""
    # We get the logger only now, because Alembic's setup disables any that exist.
    logging.getLogger("sqlite_mergepatch").error("%s", error)
    _extend_constructor(driver_error)
    _handed_over.error = error


@cache
def _extend_constructor(driver_error: Any) -> None:
    construct = driver_error.__init__

    def construct_and_link(exception: Exception, *arguments: Any, **options: Any) -> None:
        construct(exception, *arguments, **options)
        error = vars(_handed_over).pop("error", None)
        # SQLite ignores an aggregate that fails while it clears up after some other failure.
        if error is not None and str(exception).startswith((str(error), _DRIVERS_MESSAGE)):
            setattr(exception, _LINK, error)

    driver_error.__init__ = construct_and_link

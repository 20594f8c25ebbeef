"""Opening the application's database, waiting for its locks, and committing."""

import argparse
import atexit
import os
import signal
import time
from functools import partial

import apsw

from ...errors import quoted
from ...sql.registration import register
from ..terminal import CommandError, allow_interrupts

_BUSY_PAUSE = 0.05

_STOP_SIGNALS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


def connect(options: argparse.Namespace) -> apsw.Connection:
    if not os.path.isfile(options.db):
        raise CommandError(f"there is no database {quoted(options.db)}")
    db = apsw.Connection(os.path.abspath(options.db), flags=apsw.SQLITE_OPEN_READWRITE)
    register(db)  # The schema, --where and --source may use the functions.
    db.pragma("foreign_keys", not options.no_foreign_keys)
    allow_interrupts(db)
    db.set_busy_handler(partial(_wait, options.timeout))
    # This lets us load extensions, but leaves load_extension() in SQL turned off.
    db.config(apsw.SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 1)
    for path in options.load:
        try:  # Given a bare name, the system would search its own folders, not the current one.
            db.load_extension(os.path.abspath(path))
        except apsw.Error as error:
            raise CommandError(f"--load: cannot load {quoted(path)}: {error}") from None
    return db


def _wait(timeout: float, tries: int) -> bool:
    """Wait in Python, because SQLite's own busy timeout would not see Ctrl-C."""
    if not tries * _BUSY_PAUSE < timeout:
        # False would not do. If SQLite wanted the lock only to spill its cache, it would carry on
        # without it, and start the wait again at the next page.
        raise apsw.BusyError
    time.sleep(_BUSY_PAUSE)
    return True


def commit(db: apsw.Connection) -> None:
    """From here to the end of the process, a request to stop is ignored.

    Otherwise a migration that has taken place could end with the status of one that has not.
    """
    try:
        db.cache_flush()  # This waits for readers to leave, while Ctrl-C still works.
    except (apsw.IOError, apsw.FullError) as error:  # Its own message is "not an error".
        is_full = isinstance(error, apsw.FullError)
        raise type(error)("database or disk is full" if is_full else "disk I/O error") from None
    for number in _STOP_SIGNALS:
        signal.signal(number, lambda *_: None)
        # As Python exits, it resets a handler that is a function to the default. It leaves SIG_IGN
        # in place, so we switch to that at exit.
        atexit.register(signal.signal, number, signal.SIG_IGN)
    try:
        db.execute("COMMIT")
    except KeyboardInterrupt:  # It comes from a program that embeds us, and not from a signal.
        if db.in_transaction:
            raise

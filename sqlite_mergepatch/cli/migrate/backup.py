"""The copy of the database that --backup makes."""

import os
from collections.abc import Iterator
from contextlib import closing, contextmanager

import apsw

from ...errors import quoted
from ..terminal import CommandError

# Between steps, Python can see Ctrl-C.
_PAGES_PER_STEP = 10_000


def check_name(db: apsw.Connection, path: str) -> None:
    if os.path.lexists(path):
        raise CommandError(f"--backup: {quoted(path)} exists already")
    own_files = [os.path.realpath(db.filename) + end for end in ("-journal", "-wal", "-shm")]
    if os.path.realpath(path) in own_files:
        raise CommandError(f"--backup: SQLite would delete {quoted(path)}; choose another name")


@contextmanager
def backed_up(db: apsw.Connection, path: str) -> Iterator[None]:
    """`db` holds the write lock, so that no writer comes in between, and has written nothing.

    If the block fails, the database is as it was, and the copy would only bar the next run.
    """
    try:
        mode = os.stat(db.filename).st_mode & 0o666 | 0o600  # As private as the database.
        os.close(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_EXCL, mode))
    except OSError as error:
        raise CommandError(f"--backup: cannot create {quoted(path)}: {error.strerror}") from None
    try:
        _copy(db.filename, os.path.abspath(path))
        yield
    except BaseException:
        os.remove(path)
        raise


def _copy(source: str, target: str) -> None:
    """On a second connection, since SQLite does not copy from one that is writing."""
    try:
        with (
            closing(apsw.Connection(source, flags=apsw.SQLITE_OPEN_READONLY)) as reader,
            closing(apsw.Connection(target)) as copy,
            copy.backup("main", reader, "main") as backup,
        ):
            while not backup.step(_PAGES_PER_STEP):
                pass
    except apsw.Error as error:
        raise CommandError(f"--backup: the copy failed: {error}") from None

"""The copy of the database that --backup makes. A file with its name is always a whole backup."""

import os
import tempfile
from contextlib import closing, suppress

import apsw

from ...errors import quoted
from ..terminal import CommandError

_SIDE_FILES = "-journal", "-wal", "-shm"


def check_name(db: apsw.Connection, path: str) -> None:
    # SQLite would apply a journal that an older file of this name left behind.
    for taken in path, f"{path}-journal", f"{path}-wal":
        if os.path.lexists(taken):
            raise CommandError(f"--backup: {quoted(taken)} exists already")
    if os.path.realpath(path) in [os.path.realpath(db.filename) + end for end in _SIDE_FILES]:
        raise CommandError(f"--backup: SQLite would delete {quoted(path)}; choose another name")
    if not os.path.basename(path) or not os.path.isdir(os.path.dirname(path) or "."):
        raise CommandError(f"--backup: cannot create {quoted(path)}: there is no such folder")


def write(db: apsw.Connection, path: str) -> None:
    """`db` must hold the write lock, so that no writer comes between, and have written nothing."""
    folder, name = os.path.split(os.path.abspath(path))
    try:
        descriptor, partial = tempfile.mkstemp(prefix=f"{name}.", suffix=".partial", dir=folder)
    except OSError as error:
        raise CommandError(f"--backup: cannot create {quoted(path)}: {error.strerror}") from None
    try:
        with open(descriptor, "wb") as file:
            os.chmod(partial, os.stat(db.filename).st_mode & 0o666 | 0o600)
            _copy(db.filename, partial)
            os.fsync(file)
        _give_name(partial, path)
        _sync_folder(folder)
    except (apsw.Error, OSError) as error:
        raise CommandError(f"--backup: the copy failed: {error}") from None
    finally:
        for end in "", *_SIDE_FILES:
            with suppress(FileNotFoundError):
                os.remove(partial + end)


def _copy(source: str, target: str) -> None:
    """Read on a second connection, since SQLite does not copy from one that is writing."""
    with (
        closing(apsw.Connection(source, flags=apsw.SQLITE_OPEN_READONLY)) as reader,
        closing(apsw.Connection(target)) as copy,
        copy.backup("main", reader, "main") as backup,
    ):
        while not backup.step(10_000):  # Python can see Ctrl-C only between steps.
            pass


def _give_name(partial: str, path: str) -> None:
    """A link, unlike a rename, cannot overwrite a file that has appeared in the meantime."""
    try:
        os.link(partial, path)
    except OSError:
        if os.path.lexists(path):
            raise
        os.rename(partial, path)  # This file system has no hard links.


def _sync_folder(folder: str) -> None:
    """Put the new name on disk too. Windows and some file systems cannot sync a folder."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)

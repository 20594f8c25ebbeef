"""The files that a dot command must not write, because SQLite is using them."""

import os
import re
from contextlib import suppress

import apsw

_SIDE_FILE = re.compile(r"-(journal|wal|shm)\Z", re.IGNORECASE)


def is_same_file(path: str, other: str | None) -> bool:
    """This sees through links and letter case. A database in memory has no file."""
    with suppress(OSError):
        return os.path.samefile(path, other or "")
    return False


def is_open_database(path: str) -> bool:
    """Attached databases count, and so do those that a later .open has left open."""
    files = [db.db_filename(name) for db in apsw.connections() if db for name in db.db_names()]
    return any(is_same_file(path, file) for file in files)


def is_side_file(path: str) -> bool:
    """Whether it is the journal or the WAL of an open database, even one that is not there yet."""
    database, found = _SIDE_FILE.subn("", os.path.realpath(path))
    return bool(found) and is_open_database(database)

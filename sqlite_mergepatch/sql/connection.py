"""A `sqlite3.Connection` that has the functions, for frameworks that take a `factory`."""

import logging
import sqlite3
import sys
from typing import Any

from .registration import register

_SQLCIPHER_DRIVERS = ("sqlcipher3", "pysqlcipher3")
_KEY_PRAGMAS = ("key", "hexkey", "textkey", "rekey", "hexrekey", "textrekey")


class Connection(sqlite3.Connection):
    """A connection of the sqlite3 module that has the SQL functions. Pass the class as `factory=`.

    With a fork of that module, such as SQLCipher's, call `register` instead.
    """

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        register(self)
        # SQLCipher's connect() accepts this class too, but the connection is then plain SQLite,
        # which ignores PRAGMA key. We cannot tell who called us, so we refuse that pragma.
        is_at_risk = any(name in sys.modules for name in _SQLCIPHER_DRIVERS)
        if is_at_risk and not super().cursor().execute("PRAGMA cipher_version").fetchall():
            super().set_authorizer(_refuse_keys)


def _refuse_keys(action: int, name: str | None, *_: str | None) -> int:
    if action != sqlite3.SQLITE_PRAGMA or str(name).lower() not in _KEY_PRAGMAS:
        return sqlite3.SQLITE_OK
    # SQLite's own message is only "not authorized", and an authorizer cannot change it.
    logging.getLogger("sqlite_mergepatch").error(
        "PRAGMA %s is refused, because factory=sqlite_mergepatch.Connection opens a connection "
        "that cannot encrypt. With SQLCipher, leave out the factory and call "
        "sqlite_mergepatch.register(connection).",
        name,
    )
    return sqlite3.SQLITE_DENY

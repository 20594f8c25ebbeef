"""The plugin for sqlite-utils and Datasette. Only they import it, and both bring pluggy."""

import sqlite3

from pluggy import HookimplMarker

from .sql.registration import ensure_registered


@HookimplMarker("sqlite_utils")(specname="prepare_connection")
def prepare_sqlite_utils(conn: sqlite3.Connection) -> None:
    ensure_registered(conn)


@HookimplMarker("datasette")(specname="prepare_connection")
def prepare_datasette(conn: sqlite3.Connection) -> None:
    # Visitors write the SQL, and on the portable path a window function could crash the server.
    ensure_registered(conn, portable_windows=False)

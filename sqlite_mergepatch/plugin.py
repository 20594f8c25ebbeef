"""The plugin for sqlite-utils and Datasette. Only they import it, and both bring pluggy."""

import sqlite3

from pluggy import HookimplMarker

from .sql.registration import register


@HookimplMarker("sqlite_utils")(specname="prepare_connection")
def prepare_sqlite_utils(conn: sqlite3.Connection) -> None:
    register(conn)


@HookimplMarker("datasette")(specname="prepare_connection")
def prepare_datasette(conn: sqlite3.Connection) -> None:
    register(conn, windows=False)  # Visitors write the SQL; see `register`.

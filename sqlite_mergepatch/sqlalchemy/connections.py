"""Giving the functions to each SQLite connection that SQLAlchemy uses."""

from contextlib import suppress
from typing import Any

from sqlalchemy import Connection

from ..errors import InvalidArgument
from ..sql.registration import ensure_registered

_REGISTERED = "mergepatch_registered"


def register_before_execute(connection: Connection, *_: Any) -> None:
    """The event "connect" would be too early: Alembic connects before it imports a migration."""
    if connection.dialect.name == "sqlite" and _REGISTERED not in connection.info:
        # An engine whose driver cannot have our functions must still run its other statements.
        with suppress(InvalidArgument):
            ensure_registered(connection.connection)
        connection.info[_REGISTERED] = True

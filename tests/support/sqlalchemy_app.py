"""Engines and a table for the tests, on an old and a new SQLite, MySQL and MariaDB."""

from contextlib import contextmanager

import pytest
import servers
import sqlalchemy as sa
from shared_servers import socket_of
from sqlalchemy.dialects import sqlite

# "JSONB" is a recent SQLite, with columns of that type.
SQLITES = ["SQLite", "JSONB"]
DATABASES = [*SQLITES, "MySQL", "MariaDB"]


class RecipeForJSONB(sa.TypeDecorator):
    """What a program has before SQLAlchemy 2.1, which brings the type."""

    impl = sa.JSON
    cache_ok = True

    def bind_expression(self, value):
        return sa.func.jsonb(value, type_=self)

    def column_expression(self, column):
        return sa.func.json(column, type_=self)


def engine_for(name, **options):
    if name == "SQLite":
        return sa.create_engine("sqlite://", **options)
    if name == "JSONB":
        driver = pytest.importorskip("pysqlite3.dbapi2")
        return sa.create_engine("sqlite://", module=driver, **options)
    address = f"mysql+pymysql://root@/{servers.DATABASE}?unix_socket={socket_of(name)}"
    return sa.create_engine(address, **options)


@contextmanager
def table_on(name, column_type=None, **options):
    """A connection, and its empty table with the columns id, doc and extra."""
    column_type = column_type or (
        getattr(sqlite, "JSONB", RecipeForJSONB) if name == "JSONB" else sa.JSON
    )
    table = sa.Table(
        "documents",
        sa.MetaData(),
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("doc", column_type),
        sa.Column("extra", column_type),
    )
    engine = engine_for(name, **options)
    with engine.connect() as db:
        table.create(db)
        try:
            yield db, table
        finally:
            table.drop(db)
    engine.dispose()

"""The one line that serves any framework on the sqlite3 module."""

import sqlite3
from typing import Any

from .registration import register


class Connection(sqlite3.Connection):
    """A connection that has the SQL functions. Pass the class as `factory=`."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        register(self)

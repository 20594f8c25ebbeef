"""The rows that --where selects.

They are chosen before anything is written, and kept in a temporary table. So a row on which the
condition fails is one bad row, and a subquery in the condition sees the table as it was.
"""

import apsw

from ...errors import Error, InvalidArgument
from .bad_rows import BadRows
from .column import Column

_SELECTED = 'temp."rows selected by migrate"'

# The table is written and read in order, so a small cache is enough, and keeps memory flat.
_CACHE_KILOBYTES = 256


def select_rows(column: Column, where: str, bad: BadRows) -> str:
    """Returns SQL that is true for the selected rows."""
    db = column.db
    names = [f'"selected key {at}"' for at in range(len(column.key_columns))]
    db.execute(f"CREATE TABLE {_SELECTED} ({', '.join(names)}, UNIQUE ({', '.join(names)}))")
    db.pragma("cache_size", -_CACHE_KILOBYTES, schema="temp")
    insert = f"INSERT OR IGNORE INTO {_SELECTED} SELECT {column.key} FROM {column.table}"
    try:
        db.execute(f"{insert} WHERE {where}")
    except (Error, apsw.SQLError):
        # SQLite does not say which row it failed on, so ask about each one in turn.
        db.execute(f"DELETE FROM {_SELECTED}")
        for key in db.execute(f"SELECT {column.key} FROM {column.table}"):
            try:
                if column.evaluate(f"iif({where}, 1, 0)", key):
                    db.execute(f"{insert} WHERE {column.is_row}", key)
            except (Error, apsw.SQLError) as error:
                bad.add(key, InvalidArgument(f"{error} in --where"), None)
    # The + removes a column's affinity, which would keep SQLite from using the index above.
    pairs = zip(names, column.key_columns, strict=True)
    is_same_row = " AND ".join(f"{name} IS +{column.table}.{key}" for name, key in pairs)
    return f"EXISTS (SELECT 1 FROM {_SELECTED} WHERE {is_same_row})"

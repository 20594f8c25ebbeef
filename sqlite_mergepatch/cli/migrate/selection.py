"""The rows that a migration patches: those that --where selects, in a temporary table."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

from ...errors import InvalidArgument
from ..sql_tokens import operands
from .bad_rows import BadRows
from .column import ROW_FAILURES, Column, Key

_SELECTED = 'temp."rows selected by migrate"'


class Selection:
    def __init__(self, column: Column, where: str, bad: BadRows) -> None:
        self.column, db = column, column.db
        self._names = [f'"selected key {at}"' for at in range(len(column.key_columns))]
        db.execute(f"CREATE TABLE {_SELECTED} ({', '.join(self._names)})")
        keys = f"SELECT {column.key} FROM {column.table}"
        insert = f"INSERT INTO {_SELECTED} {keys} WHERE"
        try:
            db.execute(f"{insert} {where} ORDER BY {column.key}")
        except ROW_FAILURES:
            # SQLite does not say which row it failed on, so ask about each one in turn.
            db.execute(f"DELETE FROM {_SELECTED}")
            for key in db.execute(f"{keys} ORDER BY {column.key}"):
                try:
                    db.execute(f"{insert} {column.is_row} AND {where}", key)
                except ROW_FAILURES as error:
                    if not _is_ruled_out(column, where, key):
                        bad.add(key, InvalidArgument(f"{error} in --where"))
        self.count: int = db.execute(f"SELECT count(*) FROM {_SELECTED}").get

    def rows(self, fields: str, on_failure: Callable[[Key, Exception], None]) -> Iterator[Any]:
        """The values of `fields` for each row. A row on which they fail is left out."""
        db, names = self.column.db, ", ".join(self._names)
        # In a subquery, the temporary table has no rowid to be confused with that of the user's.
        query = (
            f'SELECT {fields} FROM (SELECT rowid AS "selected row", {names} FROM {_SELECTED})'
            f" CROSS JOIN {self.column.table} ON {self.column.has_key(self._names)}"
            ' WHERE "selected row" > ? ORDER BY "selected row"'
        )
        done = 0
        while done < self.count:
            try:
                for row in db.execute(query, (done,)):
                    done += 1
                    yield row
                return
            except ROW_FAILURES as error:
                done += 1
                [key] = db.execute(f"SELECT * FROM {_SELECTED} WHERE rowid = ?", (done,))
                on_failure(key, error)

    def passed_over(self, condition: str) -> int:
        """How many rows meet a condition, and were not selected."""
        db, table = self.column.db, self.column.table
        count: int = db.execute(f"SELECT count(*) FROM {table} WHERE {condition}").get
        if count:
            rows = f"(SELECT * FROM {_SELECTED}) CROSS JOIN {table}"
            is_selected = self.column.has_key(self._names)
            count -= db.execute(
                f"SELECT count(*) FROM {rows} ON {is_selected} WHERE {condition}"
            ).get
        return count


def _is_ruled_out(column: Column, condition: str, key: Key) -> bool:
    """Whether the row is not selected, whatever the failing parts of the condition might give.

    A plain UPDATE can pass over such a row, since it may look the other parts up in an index.
    """
    with suppress(*ROW_FAILURES):
        return not column.evaluate(f"iif(({condition}\n), 1, 0)", key)
    operator, parts = operands(condition)
    verdicts = [_is_ruled_out(column, part, key) for part in parts]
    return all(verdicts) if operator == "or" else any(verdicts)

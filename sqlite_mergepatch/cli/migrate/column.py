"""The column that a migration patches, checked against the schema and quoted for SQL."""

import re
from collections.abc import Sequence
from typing import Any

import apsw

from ...errors import quoted
from ..terminal import CommandError


class Column:
    def __init__(self, db: apsw.Connection, table: str, name: str) -> None:
        definition = db.execute(
            "SELECT sql FROM sqlite_schema WHERE type = 'table' AND name = ? COLLATE NOCASE",
            (table,),
        ).get
        if definition is None:
            raise CommandError(f"there is no table {quoted(table)}")
        columns = db.execute(
            "SELECT name, pk, name = ?2 COLLATE NOCASE FROM pragma_table_xinfo(?1)", (table, name)
        ).fetchall()
        names = [str(column) for column, _, _ in columns]
        if not any(matches for _, _, matches in columns):
            raise CommandError(
                f"{quoted(table)} has no column {quoted(name)}; it has {', '.join(names)}"
            )
        self.table, self.name = _identifier(table), _identifier(name)
        self._key_names = [str(column) for column, in_key, _ in columns if in_key] or _rowid(names)
        self.key = ", ".join(map(_identifier, self._key_names))
        # A table's own ON CONFLICT REPLACE or IGNORE would delete or skip rows without a word.
        # OR ABORT overrules the clauses in triggers too, so other tables go without.
        has_clause = re.search(r"\bconflict\b", definition, re.IGNORECASE)
        self.update = f"UPDATE OR ABORT {self.table}" if has_clause else f"UPDATE {self.table}"

    def row_name(self, key: Sequence[Any]) -> str:
        values = map(apsw.format_sql_value, key)
        return "row " + ", ".join(map("{}={}".format, self._key_names, values))


def _rowid(columns: list[str]) -> list[str]:
    """A name for the rowid that no column has taken."""
    taken = [column.lower() for column in columns]
    return [alias for alias in ("rowid", "_rowid_", "oid") if alias not in taken][:1] or columns[:1]


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

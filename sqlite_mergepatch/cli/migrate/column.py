"""The column that a migration patches, checked against the schema and quoted for SQL."""

import re
from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import apsw

from ...errors import quoted
from ..terminal import CommandError

_TOKEN = re.compile(r"""--.*|/\*(?s:.*?)\*/|('[^']*'|"[^"]*"|`[^`]*`|\[[^]]*]|[\w$]+|\S)""")

_NOT_A_TABLE = {
    "view": "is a view; patch the table under it",
    "shadow": "is the private store of a virtual table; patch that table",
}


class Column:
    def __init__(self, db: apsw.Connection, table: str, name: str) -> None:
        words = _definition(db, table)
        columns: list[Any] = db.execute(
            "SELECT name, pk, hidden, name = ?2 COLLATE NOCASE FROM pragma_table_xinfo(?1)",
            (table, name),
        ).fetchall()
        names = [column for column, *_ in columns]
        hidden = [hidden for _, _, hidden, matches in columns if matches]
        if not hidden:
            raise CommandError(
                f"{quoted(table)} has no column {quoted(name)}; it has {', '.join(names)}"
            )
        if hidden[0]:
            what = "hidden" if hidden[0] == 1 else "generated"
            raise CommandError(f"{quoted(name)} is a {what} column; patch the one it comes from")
        self.table, self.name = _identifier(table), _identifier(name)
        self._key_names = [column for column, in_key, *_ in columns if in_key] or _rowid(names)
        self.key = ", ".join(map(_identifier, self._key_names))
        self.is_row = " AND ".join(f"{_identifier(name)} IS ?" for name in self._key_names)
        # A table's own ON CONFLICT REPLACE or IGNORE would delete or skip rows without a word.
        # OR ABORT overrules the clauses in triggers too, so other tables go without.
        has_clause = ("on", "conflict") in pairwise(words)
        self.update = f"UPDATE OR ABORT {self.table}" if has_clause else f"UPDATE {self.table}"

    def row_name(self, key: Sequence[Any]) -> str:
        values = map(apsw.format_sql_value, key)
        return "row " + ", ".join(map("{}={}".format, self._key_names, values))


def _definition(db: apsw.Connection, table: str) -> list[str]:
    """The tokens of a table's definition, if it is a table that can be patched."""
    found = db.execute(
        "SELECT list.type, sql FROM pragma_table_list(?) AS list JOIN sqlite_schema AS entry"
        " ON entry.name = list.name AND entry.type IN ('table', 'view')",
        (table,),
    ).get
    if found is None:
        raise CommandError(f"there is no table {quoted(table)}")
    kind, definition = found
    if kind in _NOT_A_TABLE:
        raise CommandError(f"{quoted(table)} {_NOT_A_TABLE[kind]}")
    words = [word.lower() for word in _TOKEN.findall(definition) if word]
    if kind == "virtual" and "fts" in words[words.index("using") + 1]:
        for option, sign, value in zip(words, words[1:], words[2:], strict=False):
            if sign == "=" and "content".startswith(option):  # FTS5 takes it shortened.
                what = "a contentless" if value in ("''", '""') else "an external-content"
                raise CommandError(
                    f"{quoted(table)} is {what} FTS table, which is only an index; "
                    "patch the table that holds its content"
                )
    return words


def _rowid(columns: list[str]) -> list[str]:
    """A name for the rowid that no column has taken."""
    taken = [column.lower() for column in columns]
    return [alias for alias in ("rowid", "_rowid_", "oid") if alias not in taken][:1] or columns[:1]


def _identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'

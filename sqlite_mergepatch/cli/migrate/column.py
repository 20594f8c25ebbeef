"""The column that a migration patches: checked against the schema, and quoted for SQL."""

from collections.abc import Sequence
from functools import cached_property
from itertools import pairwise
from typing import Any, TypeAlias

import apsw
import apsw.ext

from ...errors import quoted
from ...sql.conversions import SQLValue
from ..sql_tokens import quote_name, words
from ..terminal import CommandError

Key: TypeAlias = tuple[Any, ...]
"""The values that single out one row: its rowid, or else its primary key."""

_NOT_A_TABLE = {
    "view": "is a view; patch the table that it reads from",
    "shadow": "is the private store of a virtual table; patch that table",
}


class Column:
    def __init__(self, db: apsw.Connection, table: str, name: str) -> None:
        self.db = db
        definition = _definition(db, table)
        names, primary_key = _check_column(db, table, name)
        without_rowid, is_strict_blob = db.execute(
            "SELECT wr, strict AND info.type = 'BLOB'"
            " FROM pragma_table_list(?1), pragma_table_xinfo(?1) AS info"
            " WHERE info.name = ?2 COLLATE NOCASE",
            (table, name),
        ).get
        self.takes_only_blobs = bool(is_strict_blob)
        self.unquoted_table, self.unquoted_name = table, name
        self.table, self.name = quote_name(table), quote_name(name)
        self._encoding = db.pragma("encoding")

        key = primary_key if without_rowid else _rowid_alias(names) or names
        self.key_columns = list(map(quote_name, key))
        self.key = ", ".join(self.key_columns)
        # The first comparison can use the key's index. The second is exact under any collation.
        self.is_row = " AND ".join(
            f"{column} IS ?{at} AND {column} IS ?{at} COLLATE BINARY"
            for at, column in enumerate(self.key_columns, 1)
        )
        self._key_names, self._shown_names = key, primary_key or key[:1]

        # A table's own ON CONFLICT REPLACE or IGNORE would delete or skip rows without a word.
        # OR ABORT prevents that. It also overrules the clauses in triggers, so we use it only here.
        has_clause = ("on", "conflict") in pairwise(definition)
        self.update = f"UPDATE OR ABORT {self.table}" if has_clause else f"UPDATE {self.table}"

    @cached_property
    def any_blob(self) -> bytes | None:
        """A BLOB from some row, to show in which form the application stores its documents."""
        query = f"SELECT {self.name} FROM {self.table} WHERE length({self.name}) > 0 LIMIT 1"
        found: bytes | None = self.db.execute(query).get
        return found

    def row_name(self, key: Key) -> str:
        """Name a row for a message: by its primary key if it has one, or else by its rowid."""
        names, values = self._key_names, key
        if self._shown_names != names:
            shown = ", ".join(map(quote_name, self._shown_names))
            query = f"SELECT {shown} FROM {self.table} WHERE {self.is_row}"
            if found := self.db.execute(query, key).fetchall():  # A trigger may have deleted it.
                names, values = self._shown_names, found[0]
        return "row " + ", ".join(map("{}={}".format, names, map(apsw.format_sql_value, values)))

    def checked_expression(self, option: str, sql: str | None) -> str | None:
        """An option's SQL in parentheses, once it has been compiled against the table."""
        if sql is None:
            return None
        enclosed = f"({sql}\n)" if "--" in sql else f"({sql})"  # It may end in a comment.
        # By default SQLite reads a misspelt "name" as a string. Old triggers may rely on that.
        self.db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 0)
        try:
            query = f"SELECT 1 FROM {self.table} WHERE {enclosed}"
            if apsw.ext.query_info(self.db, query, ()).query_remaining:
                raise CommandError(f"{option} must be one expression")
        except apsw.SQLError as error:
            raise CommandError(f"{option}: {error}") from None
        self.db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 1)
        return enclosed

    def evaluate(self, expression: str, key: Key) -> SQLValue:
        """An expression's value for one row. If it fails, no other statement is affected."""
        query = f"SELECT {value_fields(expression)} FROM {self.table} WHERE {self.is_row}"
        found = self.db.execute(query, key).fetchall()
        return self.to_value(*found[0]) if found else None

    def to_value(self, is_text: Any, value: Any) -> SQLValue:
        """Put the two fields of `value_fields` together again."""
        if not is_text:
            return memoryview(value) if isinstance(value, bytes) else value
        text: bytes = value
        return text if self._encoding == "UTF-8" else text.decode(self._encoding, "surrogatepass")


def value_fields(expression: str) -> str:
    """SQL for whether a value is TEXT, and the value. TEXT comes as bytes, even if it is broken."""
    is_text = f"typeof({expression}) = 'text'"
    return f"{is_text}, iif({is_text}, CAST({expression} AS BLOB), {expression})"


def _definition(db: apsw.Connection, table: str) -> list[str]:
    """Return the words of a table's definition, or raise if the table cannot be patched."""
    found = db.execute(
        "SELECT list.type, sql FROM pragma_table_list(?) AS list JOIN sqlite_schema AS entry"
        " ON entry.name = list.name AND entry.type IN ('table', 'view')",
        (table,),
    ).get
    if found is None:
        raise CommandError(f"there is no table {quoted(table)}")
    kind, definition = found[0], words(found[1])
    if kind in _NOT_A_TABLE:
        raise CommandError(f"{quoted(table)} {_NOT_A_TABLE[kind]}")
    if kind == "virtual" and "fts" in definition[definition.index("using") + 1]:
        for option, sign, value in zip(definition, definition[1:], definition[2:], strict=False):
            if sign == "=" and "content".startswith(option):  # FTS5 accepts any prefix of it.
                what = "a contentless" if value in ("''", '""') else "an external-content"
                raise CommandError(
                    f"{quoted(table)} is {what} FTS table, which is only an index; "
                    "patch the table that holds its content"
                )
    return definition


def _check_column(db: apsw.Connection, table: str, name: str) -> tuple[list[str], list[str]]:
    """Raise unless the column can be written. Returns all the columns, and the primary key's."""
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
    return names, [column for column, in_key, *_ in columns if in_key]


def _rowid_alias(columns: Sequence[str]) -> list[str]:
    """A name for the rowid that no column has taken, or none."""
    taken = [column.lower() for column in columns]
    return [alias for alias in ("rowid", "_rowid_", "oid") if alias not in taken][:1]

"""The column that a migration patches: checked against the schema, and quoted for SQL."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import apsw
import apsw.ext

from ...errors import Error, quoted
from ...sql.conversions import SQLValue
from ..sql_tokens import quote_name, words
from ..terminal import CommandError

Key: TypeAlias = Sequence[Any]
"""The values that single out one row: its rowid, or else its primary key."""

ROW_FAILURES = Error, apsw.SQLError, UnicodeDecodeError
"""What a user's SQL can raise because of one row."""

_TABLE = """SELECT list.type, sql, wr, strict FROM pragma_table_list(?) AS list
    JOIN sqlite_schema AS entry ON entry.name = list.name AND entry.type IN ('table', 'view')"""
_COLUMNS = "SELECT name, pk, hidden, type, name = ?2 COLLATE NOCASE FROM pragma_table_xinfo(?1)"
_NOT_A_TABLE = {
    "view": "is a view; patch the table that it reads from",
    "shadow": "is the private store of a virtual table; patch that table",
}


class Column:
    def __init__(self, db: apsw.Connection, table: str, name: str) -> None:
        self.db = db
        without_rowid, is_strict = _check_table(db, table)
        columns: list[Any] = db.execute(_COLUMNS, (table, name)).fetchall()
        names = [column for column, *_ in columns]
        found = [(hidden, type_) for _, _, hidden, type_, is_ours in columns if is_ours]
        if not found:
            others = ", ".join(names)
            raise CommandError(f"{quoted(table)} has no column {quoted(name)}; it has {others}")
        [(hidden, type_)] = found
        if hidden:
            what = "hidden" if hidden == 1 else "generated"
            raise CommandError(f"{quoted(name)} is a {what} column; patch the one it comes from")
        self.takes_only_blobs = is_strict and type_ == "BLOB"
        self.table, self.name = quote_name(table), quote_name(name)
        self._encoding = db.pragma("encoding")

        self._keys = _key_collations(db, table, name, names, without_rowid)
        self.key_columns = list(map(quote_name, self._keys))
        self.key = ", ".join(self.key_columns)
        self.is_row = self.has_key([f"?{at + 1}" for at in range(len(self.key_columns))])
        self.shown_names = [column for column, in_key, *_ in columns if in_key] or [*self._keys]

        self.changing = [column for column, _, hidden, _, is_ours in columns if hidden or is_ours]
        """The columns that an UPDATE may change: this one, and the generated ones."""

    def has_key(self, values: list[str]) -> str:
        """SQL that finds one row. A virtual table can look its rowid up only by `=`."""
        return " AND ".join(
            f"{name} IS {value} COLLATE {quote_name(how)}" if how else f"{name} = {value}"
            for name, value, how in zip(self.key_columns, values, self._keys.values(), strict=True)
        )

    def holds(self, value: str) -> str:
        """SQL for whether the column has exactly the bytes of a value from `value_fields`."""
        return f"(CAST({self.name} AS BLOB) IS CAST({value} AS BLOB))"

    def row_name(self, key: Key) -> str:
        """Name a row for a message: by its primary key if it has one, or else by its rowid."""
        shown = ", ".join(map(quote_name, self.shown_names))
        found = self.select(shown, key)  # A trigger may have deleted the row.
        names, values = (self.shown_names, found[0]) if found else (list(self._keys), key)
        return f"row {named_values(names, values)}"

    def checked_expression(self, option: str, sql: str | None) -> str | None:
        """An option's SQL in parentheses, once it has been compiled against the table."""
        if sql is None:
            return None
        enclosed = f"({sql}\n)" if "--" in sql else f"({sql})"  # It may end in a comment.
        # By default SQLite reads a misspelt "name" as a string. We turn that off only for this
        # check, because the triggers in the schema may rely on it.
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
        found = self.select(value_fields(expression), key)
        return self.to_value(*found[0]) if found else None

    def select(self, fields: str, key: Key, condition: str = "1") -> list[Any]:
        query = f"SELECT {fields} FROM {self.table} WHERE {self.is_row} AND {condition}"
        return self.db.execute(query, key).fetchall()

    def to_value(self, is_text: Any, value: Any) -> SQLValue:
        """Put the two fields of `value_fields` together again."""
        if not is_text:
            return memoryview(value) if isinstance(value, bytes) else value
        text: bytes = value
        return text if self._encoding == "UTF-8" else text.decode(self._encoding, "surrogatepass")


def named_values(names: Sequence[str], values: Sequence[Any]) -> str:
    """For a message: `id=1, name='Ada'`."""
    return ", ".join(map("{}={}".format, names, map(apsw.format_sql_value, values)))


def value_fields(expression: str) -> str:
    """SQL for whether a value is TEXT, and the value. TEXT comes as bytes, even if it is broken."""
    is_text = f"typeof({expression}) = 'text'"
    return f"{is_text}, iif({is_text}, CAST({expression} AS BLOB), {expression})"


def _check_table(db: apsw.Connection, table: str) -> tuple[bool, bool]:
    """Whether it is WITHOUT ROWID, and whether it is STRICT."""
    found = db.execute(_TABLE, (table,)).get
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
    return bool(found[2]), bool(found[3])


def _key_collations(
    db: apsw.Connection, table: str, column: str, names: list[str], without_rowid: bool
) -> dict[str, str]:
    """The columns that single out a row, each with its collation. The rowid has none."""
    if without_rowid:
        return dict(db.execute("SELECT name, coll FROM pragma_index_xinfo(?) WHERE key", (table,)))
    for alias in "rowid", "_rowid_", "oid":
        if alias not in map(str.lower, names):
            return {alias: ""}
    others = [name for name in names if name.lower() != column.lower()]
    groups = f"SELECT 1 FROM {quote_name(table)} GROUP BY {', '.join(map(quote_name, others))}"
    if db.execute(f"{groups} HAVING count(*) > 1 LIMIT 1").get:
        raise CommandError("the columns rowid, _rowid_ and oid hide the rows' keys; rename one")
    return dict.fromkeys(others, "BINARY")

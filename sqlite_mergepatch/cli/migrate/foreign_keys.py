"""Refusing a migration that leaves an orphan, while the orphans that were there before may stay.

SQLite's own count of violations cannot tell the two apart. It rises when an old orphan is written,
and falls when one is mended, which could hide a new one. So we list the orphans, before and after.
"""

import json
from typing import NamedTuple

import apsw

from ...errors import quoted
from ..sql_tokens import quote_name
from ..terminal import CommandError
from .column import named_values
from .reach import Reach

# A foreign key that names no columns of its parent means the parent's primary key.
_FOREIGN_KEYS = """
    SELECT parent.name, json_group_array("from"), json_group_array(coalesce("to",
        (SELECT name FROM pragma_table_info(parent.name) WHERE pk = seq + 1))), on_update, on_delete
    FROM pragma_foreign_key_list(?) JOIN sqlite_schema AS parent
        ON parent.name = "table" COLLATE NOCASE AND parent.type = 'table'
    GROUP BY id
"""
_PRIMARY_KEY = "SELECT name FROM pragma_table_info(?) WHERE pk ORDER BY pk"


class _ForeignKey(NamedTuple):
    child: str
    row_key: list[str]
    columns: list[str]
    parent: str
    parent_columns: list[str]
    may_restrict: bool

    def orphans(self) -> str:
        """A query for the key and the foreign key of each row that has no parent."""
        # A unary plus takes away the affinity of the child's column. The parent's column then
        # decides how the values compare, as it does in SQLite's own check.
        row_key, values = (
            [f"+child.{quote_name(name)}" for name in names]
            for names in (self.row_key, self.columns)
        )
        is_parent = " AND ".join(
            f"parent.{quote_name(name)} = {value}"
            for name, value in zip(self.parent_columns, values, strict=True)
        )
        return (
            f"SELECT {', '.join(row_key + values)} FROM {quote_name(self.child)} AS child"
            f" WHERE {' AND '.join(f'{value} IS NOT NULL' for value in values)} AND NOT EXISTS"
            f" (SELECT 1 FROM {quote_name(self.parent)} AS parent WHERE {is_parent})"
        )


class ForeignKeys:
    def __init__(self, db: apsw.Connection, reach: Reach) -> None:
        """Note the orphans that there are. Call this before anything is written."""
        self._db = db
        self._watched: dict[str, _ForeignKey] = {}
        """Each foreign key that may break, by the temporary table that has its old orphans."""
        keys = _at_risk(db, reach) if db.pragma("foreign_keys") else []
        for at, key in enumerate(keys):
            table = f'temp."orphans {at} found by migrate"'
            try:
                db.execute(f"CREATE TABLE {table} AS {key.orphans()}")
            except apsw.SQLError:  # The key does not fit its parent, so the UPDATE cannot use it.
                continue
            self._watched[table] = key
        # We defer the checks, because a later row may satisfy a foreign key. But deferring also
        # turns RESTRICT off, so we do not defer where RESTRICT could apply.
        db.pragma("defer_foreign_keys", not any(key.may_restrict for key in keys))

    def check(self) -> None:
        """Raise if there is a new orphan. Call this after everything is written."""
        db, had_orphans = self._db, False
        for table, key in self._watched.items():
            for found in db.execute(f"{key.orphans()} EXCEPT SELECT * FROM {table} LIMIT 1"):
                row = named_values(key.row_key, found[: len(key.row_key)])
                values = named_values(key.columns, found[len(key.row_key) :])
                raise CommandError(
                    f"{quoted(key.parent)} would have no row to match {values} in "
                    f"{quoted(key.child)}, row {row}: FOREIGN KEY constraint failed"
                )
            had_orphans |= bool(db.execute(f"SELECT 1 FROM {table} LIMIT 1").get)
        if had_orphans:
            db.pragma("defer_foreign_keys", False)  # This clears SQLite's count.


def _at_risk(db: apsw.Connection, reach: Reach) -> list[_ForeignKey]:
    """To check a foreign key, SQLite must write one of its tables and at least read the other."""
    found = []
    for child in sorted(reach.read_or_written):
        row_key = [name for (name,) in db.execute(_PRIMARY_KEY, (child,))] or ["rowid"]
        for parent, ours, theirs, on_update, on_delete in db.execute(_FOREIGN_KEYS, (child,)):
            columns, parent_columns = json.loads(ours), json.loads(theirs)
            is_touched = parent in reach.read_or_written and {child, parent} & {*reach.written}
            if is_touched and None not in parent_columns:
                may_restrict = (on_update == "RESTRICT" and parent in reach.written) or (
                    on_delete == "RESTRICT" and reach.has_side_effect_on(parent)
                )
                found.append(
                    _ForeignKey(child, row_key, columns, parent, parent_columns, may_restrict)
                )
    return found

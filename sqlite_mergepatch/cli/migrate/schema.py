"""What the schema computes and stores, which the application's SQLite may compute differently.

As text, a REAL has 15 digits in 3.40 and 17 in ours, and even round() differs. An index entry that
one of them writes is then "malformed" to the other. See sqlite.org/staleexpridx.html.

We cannot know the application's version. The file's header names a version that has written it,
but a commit in WAL mode seldom updates that.
"""

import re

import apsw

from ...errors import quoted
from ..sql_tokens import quote_name, quote_name_if_needed
from ..terminal import CommandError
from .column import Column
from .constraints import has_computed_constraint, update_of
from .extractions import is_safe_extraction
from .reach import Reach

# A column's `hidden` is 2 if it is virtual, and 3 if it is stored. An expression's `cid` is -2.
_COMPUTED_INDEXES = """
    SELECT list.name, ?1 FROM pragma_index_list(?1) AS list
    WHERE list.partial OR EXISTS (
        SELECT 1 FROM pragma_index_xinfo(list.name) AS part
        WHERE part.cid = -2 OR part.cid IN (SELECT cid FROM pragma_table_xinfo(?1) WHERE hidden > 1)
    ) ORDER BY list.name
"""
_STORED_COLUMNS = "SELECT name FROM pragma_table_xinfo(?) WHERE hidden = 3"
_A_PLAIN_COLUMN = "SELECT name FROM pragma_table_xinfo(?) WHERE NOT hidden ORDER BY pk LIMIT 1"


class Schema:
    def __init__(self, column: Column, reach: Reach) -> None:
        """Raise if our SQLite disagrees with what an index holds."""
        self._column, self._reach, self._db = column, reach, column.db
        found = self._db.executemany(_COMPUTED_INDEXES, zip(reach.written))
        self._indexes: dict[str, str] = dict(found)
        """The table of each index that is partial, or holds computed values."""
        self._other_writer = _other_writer(self._db)
        self._is_checked = self._check_indexes()

    def notices(self) -> list[str]:
        """What to do in the application after the migration, in order. The plan must be stored."""
        stored = {table: self._stored_columns(table) for table in self._reach.written}
        lines = []
        for index, table in self._indexes.items():
            # An UPDATE computes every stored column anew, even if it leaves the column's index.
            is_reached = index in self._reach.written_indexes or stored[table]
            if is_reached and not self._is_safe(index, table):
                lines.append(self._notice(f"the index {quoted(index)}", self._reindex(index)))
        for table, names in stored.items():
            if names:
                columns = " and ".join(f"the column {quoted(name)}" for name in names)
                subject = f"the table {quoted(table)}, in {columns},"
                lines.append(self._notice(subject, self._recompute(table)))
        for table in self._reach.written:
            if has_computed_constraint(self._db, table, self._reach.changing(table)):
                check = f"PRAGMA integrity_check({quote_name_if_needed(table)});"
                lines.append(self._notice(f"a constraint of {quoted(table)}", check))
        for name in self._reach.computing_triggers:
            lines.append(self._notice(f"the trigger {quoted(name)}", None))
        return lines

    def _notice(self, subject: str, statements: str | None) -> str:
        cure = f"run this in the application: {statements}" if statements else "check what it wrote"
        return (
            f"{subject} gets values from our SQLite, and the application's may compute others"
            f"{self._other_writer}; after the migration, {cure}"
        )

    def _is_safe(self, index: str, table: str) -> bool:
        # What a trigger or a cascade writes is not in the plan, so we cannot look at it.
        can_tell = self._is_checked and not self._reach.has_side_effect_on(table)
        return can_tell and is_safe_extraction(self._column, table, index)

    def _stored_columns(self, table: str) -> list[str]:
        return [name for (name,) in self._db.execute(_STORED_COLUMNS, (table,))]

    def _recompute(self, table: str) -> str:
        plain = quote_name_if_needed(self._db.execute(_A_PLAIN_COLUMN, (table,)).get)
        verb = update_of(self._db, table, changing=None)
        update = f"{verb} {quote_name_if_needed(table)} SET {plain} = {plain};"
        # SQLite updates only the indexes that depend on the column which is set.
        return f"{update} {self._reindex(table)}" if table in self._indexes.values() else update

    def _reindex(self, name: str) -> str:
        query = "SELECT 1 FROM pragma_collation_list WHERE name = ? COLLATE NOCASE"
        is_also_collation = self._db.execute(query, (name,)).get
        return f"REINDEX {'main.' if is_also_collation else ''}{quote_name_if_needed(name)};"

    def _check_indexes(self) -> bool:
        """False if they cannot be checked, since one that we leave alone needs an extension."""
        db, tables = self._db, set(self._indexes.values())
        checks = (f"PRAGMA integrity_check({quote_name(table)})" for table in tables)
        # SQLite stops at 100 faults, and failed CHECK constraints could fill those.
        db.pragma("ignore_check_constraints", True)
        try:
            faults = [str(line) for (line,) in db.execute(";".join(checks))]
        except apsw.SQLError:
            return False
        finally:
            db.pragma("ignore_check_constraints", False)
        for index in self._indexes:
            if any(re.search(rf"\bindex {re.escape(index)}(?!\S)", fault) for fault in faults):
                raise CommandError(
                    f"our SQLite {apsw.sqlite_lib_version()} disagrees with what the index "
                    f"{quoted(index)} holds, and writing could corrupt it{self._other_writer}; "
                    "run the UPDATE in the application's own SQLite, with the extension "
                    "(sqlite-mergepatch --extension), or REINDEX there if it finds the index "
                    "damaged too"
                )
        return True


def _other_writer(db: apsw.Connection) -> str:
    """For a message: the version in the header, unless it is ours, which would prove nothing."""
    # We read through SQLite, since closing a file of our own would release SQLite's locks on it.
    number = int.from_bytes(db.read("main", 0, 96, 4)[1])  # Bytes 96 to 99 of the file's header.
    version = f"{number // 1_000_000}.{number // 1_000 % 1_000}.{number % 1_000}"
    return f" (SQLite {version} has written this file)" * (version != apsw.sqlite_lib_version())

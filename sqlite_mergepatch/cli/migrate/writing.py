"""The later steps of a migration: keeping its changes in a temporary table, and writing them."""

from collections.abc import Iterable, Iterator

import apsw
import apsw.ext

from ..terminal import CommandError
from .column import ROW_FAILURES, Column, Key
from .plan import Change, Planner

_PLAN = 'temp."changes planned by migrate"'


def reach(column: Column) -> tuple[list[str], list[str]]:
    """The tables that an UPDATE of the column can write, and the triggers that call functions."""
    try:
        found = apsw.ext.query_info(column.db, f"{column.update} = NULL", (), actions=True)
    except apsw.SQLError as error:
        is_missing = any(word in str(error) for word in ("function", "collation", "module"))
        cure = " (if an extension supplies it, pass --load FILE)" * is_missing
        raise CommandError(f"the table cannot be updated: {error}{cure}") from None
    writes = apsw.SQLITE_INSERT, apsw.SQLITE_UPDATE, apsw.SQLITE_DELETE
    tables = {str(act.table_name) for act in found.actions or [] if act.action in writes}
    triggers = {act.trigger_or_view or "" for act in found.actions or [] if act.function_name}
    return sorted(tables), sorted(triggers - {""})


def store(column: Column, changes: Iterable[Change]) -> Iterable[Change]:
    """Put all the changes on disk, and give them back from there one at a time."""
    width = len(column.key_columns) + 3
    column.db.execute(f"CREATE TABLE {_PLAN} ({', '.join(f'c{at}' for at in range(width))})")
    column.db.executemany(f"INSERT INTO {_PLAN} VALUES ({', '.join('?' * width)})", changes)
    return column.db.execute(f"SELECT * FROM {_PLAN} ORDER BY rowid")


def write(planner: Planner, changes: Iterable[Change]) -> None:
    """Write each row that still holds its old value. The planner reconsiders the others."""
    column = planner.column
    db, width = column.db, len(column.key_columns)
    is_as_planned = f"{column.is_row} AND {column.holds(f'?{width + 2}')}"
    # A later row may satisfy a foreign key, so the row that broke one is only a suspect.
    db.pragma("defer_foreign_keys", True)
    suspect: Key = ()
    change: Change = ()
    violations = 0

    def in_turn() -> Iterator[Change]:
        """APSW writes each change that this yields, and only then lets it go on."""
        nonlocal change, suspect, violations
        for change in changes:
            yield change
            for anew in [] if db.changes() else planner.reconsider(change):
                yield anew
                if not db.changes():
                    planner.reconsider(anew)
            before, violations = violations, db.status(apsw.SQLITE_DBSTATUS_DEFERRED_FKS)[0]
            if violations and not before:
                suspect = change[:width]

    try:
        db.executemany(f"{column.update} = ?{width + 3} WHERE {is_as_planned}", in_turn())
    except (*ROW_FAILURES, apsw.ConstraintError) as error:
        raise CommandError(f"{column.row_name(change[:width])}: {error}") from None
    # Mending a row that was already an orphan lowers SQLite's count too, and could hide a new one.
    if suspect and (violations or db.execute("SELECT 1 FROM pragma_foreign_key_check LIMIT 1").get):
        raise CommandError(f"{column.row_name(suspect)}: FOREIGN KEY constraint failed")

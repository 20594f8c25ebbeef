"""The later steps of a migration: keeping its changes in a temporary table, and writing them."""

from collections.abc import Iterable, Iterator

import apsw

from ..terminal import CommandError
from .column import ROW_FAILURES, Column
from .constraints import update_of
from .plan import Change, Planner
from .reach import Reach

_PLAN = 'temp."changes planned by migrate"'
NEW_VALUES = f"SELECT new AS doc FROM {_PLAN}"

_OVERRULED = (
    " (since the table has ON CONFLICT, migrate stops at every conflict, in triggers too; "
    "a plain UPDATE in the shell would obey those clauses)"
)


def store(column: Column, changes: Iterable[Change]) -> None:
    """Put all the changes on disk."""
    fields = [*(f"key{at}" for at in range(len(column.key_columns))), "is_replaced", "old", "new"]
    column.db.execute(f"CREATE TABLE {_PLAN} ({', '.join(fields)})")
    column.db.executemany(f"INSERT INTO {_PLAN} VALUES ({', '.join('?' * len(fields))})", changes)


def stored_changes(column: Column) -> Iterable[Change]:
    return column.db.execute(f"SELECT * FROM {_PLAN} ORDER BY rowid")


def write(planner: Planner, reach: Reach, changes: Iterable[Change]) -> None:
    """Write each row that still holds its old value. The planner reconsiders the others."""
    column = planner.column
    db, width = column.db, len(column.key_columns)
    is_as_planned = f"{column.is_row} AND {column.holds(f'?{width + 2}')}"
    verb = update_of(db, reach.table, reach.changing(reach.table))
    update = f"{verb} {column.table} SET {column.name} = ?{width + 3} WHERE {is_as_planned}"
    change: Change = ()

    def in_turn() -> Iterator[Change]:
        """APSW writes each change that this yields, and only then lets it go on."""
        nonlocal change
        for change in changes:
            yield change
            for anew in [] if db.changes() else planner.reconsider(change):
                yield anew
                if not db.changes():
                    planner.reconsider(anew)

    try:
        db.executemany(update, in_turn())
    except (*ROW_FAILURES, apsw.ConstraintError) as error:
        may_be_overruled = verb != "UPDATE" and reach.side_effects
        why = _OVERRULED if may_be_overruled and isinstance(error, apsw.ConstraintError) else ""
        raise CommandError(f"{column.row_name(change[:width])}: {error}{why}") from None

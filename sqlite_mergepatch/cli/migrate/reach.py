"""What an UPDATE of the column can touch. SQLite tells us as it compiles one."""

from contextlib import suppress
from typing import Any, NamedTuple

import apsw
import apsw.ext

from ...errors import quoted
from ..sql_tokens import words
from ..terminal import CommandError
from .column import Column

_VERBS = {
    apsw.SQLITE_INSERT: "insert into",
    apsw.SQLITE_UPDATE: "update",
    apsw.SQLITE_DELETE: "delete from",
}

# As a virtual table connects, it may compile statements for its own store and for the schema.
_USERS_TABLES = """SELECT name FROM pragma_table_list
    WHERE schema = 'main' AND type <> 'shadow' AND name NOT LIKE 'sqlite^_%' ESCAPE '^'"""


class SideEffect(NamedTuple):
    trigger: str | None
    """None stands for the cascade of a foreign key."""
    verb: str
    table: str


class Reach:
    def __init__(self, column: Column) -> None:
        self._column, db = column, column.db
        program = _compiled(column)
        tables = {name for (name,) in db.execute(_USERS_TABLES)}
        actions = [act for act in program.actions if act.table_name in tables]
        own, *others = [act for act in actions if act.action in _VERBS]
        self.table: str = own.table_name
        """The table that is patched, as the schema spells it."""
        effects = (SideEffect(x.trigger_or_view, _VERBS[x.action], x.table_name) for x in others)
        self.side_effects = list(dict.fromkeys(effects))
        self.written = sorted({self.table, *(effect.table for effect in self.side_effects)})
        self.read_or_written = {act.table_name for act in actions}
        pages = {step.p2 for step in program.explain if step.opcode == "OpenWrite"}
        indexes = db.execute("SELECT name, rootpage FROM sqlite_schema WHERE type = 'index'")
        self.written_indexes = {name for name, page in indexes if page in pages}
        self.computing_triggers = self._computing_triggers(program.actions)

    def has_side_effect_on(self, table: str) -> bool:
        return any(effect.table == table for effect in self.side_effects)

    def changing(self, table: str) -> list[str] | None:
        """The columns of a written table that may change. None means all of them."""
        return None if self.has_side_effect_on(table) else self._column.changing

    def notices(self) -> list[str]:
        """A line for each way in which the migration can write more than its column."""
        return [
            f"the trigger {quoted(trigger)} can {verb} {quoted(table)}"
            if trigger is not None
            else f"a foreign key's cascade can {verb} {quoted(table)}; if the application leaves "
            "foreign keys off, pass --no-foreign-keys"
            for trigger, verb, table in self.side_effects
        ]

    def _computing_triggers(self, actions: list[Any]) -> list[str]:
        """Those that call a function, or turn a number into text or back."""
        query = "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'"
        definitions: dict[str, str] = dict(self._column.db.execute(query))
        reached, calling = [], set()
        for act in actions:
            if act.trigger_or_view in definitions:
                reached.append(act.trigger_or_view)
            # A call in a view or a WITH clause comes under that name, and not the trigger's.
            if act.function_name and reached:
                calling.add(reached[-1])
        converting = {name for name in set(reached) if {"|", "cast"} & {*words(definitions[name])}}
        return sorted(calling | converting)


def _update(column: Column) -> str:
    return f"UPDATE {column.table} SET {column.name} = NULL"


def _compiled(column: Column) -> Any:
    try:
        return apsw.ext.query_info(column.db, _update(column), (), actions=True, explain=True)
    except apsw.SQLError as error:
        if _compiles_without_foreign_keys(column):
            cure = " (if the application leaves foreign keys off, pass --no-foreign-keys)"
        elif any(word in str(error) for word in ("function", "collation", "module")):
            cure = " (if an extension supplies it, pass --load FILE)"
        else:
            cure = ""
        raise CommandError(f"the table cannot be updated: {error}{cure}") from None


def _compiles_without_foreign_keys(column: Column) -> bool:
    """This leaves foreign keys off, so call it only when the migration has failed."""
    column.db.config(apsw.SQLITE_DBCONFIG_ENABLE_FKEY, 0)  # The pragma is ignored in a transaction.
    with suppress(apsw.SQLError):
        apsw.ext.query_info(column.db, _update(column), ())
        return True
    return False

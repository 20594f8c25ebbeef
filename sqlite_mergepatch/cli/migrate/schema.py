"""Checking that our SQLite computes what the schema stores as the application's SQLite does.

Versions differ: as text, a REAL has 15 digits in 3.40 and 17 in ours. An index entry that one of
them writes is then "malformed" to the other. See sqlite.org/staleexpridx.html.
"""

import re
from typing import Any

import apsw

from ...errors import quoted
from ..sql_tokens import quote_name
from ..terminal import CommandError

# A column's `hidden` is 2 or 3 if it is generated. An index's `cid` is -2 for an expression.
_COMPUTED = """
    SELECT 'index', list.name, ?1 FROM pragma_index_list(?1) AS list
    WHERE list.partial OR EXISTS (
        SELECT 1 FROM pragma_index_xinfo(list.name) AS part
        WHERE part.cid = -2 OR part.cid IN (SELECT cid FROM pragma_table_xinfo(?1) WHERE hidden > 1)
    ) UNION ALL SELECT 'column', name, ?1 FROM pragma_table_xinfo(?1) WHERE hidden = 3
"""


def check_schema(db: apsw.Connection, tables: list[str], triggers: list[str]) -> str | None:
    """Raise if our SQLite disagrees with an index. Returns advice to print afterwards, if any."""
    computed: list[Any] = db.executemany(_COMPUTED, zip(tables)).fetchall()
    computed += [("trigger", name, None) for name in triggers]
    indexes = {name: table for kind, name, table in computed if kind == "index"}
    ours, theirs = apsw.sqlite_lib_version(), _last_writer(db)
    names = ", ".join(f"the {kind} {quoted(name)}" for kind, name, _ in computed)
    cure = " (PRAGMA integrity_check, and REINDEX if that fails)" * bool(indexes)
    advice = f"after your last migration, check {names} with the application's SQLite{cure}"
    checks = (f"PRAGMA integrity_check({quote_name(table)})" for table in set(indexes.values()))
    # SQLite stops at 100 faults, and failed CHECK constraints could fill those.
    db.pragma("ignore_check_constraints", True)
    try:
        faults = [str(line) for (line,) in db.execute(";".join(checks))]
    except apsw.SQLError as error:  # An index that the UPDATE leaves alone needs an extension.
        return f"{advice}, because we could not check it: {error}"
    finally:
        db.pragma("ignore_check_constraints", False)
    for index in indexes:
        if any(re.search(rf"\bindex {re.escape(index)}(?!\S)", fault) for fault in faults):
            raise CommandError(
                f"our SQLite {ours} disagrees with what the index {quoted(index)} holds, and "
                f"writing could corrupt it (the last writer was SQLite {theirs}); run the UPDATE "
                "in the application's own SQLite, with the extension (sqlite-mergepatch "
                "--extension), or REINDEX there if it finds the index damaged too"
            )
    cause = f"SQLite {theirs} last wrote this database, and our {ours} may compute other values"
    return f"{advice}, because {cause}" if computed and ours != theirs else None


def _last_writer(db: apsw.Connection) -> str:
    """Read through SQLite, since closing a file of our own would release SQLite's locks on it."""
    number = int.from_bytes(db.read("main", 0, 96, 4)[1])  # Bytes 96 to 99 of the file's header.
    return f"{number // 1_000_000}.{number // 1_000 % 1_000}.{number % 1_000}"

"""`sqlite-mergepatch migrate`: its command line, its transaction and its report."""

import argparse
import os
import sys
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import cast

import apsw
import apsw.ext
from tqdm import tqdm

from ... import text
from ...engine.merge import read_patch
from ...engine.operations import read_operations
from ...engine.options import read_options
from ...engine.reader import read
from ...errors import quoted
from ...sql.functions import FUNCTIONS
from ...sql.portable import Portable
from ...sql.registration import register
from ...sql.values import SQLValue
from ..terminal import CommandError, Parser, allow_interrupts, one_line
from .column import Column
from .migration import Migration
from .patch_source import checked, patch_text

_BUSY_PAUSE = 0.05

_MODES: dict[str, tuple[str, Callable[[str], object]]] = {
    "merge": ("json_merge_patch", read_patch),
    "preserve": ("json_merge_preserve", read),
    "json-patch": ("json_apply_patch", read_operations),
}


def main(arguments: list[str]) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.options is not None and options.mode != "merge":
        parser.error("--options goes only with --mode merge")
    patch = _patcher(options)
    db = _open(options.db, options.timeout)
    try:
        db.execute("BEGIN" if options.dry_run else "BEGIN IMMEDIATE")
        migration = Migration(Column(db, options.table, options.column), patch)
        where = f"({options.where}\n)"  # It may end in a comment.
        count = f"SELECT count(*) FROM {migration.column.table} WHERE {where}"
        _check_where(db, count)
        total = db.execute(count).get if sys.stderr.isatty() else None
        with tqdm(total=total, unit=" rows", disable=None, leave=False) as progress:
            migration.on_row = progress.update
            migration.run(db, where, options.dry_run)
        db.execute("ROLLBACK" if options.dry_run else "COMMIT")
    except apsw.BusyError:
        raise CommandError(
            f"the database was still busy after {options.timeout:g} s (see --timeout); "
            "no row was changed"
        ) from None
    except (CommandError, apsw.Error) as error:
        raise CommandError(f"{error}; no row was changed") from None
    finally:
        db.close()  # Rolls back what was not committed.
    for name, old, new in migration.sample:
        print(one_line(f"{name}: {text.diff(old, new)}"))
    counts = f"{migration.changed} changed, {migration.unchanged} unchanged, {migration.null} NULL"
    print(counts + (" (dry run: nothing was written)" if options.dry_run else ""))
    return 0


def _patcher(options: argparse.Namespace) -> Callable[[SQLValue], str]:
    """The SQL function of the mode, with the patch and options checked and bound."""
    name, check = _MODES[options.mode]
    leading = []
    if options.options is not None:
        name, leading = "json_merge_patch_with", [options.options]
        checked("--options", read_options, options.options)
    patch = patch_text(options.patch)
    checked("the patch", check, patch)
    function = Portable(apsw.Connection("")).adapt(name, FUNCTIONS[name].build(name))
    return lambda value: cast(str, function(*leading, value, patch))  # Nothing here is NULL.


def _open(path: str, timeout: float) -> apsw.Connection:
    if not Path(path).is_file():
        raise CommandError(f"there is no database {quoted(path)}")
    db = apsw.Connection(os.path.abspath(path), flags=apsw.SQLITE_OPEN_READWRITE)
    register(db)  # The schema and --where may use the functions.
    allow_interrupts(db)
    db.set_busy_handler(partial(_wait, timeout))
    return db


def _wait(timeout: float, tries: int) -> bool:
    """SQLite's own busy timeout would not see Ctrl-C."""
    if tries * _BUSY_PAUSE >= timeout:
        return False
    time.sleep(_BUSY_PAUSE)
    return True


def _check_where(db: apsw.Connection, query: str) -> None:
    """Compile the query without running it. A misspelt "name" must not pass for a string."""
    db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 0)
    try:
        if apsw.ext.query_info(db, query, ()).query_remaining:
            raise CommandError("--where must be one expression")
    except apsw.SQLError as error:
        raise CommandError(f"--where: {error}") from None
    db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 1)  # Old triggers may need it.


def _parser() -> Parser:
    parser = Parser(
        prog="sqlite-mergepatch migrate",
        description="Patch a JSON column in one transaction: every row, or on any failure none. "
        "Rows that would stay equal are not written, NULL stays NULL, and JSONB stays JSONB.",
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("db", metavar="DB", help="an existing database file")
    add("table", metavar="TABLE")
    add("column", metavar="COLUMN")
    add("patch", metavar="PATCH", help="JSON, the name of a file, or - for standard input")
    add("--where", metavar="SQL", default="1", help="patch only the rows where this holds")
    add("--mode", choices=_MODES, default="merge", help="RFC 7396 (default), lossless, or RFC 6902")
    add("--options", metavar="JSON", help="the options of json_merge_patch_with")
    add("--dry-run", action="store_true", help="write nothing; show the first changes and counts")
    add("--timeout", metavar="SECONDS", type=float, default=30, help="wait this long if busy (30)")
    return parser

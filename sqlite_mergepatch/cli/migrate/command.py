"""`sqlite-mergepatch migrate`: its command line, its transaction and its report."""

import argparse
import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext, suppress
from functools import partial
from pathlib import Path

import apsw
import apsw.ext

from ... import text
from ...errors import Error, quoted
from ...sql.registration import register
from ..terminal import CommandError, Parser, allow_interrupts, one_line, report
from . import backup
from .bad_rows import BadRows
from .column import Column
from .migration import Migration
from .patch import MODES, Patch
from .patch_source import patch_text

_BUSY_PAUSE = 0.05


def main(arguments: list[str]) -> int:
    parser = _parser()
    options = parser.parse_args(arguments)
    if options.options is not None and options.mode != "merge":
        parser.error("--options goes only with --mode merge")
    patch = Patch(patch_text(options.patch), options.mode, options.options, options.allow_replace)
    with closing(_open(options.db, options.timeout)) as db:  # Rolls back what was not committed.
        try:
            migration = _migrate(db, patch, options)
        except apsw.BusyError:
            raise CommandError(
                f"the database was still busy after {options.timeout:g} s (see --timeout); "
                "no row was changed"
            ) from None
        except (CommandError, apsw.Error) as error:
            raise CommandError(f"{error}; no row was changed") from None
    _report(migration, options)
    return 0


def _migrate(db: apsw.Connection, patch: Patch, options: argparse.Namespace) -> Migration:
    if options.backup is not None:
        backup.check_name(db, options.backup)
    db.execute("BEGIN" if options.dry_run else "BEGIN IMMEDIATE")
    column = Column(db, options.table, options.column)
    where = _expression(db, column, "--where", options.where)
    source = _expression(db, column, "--source", options.source)
    bad = BadRows(column, skip=options.skip_bad, name_all=options.dry_run)
    migration = Migration(db, column, patch, bad, source)
    copies = options.backup is not None and not options.dry_run
    copy = backup.backed_up(db, options.backup) if copies else nullcontext()
    with copy, _progress(migration, where):
        migration.run(where, options.dry_run)
    db.execute("ROLLBACK" if options.dry_run else "COMMIT")
    return migration


@contextmanager
def _progress(migration: Migration, where: str | None) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm  # It is slow to import.

    total = None
    with suppress(apsw.SQLError, Error):  # The migration will name the row.
        count = f"SELECT count(*) FROM {migration.column.table} WHERE {where or 1}"
        total = migration.db.execute(count).get
    with tqdm(total=total, unit=" rows", leave=False) as bar:
        migration.on_row = bar.update
        migration.bad.before_line = bar.clear
        yield


def _report(migration: Migration, options: argparse.Namespace) -> None:
    for name, old, new in migration.sample:
        print(one_line(f"{name}: {text.diff(old, new)}"))
    if migration.replaced:
        verb = "would replace" if options.dry_run else "replaced"
        bound = "" if migration.replaced_is_exact else "at most "
        rows = f"{bound}{migration.replaced} row{'s' * (migration.replaced != 1)}"
        report(f"the patch is not an object, so it {verb} {rows} whole")
    counts = f"{migration.changed} changed, {migration.unchanged} unchanged, {migration.null} NULL"
    if options.skip_bad:
        counts += f", {migration.bad.count} skipped"
    print(counts + (" (dry run: nothing was written)" if options.dry_run else ""))


def _open(path: str, timeout: float) -> apsw.Connection:
    if not Path(path).is_file():
        raise CommandError(f"there is no database {quoted(path)}")
    db = apsw.Connection(os.path.abspath(path), flags=apsw.SQLITE_OPEN_READWRITE)
    register(db)  # The schema and --where may use the functions.
    db.pragma("foreign_keys", True)
    allow_interrupts(db)
    db.set_busy_handler(partial(_wait, timeout))
    return db


def _wait(timeout: float, tries: int) -> bool:
    """SQLite's own busy timeout would not see Ctrl-C."""
    if tries * _BUSY_PAUSE >= timeout:
        return False
    time.sleep(_BUSY_PAUSE)
    return True


def _expression(db: apsw.Connection, column: Column, option: str, sql: str | None) -> str | None:
    """An option's SQL, compiled but not run. A misspelt "name" must not pass for a string."""
    if sql is None:
        return None
    enclosed = f"({sql}\n)"  # It may end in a comment.
    db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 0)
    try:
        query = f"SELECT 1 FROM {column.table} WHERE {enclosed}"
        if apsw.ext.query_info(db, query, ()).query_remaining:
            raise CommandError(f"{option} must be one expression")
    except apsw.SQLError as error:
        raise CommandError(f"{option}: {error}") from None
    db.config(apsw.SQLITE_DBCONFIG_DQS_DML, 1)  # Old triggers may need it.
    return enclosed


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
    add("--where", metavar="SQL", help="patch only the rows where this holds")
    add("--mode", choices=MODES, default="merge", help="RFC 7396 (default), lossless, or RFC 6902")
    add("--options", metavar="JSON", help="the options of json_merge_patch_with")
    add("--source", metavar="SQL", help="patch this expression in place of the column")
    add("--dry-run", action="store_true", help="write nothing; show changes, bad rows and counts")
    add("--skip-bad", action="store_true", help="name bad rows, leave them, and patch the rest")
    add("--allow-replace", action="store_true", help="let a merge patch throw content away")
    add("--backup", metavar="FILE", help="first copy the database to this new file")
    add("--timeout", metavar="SECONDS", type=float, default=30, help="wait this long if busy (30)")
    return parser

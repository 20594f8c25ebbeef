"""`sqlite-mergepatch migrate`: the order of its steps, its transaction and its report."""

import argparse
import os
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial

import apsw

from ...errors import quoted
from ...sql.registration import register
from ..terminal import CommandError, allow_interrupts, report
from . import backup
from .arguments import parse
from .bad_rows import BadRows
from .column import Column
from .indexes import check_indexes
from .migration import Migration
from .patch import Patch
from .patch_source import patch_text
from .preview import Preview
from .selection import select_rows

_BUSY_PAUSE = 0.05

# After one of these, we cannot be sure that SQLite was able to roll back.
_STORAGE_ERRORS = apsw.IOError, apsw.FullError, apsw.CorruptError


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    patch = Patch(patch_text(options.patch), options.mode, options.options, options.allow_replace)
    db = _open(options)
    try:
        with closing(db):  # Closing rolls back whatever was not committed.
            migration, advice = _migrate(db, patch, options)
    except apsw.BusyError:
        raise CommandError(
            f"the database was still busy after {options.timeout:g} s (see --timeout); "
            "no row was changed"
        ) from None
    except _STORAGE_ERRORS as error:
        raise CommandError(
            f"{error}; the migration did not finish{_files_to_keep(options)}"
        ) from None
    except (CommandError, apsw.Error) as error:
        raise CommandError(f"{error}; no row was changed") from None
    except UnicodeDecodeError:
        raise CommandError("a key or a text is not valid Unicode; no row was changed") from None
    _report(migration, advice)
    return 0


def _migrate(
    db: apsw.Connection, patch: Patch, options: argparse.Namespace
) -> tuple[Migration, str | None]:
    if options.backup is not None:
        backup.check_name(db, options.backup)
    db.execute("BEGIN" if options.dry_run else "BEGIN IMMEDIATE")
    column = Column(db, options.table, options.column)
    where = column.checked_expression("--where", options.where)
    source = column.checked_expression("--source", options.source)
    bad = BadRows(column, source, skip=options.skip_bad, name_all=options.dry_run)
    migration = Migration(column, patch, source, bad, Preview(column) if options.dry_run else None)
    migration.check_update_compiles()
    advice = check_indexes(column)
    is_selected = select_rows(column, where, bad) if where else "1"

    makes_backup = options.backup is not None and not options.dry_run
    if makes_backup:
        backup.write(db, options.backup)
    has_begun_commit = False
    try:
        with _progress(migration, is_selected):
            migration.run(is_selected)
        has_begun_commit = True
        db.execute("ROLLBACK" if options.dry_run else "COMMIT")
    except BaseException as error:
        # If the database is certainly as it was, the backup would only block the next try.
        is_as_it_was = db.in_transaction or not has_begun_commit
        if makes_backup and is_as_it_was and not isinstance(error, _STORAGE_ERRORS):
            os.remove(options.backup)
        raise
    return migration, advice


def _open(options: argparse.Namespace) -> apsw.Connection:
    if not os.path.isfile(options.db):
        raise CommandError(f"there is no database {quoted(options.db)}")
    db = apsw.Connection(os.path.abspath(options.db), flags=apsw.SQLITE_OPEN_READWRITE)
    register(db)  # The schema, --where and --source may use the functions.
    db.pragma("foreign_keys", True)
    allow_interrupts(db)
    db.set_busy_handler(partial(_wait, options.timeout))
    for path in options.load:
        _load(db, path)
    return db


def _load(db: apsw.Connection, path: str) -> None:
    # This lets us load an extension, but leaves load_extension() in SQL turned off.
    db.config(apsw.SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 1)
    try:  # Given a bare name, the system would search its own folders and not the current one.
        db.load_extension(os.path.abspath(path))
    except apsw.Error as error:
        raise CommandError(f"--load: cannot load {quoted(path)}: {error}") from None


def _wait(timeout: float, tries: int) -> bool:
    """Wait in Python, because SQLite's own busy timeout would not see Ctrl-C."""
    if tries * _BUSY_PAUSE >= timeout:
        return False
    time.sleep(_BUSY_PAUSE)
    return True


@contextmanager
def _progress(migration: Migration, is_selected: str) -> Iterator[None]:
    if not sys.stderr.isatty():
        yield
        return
    from tqdm import tqdm  # It is slow to import, so scripts go without it.

    count = f"SELECT count(*) FROM {migration.column.table} WHERE {is_selected}"
    with tqdm(total=migration.db.execute(count).get, unit=" rows", leave=False) as bar:
        migration.on_row = bar.update
        migration.bad.before_line = bar.clear
        yield


def _files_to_keep(options: argparse.Namespace) -> str:
    advice = ""
    for end in "-journal", "-wal":
        if os.path.exists(journal := os.path.realpath(options.db) + end):
            advice += f"; keep {quoted(journal)} beside the database, which needs it to recover"
    if options.backup is not None and os.path.exists(options.backup):
        advice += f"; the backup {quoted(options.backup)} is complete"
    return advice


def _report(migration: Migration, advice: str | None) -> None:
    preview = migration.preview
    if preview:
        for line in preview.sample:
            print(line, flush=True)
        preview.print_summary()
    if migration.replaced:
        verb = "would replace" if preview else "replaced"
        bound = "" if migration.replaced_is_exact else "at most "
        rows = f"{bound}{migration.replaced} row{'s' * (migration.replaced != 1)}"
        report(f"the patch is not an object, so it {verb} {rows} whole")
    if advice and migration.changed:
        report(advice)
    counts = f"{migration.changed} changed, {migration.unchanged} unchanged, {migration.null} NULL"
    if migration.bad.skip:
        counts += f", {migration.bad.count} skipped"
    print(counts + (" (dry run: nothing was written)" if preview else ""))

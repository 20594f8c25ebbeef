"""`sqlite-mergepatch migrate`: the order of its steps, its transaction and its report."""

import argparse
import os
import sys
import time
from collections.abc import Iterable
from contextlib import closing
from functools import partial
from typing import Any

import apsw

from ...errors import quoted
from ...sql.registration import register
from ..terminal import CommandError, allow_interrupts, report
from . import backup, writing
from .arguments import parse
from .column import Column
from .patch import Patch
from .patch_source import patch_text
from .plan import Change, Planner
from .schema import check_schema
from .selection import Selection

_BUSY_PAUSE = 0.05

# After one of these, we cannot be sure that SQLite was able to roll back.
_STORAGE_ERRORS = apsw.IOError, apsw.FullError, apsw.CorruptError


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    patch = Patch(patch_text(options.patch), options.mode, options.options, options.allow_replace)
    try:
        with closing(_open(options)) as db:  # Closing rolls back whatever was not committed.
            _migrate(db, patch, options)
        return 0
    except apsw.BusyError:
        cause = f"the database was still busy after {options.timeout:g} s (see --timeout)"
    except _STORAGE_ERRORS as error:
        raise CommandError(f"{error}; the migration did not finish{_to_keep(options)}") from None
    except (CommandError, apsw.Error) as error:
        cause = str(error)
    except UnicodeDecodeError:
        cause = "a key or a text is not valid Unicode"
    raise CommandError(f"{cause}; no row was changed")


def _migrate(db: apsw.Connection, patch: Patch, options: argparse.Namespace) -> None:
    if options.backup is not None:
        backup.check_name(db, options.backup)
    db.execute("BEGIN" if options.dry_run else "BEGIN IMMEDIATE")
    column = Column(db, options.table, options.column)
    where = column.checked_expression("--where", options.where)
    planner = Planner(column, patch, options)
    advice = check_schema(db, *writing.reach(column))
    db.pragma("cache_size", -512, schema="temp")  # We read it in order, so 512 KB is enough.
    try:
        selection = Selection(column, where or "1", planner.bad)
        rows = selection.rows(planner.fields, planner.source_failed)
        changes = planner.changes(_with_progress(rows, selection.count, "planning", planner))
        plan = writing.store(column, changes)
    except (apsw.FullError, apsw.IOError, apsw.CantOpenError) as error:
        raise CommandError(
            f"{error}, while the plan was stored in a temporary file; make room for it, or set "
            f"{'TMP' if os.name == 'nt' else 'SQLITE_TMPDIR'} to a folder that has room"
        ) from None
    planner.bad.conclude()
    patch.unmet.conclude()
    if not options.dry_run:
        _write(planner, plan, options)
    _report(planner, advice)


def _write(planner: Planner, plan: Iterable[Change], options: argparse.Namespace) -> None:
    db = planner.column.db
    if options.backup is not None:
        backup.write(db, options.backup)
    has_begun_commit = False
    try:
        writing.write(planner, _with_progress(plan, planner.changed, "writing", planner))
        planner.bad.conclude()  # A trigger may have made a row bad.
        db.set_progress_handler(None)  # From here on, Ctrl-C cannot make SQLite roll back.
        has_begun_commit = True
        db.execute("COMMIT")
    except BaseException as error:
        # If the database is certainly as it was, the backup would only block the next try.
        is_as_it_was = db.in_transaction or not has_begun_commit
        if options.backup is not None and is_as_it_was and not isinstance(error, _STORAGE_ERRORS):
            os.remove(options.backup)
        if is_as_it_was or not isinstance(error, KeyboardInterrupt):  # A late Ctrl-C is ignored.
            raise


def _open(options: argparse.Namespace) -> apsw.Connection:
    if not os.path.isfile(options.db):
        raise CommandError(f"there is no database {quoted(options.db)}")
    db = apsw.Connection(os.path.abspath(options.db), flags=apsw.SQLITE_OPEN_READWRITE)
    register(db)  # The schema, --where and --source may use the functions.
    db.pragma("foreign_keys", True)
    allow_interrupts(db)
    db.set_busy_handler(partial(_wait, options.timeout))
    # This lets us load extensions, but leaves load_extension() in SQL turned off.
    db.config(apsw.SQLITE_DBCONFIG_ENABLE_LOAD_EXTENSION, 1)
    for path in options.load:
        try:  # Given a bare name, the system would search its own folders, not the current one.
            db.load_extension(os.path.abspath(path))
        except apsw.Error as error:
            raise CommandError(f"--load: cannot load {quoted(path)}: {error}") from None
    return db


def _wait(timeout: float, tries: int) -> bool:
    """Wait in Python, because SQLite's own busy timeout would not see Ctrl-C."""
    time.sleep(_BUSY_PAUSE)
    return tries * _BUSY_PAUSE < timeout


def _with_progress(rows: Iterable[Any], total: int, step: str, planner: Planner) -> Iterable[Any]:
    if not sys.stderr.isatty():
        return rows
    from tqdm import tqdm  # It is slow to import, so scripts go without it.

    bar = tqdm(rows, step, total, unit=" rows", leave=False)
    planner.bad.before_line = bar.clear
    return bar


def _to_keep(options: argparse.Namespace) -> str:
    journals = [os.path.realpath(options.db) + end for end in ("-journal", "-wal")]
    keep = "; keep {} beside the database, which needs it to recover"
    advice = "".join(keep.format(quoted(path)) for path in journals if os.path.exists(path))
    if options.backup is not None and os.path.exists(options.backup):
        advice += f"; the backup {quoted(options.backup)} is complete"
    return advice


def _report(planner: Planner, advice: str | None) -> None:
    if preview := planner.preview:
        preview.show()
    if planner.replaced:
        verb = "would replace" if preview else "replaced"
        rows = f"{planner.replaced} row{'s' * (planner.replaced != 1)}"
        report(f"the patch is not an object, so it {verb} {rows} whole")
    if count := planner.overtaken:
        report(f"a trigger edited, moved or deleted {count} of the rows before their turn")
    if advice and planner.changed:
        report(advice)
    counts = f"{planner.changed} changed, {planner.unchanged} unchanged, {planner.null} NULL"
    if planner.bad.options.skip_bad:
        counts += f", {planner.bad.count} skipped"
    print(counts + (" (dry run: nothing was written)" if preview else ""))

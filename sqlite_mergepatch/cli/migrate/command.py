"""`sqlite-mergepatch migrate`: the order of its steps, its transaction and its report."""

import argparse
import os
import sys
from collections.abc import Iterable
from contextlib import closing, suppress
from typing import Any

import apsw

from ...errors import quoted
from ..terminal import INTERRUPTED, CommandError, discard, report
from . import backup, writing
from .arguments import parse
from .column import Column
from .connection import commit, connect
from .foreign_keys import ForeignKeys
from .hints import has_fault
from .patch import NoPatch, Patch
from .patch_source import patch_text
from .plan import Planner
from .reach import Reach
from .schema import Schema
from .selection import Selection

# After one of these, we cannot be sure that SQLite was able to roll back.
_STORAGE_ERRORS = apsw.IOError, apsw.FullError, apsw.CorruptError


def main(arguments: list[str]) -> int:
    options = parse(arguments)
    try:
        patch = _patch(options)
        with closing(connect(options)) as db:  # Closing rolls back whatever was not committed.
            planner, notices = _migrate(db, patch, options)
    except KeyboardInterrupt:
        report("interrupted; no row was changed")
        return INTERRUPTED
    except apsw.BusyError:
        cause = f"the database was still busy after {options.timeout:g} s (see --timeout)"
    except _STORAGE_ERRORS as error:
        raise CommandError(f"{error}; the migration did not finish{_to_keep(options)}") from None
    except (CommandError, apsw.Error, OSError) as error:
        cause = str(error)
    except UnicodeError:
        cause = "a key or a text is not valid Unicode"
    except MemoryError:
        cause = "there is not enough memory"
    else:
        _report(planner, notices)
        return 0
    report(cause, ending="; no row was changed")
    return 1


def _patch(options: argparse.Namespace) -> Patch | NoPatch:
    if options.patch is None:
        return NoPatch()
    return Patch(patch_text(options.patch), options.mode, options.options, options.allow_replace)


def _migrate(
    db: apsw.Connection, patch: Patch | NoPatch, options: argparse.Namespace
) -> tuple[Planner, list[str]]:
    """Returns the planner, which has the counts, and the notices about the schema."""
    if options.backup is not None:
        backup.check_name(db, options.backup)
    db.execute("BEGIN" if options.dry_run else "BEGIN IMMEDIATE")
    column = Column(db, options.table, options.column)
    where = column.checked_expression("--where", options.where)
    planner = Planner(column, patch, options)
    reach = Reach(column)
    schema = Schema(column, reach)
    _plan(planner, where, options)
    notices = schema.notices() if planner.changed else []
    if options.dry_run and planner.changed:
        notices = reach.notices() + notices
    if not options.dry_run:
        _write(planner, reach, options)
    return planner, notices


def _plan(planner: Planner, where: str | None, options: argparse.Namespace) -> None:
    column = planner.column
    column.db.pragma("cache_size", -512, schema="temp")  # We read it in order, so 512 KB is enough.
    try:
        selection = Selection(column, where or "1", planner.bad)
        rows = selection.rows(planner.fields, planner.source_failed)
        rows_in_turn = _with_progress(rows, selection.count, "planning", planner)
        writing.store(column, planner.changes(rows_in_turn))
        if where and (count := selection.passed_over(has_fault("double-encoded", options))):
            planner.bad.note_passed_over("--where did not select", count)
        if count := planner.left_double_encoded:
            planner.bad.note_passed_over("--source did not change", count)
    except (apsw.FullError, apsw.IOError, apsw.CantOpenError) as error:
        raise CommandError(
            f"{error}, while the plan was stored in a temporary file; make room for it, or set "
            f"{'TMP' if os.name == 'nt' else 'SQLITE_TMPDIR'} to a folder that has room"
        ) from None
    planner.bad.conclude()
    planner.patch.unmet.conclude()


def _write(planner: Planner, reach: Reach, options: argparse.Namespace) -> None:
    db = planner.column.db
    foreign_keys = ForeignKeys(db, reach)
    if options.backup is not None:
        backup.write(db, options.backup)
    try:
        changes = writing.stored_changes(planner.column)
        writing.write(planner, reach, _with_progress(changes, planner.changed, "writing", planner))
        planner.bad.conclude()  # A trigger may have made a row bad.
        foreign_keys.check()
        commit(db)
    except BaseException as error:
        # If the database is certainly as it was, the backup would only block the next try.
        if options.backup is not None and not isinstance(error, _STORAGE_ERRORS):
            os.remove(options.backup)
        raise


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


def _report(planner: Planner, notices: list[str]) -> None:
    preview = planner.preview
    if planner.replaced:
        verb = "would replace" if preview else "replaced"
        rows = f"{planner.replaced} row{'s' * (planner.replaced != 1)}"
        notices = [f"the patch is not an object, so it {verb} {rows} whole", *notices]
    if count := planner.overtaken:
        notices = [
            f"a trigger edited, moved or deleted {count} of the rows before their turn",
            *notices,
        ]
    counts = f"{planner.changed} changed, {planner.unchanged} unchanged, {planner.null} NULL"
    if planner.bad.options.skip_bad:
        counts += f", {planner.bad.count} skipped"
    if preview:
        preview.show()
        for notice in notices:
            report(notice)
        print(f"{counts} (dry run: nothing was written)")
    else:
        _report_commit(counts, notices)


def _report_commit(counts: str, notices: list[str]) -> None:
    """The migration has taken place, so a stream that fails must not change the exit status."""
    try:
        for notice in notices:
            report(notice)
    except OSError:
        discard(sys.stderr)
    try:
        print(counts, flush=True)
    except OSError as error:
        discard(sys.stdout)
        with suppress(OSError):
            report(f"standard output failed ({error.strerror}), but the job is done: {counts}")
        discard(sys.stderr)

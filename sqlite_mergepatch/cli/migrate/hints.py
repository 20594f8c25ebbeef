"""Suggesting how to mend a dirty row. A suggestion changes only the rows that have its fault."""

import argparse
from contextlib import suppress

from ...engine.reader import is_double_encoded, read
from ...errors import FAILURES
from ...sql.conversions import SQLValue, is_json5, sql_to_json
from ..sql_tokens import quote_name_if_needed
from ..terminal import typed
from .column import ROW_FAILURES, Column, Key
from .stored import goes_on_after_nul

# For each fault, SQL that finds it and SQL that mends it. X stands for the column.
_MENDS = {
    "empty": ("X IN ('', x'')", "'{}'"),
    "JSON5": ("json_valid(X, 2)", "json(X)"),
    "double-encoded": (
        "json_valid(X, 9) AND json_type(X) = 'text' AND json_valid(X ->> '$') "
        "AND json_type(X ->> '$') IN ('object', 'array')",
        "X ->> '$'",
    ),
}

CAVEATS = {"JSON5": " (mending drops comments, and turns NaN into null)"}


def fault_of(value: SQLValue) -> str | None:
    with suppress(*FAILURES):
        if (text := sql_to_json(value)) in ("", b""):
            return "empty"
        if is_json5(text) and not goes_on_after_nul(value):
            return "JSON5"
        if text and is_double_encoded(read(text)):
            return "double-encoded"
    return None


def has_fault(fault: str, options: argparse.Namespace) -> str:
    """SQL for whether a row has this fault. To SQLite, all JSON is JSON5 too."""
    is_not_json = f" AND NOT json_valid({quote_name_if_needed(options.column)})"
    return _sql(fault, options)[0] + is_not_json * (fault == "JSON5")


def mend(column: Column, key: Key, fault: str, options: argparse.Namespace) -> tuple[str, str]:
    """An option to add to the user's command, or else a command to run first. Both may be empty."""
    condition, value = _sql(fault, options)
    source = f"iif({condition}, {value}, {quote_name_if_needed(options.column)})"
    command = mending_command(fault, options)
    if not command or not _mends(column, key, source):
        return "", ""
    # A run with --skip-bad patches the good rows, so a second run would patch them twice.
    is_rerun = options.skip_bad and not options.dry_run
    # We suggest --source only where it is safe to add. The user's own SQL would still read the
    # dirty value, and --allow-replace would turn off the checks against losing content.
    if not (options.where or options.source or options.allow_replace or is_rerun):
        return typed(["--source", source]), ""
    return "", command


def mending_command(fault: str, options: argparse.Namespace) -> str:
    """A command that mends every row that has the fault. It is empty if it could not be pasted."""
    place = [options.db, options.table, options.column]
    if not "".join(place + options.load).isprintable():
        return ""
    condition, value = _sql(fault, options)
    job = ["--where", condition, "--source", value, "--skip-bad"]
    job += [f"--load={path}" for path in options.load]
    job += ["--no-foreign-keys"] * options.no_foreign_keys
    # A name that starts with a dash would pass for an option anywhere but after "--".
    return typed(["sqlite-mergepatch", "migrate", *job, "--", *place])


def _sql(fault: str, options: argparse.Namespace) -> list[str]:
    return [sql.replace("X", quote_name_if_needed(options.column)) for sql in _MENDS[fault]]


def _mends(column: Column, key: Key, expression: str) -> bool:
    """Try it on the row. SQLite's functions cannot read a BLOB of UTF-16, for example."""
    with suppress(*FAILURES, *ROW_FAILURES):
        return not is_double_encoded(read(sql_to_json(column.evaluate(expression, key)) or ""))
    return False

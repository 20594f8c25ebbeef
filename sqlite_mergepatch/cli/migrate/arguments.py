"""The command line of `sqlite-mergepatch migrate`."""

import argparse
import re
from functools import partial
from typing import Any

from ...sql.private import ask_sqlite
from ..terminal import KEPT_BY_CMD, Parser
from .patch import MODES

_DESCRIPTION = """\
Patch a JSON column in one transaction. If any row fails, no row is changed.
A row that would stay equal is not written, NULL stays NULL, and JSONB stays JSONB.
With no PATCH, it stores the value of --source. Run with --dry-run first."""

_EXAMPLES = """\
examples:
  # Add a default where it is missing.
  sqlite-mergepatch migrate app.db users doc '{"theme":"light"}' \\
    --where "doc -> 'theme' IS NULL" --backup before.db

  # Rename a key.
  sqlite-mergepatch migrate app.db users doc '[{"op":"move","from":"/nick","path":"/name"}]' \\
    --mode json-patch --where "doc -> 'nick' IS NOT NULL"

  # Compute a value from another column.
  sqlite-mergepatch migrate app.db users doc --source "json_set(doc, '$.email', email)"

  # Edit each element of an array.
  sqlite-mergepatch migrate app.db users doc --where "json_type(doc, '$.items') = 'array'" \\
    --source "json_set(doc, '$.items', json((
      SELECT json_group_array(json_set(users.doc -> fullkey, '$.tax', 0))
      FROM json_each(users.doc, '$.items'))))"

  # Restore the backup. This is safe in WAL mode too, where copying the file is not.
  sqlite-mergepatch app.db ".restore before.db"
"""


def parse(arguments: list[str]) -> argparse.Namespace:
    parser = Parser(
        prog="sqlite-mergepatch migrate",
        usage="%(prog)s DB TABLE COLUMN [PATCH] [options]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    add = parser.add_argument
    add("db", metavar="DB", help="an existing database file")
    add("table", metavar="TABLE", help="the table to patch")
    add("column", metavar="COLUMN", help="its column of JSON documents")
    once = partial(add, action=_Checked)
    patch = once("patch", metavar="PATCH", help="JSON, the name of a file, or - for standard input")
    patch.required = False  # With nargs="?", argparse would miss a patch that follows an option.
    once("--where", metavar="SQL", help="patch only the rows where this condition is true")
    once("--mode", choices=MODES, help="RFC 7396 (default), json_merge_preserve or RFC 6902")
    once("--options", metavar="JSON", help="the options of json_merge_patch_with")
    once("--source", metavar="SQL", help="use this expression's value in place of the column's")
    once("--backup", metavar="FILE", help="first copy the database to this new file")
    once("--timeout", metavar="SECONDS", type=float, help="wait this long for a lock (default: 30)")
    add("--load", action="append", default=[], metavar="FILE", help="load a SQLite extension")
    add("--dry-run", action="store_true", help="write nothing; show changes, bad rows and counts")
    add("--skip-bad", action="store_true", help="name bad rows, leave them, and patch the rest")
    add("--allow-replace", action="store_true", help="let the job throw content away")
    add("--no-foreign-keys", action="store_true", help="run no cascades, and check no foreign keys")

    options = parser.parse_args(arguments)
    if options.patch is None and options.source is None:
        parser.error("give a PATCH, or --source, or both")
    if options.patch is None and (options.mode or options.options is not None):
        parser.error(f"{'--mode' if options.mode else '--options'} goes only with a PATCH")
    options.mode = options.mode or "merge"
    options.timeout = 30 if options.timeout is None else options.timeout
    if options.options is not None and options.mode != "merge":
        parser.error("--options goes only with --mode merge")
    return options


class _Checked(argparse.Action):
    """A --where that a second one replaced, or that kept its quotes, would patch the wrong rows."""

    def __call__(self, parser: Any, options: Any, value: Any, name: str | None = None) -> None:
        if getattr(options, self.dest) not in (None, value):
            cure = "join the conditions with AND" if self.dest == "where" else "give it once"
            parser.error(f"{name} is given twice; {cure}")
        # The closing quote is missing if cmd has split the value at a space.
        if re.fullmatch("'([^']|'')*'?", str(value)) and not (
            self.dest == "source" and ask_sqlite("SELECT json_valid(?)", value[1:-1])
        ):
            parser.error(
                f"{name or 'the patch'} {value} is only a string in single quotes, {KEPT_BY_CMD}"
            )
        setattr(options, self.dest, value)

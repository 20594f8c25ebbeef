"""The shell's command line, which follows that of `sqlite3`."""

import argparse
import io
import os
import sys
import textwrap
import warnings
from importlib.metadata import version
from typing import Any, cast

import apsw

from ... import native
from ...errors import InvalidJSON
from ...sql.functions import FUNCTIONS
from ..terminal import KEPT_BY_CMD, Parser, report, sqlite3_hint
from .scripts import open_script
from .shell import Shell, prepare

_MODES = "box column csv html insert json jsonl line list python qbox table tabs tcl"

_DESCRIPTION = f"""\
A SQLite shell that has readfile() and the functions below. Each of them also
has a jsonb_ form, which returns JSONB.
{textwrap.fill(", ".join(FUNCTIONS), initial_indent="  ", subsequent_indent="  ")}

A script stops at its first error, rolls back its open transaction and exits 1.
Options take one dash or two, and may follow DB.

With --sqlite3, start the real sqlite3 with the functions (not on Windows).
With migrate, patch every row of a column (see migrate --help)."""

_EXAMPLES = """\
examples:
  sqlite-mergepatch app.db
  sqlite-mergepatch app.db "UPDATE t SET doc = json_merge_patch(doc, readfile('p.json'))"
  sqlite-mergepatch app.db < script.sql
  sqlite-mergepatch migrate app.db users doc '{"beta":null}' --dry-run"""


def main(arguments: list[str]) -> int:
    parser = _parser()
    options, unknown = parser.parse_known_intermixed_args(arguments)
    if sys.platform == "win32":
        _refuse_single_quotes(parser, options)
    if unknown:
        hint = sqlite3_hint("; for those of sqlite3, start with --sqlite3")
        parser.error(f"unrecognized arguments: {' '.join(unknown)}{hint}")
    if options.extension:
        print(native.loadable_path())
        return 0
    apsw.connection_hooks.append(prepare)
    warnings.filterwarnings("always", "json_merge is deprecated")
    warnings.showwarning = lambda message, *_: report(f"warning: {message}")

    shell = Shell()
    if options.interactive is not None:
        shell.interactive = options.interactive
    shell.interactive = shell.interactive and not options.sql
    shell.bail = options.bail or not shell.interactive
    try:
        _run(shell, options)
    except SystemExit as stop:
        if stop.code:  # A plain .quit has no status, and is treated like the end of the input.
            raise
    shell.stdout.flush()  # If .output named a file on a full disk, the error must appear here.
    # .open leaves the earlier connections open, each with its transaction.
    unfinished = shell.in_transaction() or any(
        db and db.in_transaction for db in shell.db_references
    )
    if unfinished:
        report("the input ended before COMMIT, so the transaction was rolled back")
    shell.db = None, None  # This closes the connection, which rolls back.
    return int(shell.failed or (unfinished and not shell.interactive))


def _refuse_single_quotes(parser: Parser, options: argparse.Namespace) -> None:
    """Windows's cmd keeps single quotes, so 'app.db' would make a file with quotes in its name.

    No SQL statement starts with a single quote, so this refuses no valid one.
    """
    for word in options.db or "", *options.sql, *options.cmd, *options.init:
        if word.startswith("'") and not os.path.exists(word):
            parser.error(f"{word} starts with a single quote, {KEPT_BY_CMD}")


def _run(shell: Shell, options: argparse.Namespace) -> None:
    try:
        _configure(shell, options)
        for path in options.init:
            shell.command_read([path])
        for command in options.cmd + options.sql:
            _run_argument(shell, command)
    except Exception:
        shell.bail = True
        shell.handle_exception()
    if not options.sql:
        if not sys.stdin.isatty():
            shell.stdin = open_script(cast(io.BufferedReader, sys.stdin.buffer), shell.encoding[0])
        shell.cmdloop(f'{_version()}\nEnter ".help" for instructions\n')


def _run_argument(shell: Shell, command: str) -> None:
    try:
        shell.process_complete_line(command)
    except InvalidJSON as error:
        if sys.platform != "win32" or '"' in command:
            raise
        # JSON without its quotes is often valid JSON5. We still do not suggest json(), because it
        # would turn what was typed as "12345" into a number.
        hint = 'if you typed quotes in the JSON, Windows has dropped them: write each as "" instead'
        raise error.reworded(f"{error}; {hint}") from None


def _configure(shell: Shell, options: argparse.Namespace) -> None:
    shell.readonly, shell.echo, shell.header = options.readonly, options.echo, options.header
    if options.no_colour or os.environ.get("NO_COLOR"):
        shell.command_colour(["off"])
    if shell.output == shell.output_box:  # APSW chose this for a terminal. Apply our options.
        shell.command_mode(["box"])
    for setting in "mode", "separator", "nullvalue":
        if (value := getattr(options, setting)) is not None:
            getattr(shell, f"command_{setting}")([value])
    if options.encoding is not None:
        shell.set_encoding(options.encoding)
    if options.db:
        try:
            shell.command_open([options.db])
        except apsw.CantOpenError:
            raise shell.Error(f"cannot open the database {options.db}") from None


def _version() -> str:
    obstacle = native.obstacle()
    return (
        f"sqlite-mergepatch {version('sqlite-mergepatch')} "
        f"(APSW {apsw.apsw_version()}, SQLite {apsw.sqlite_lib_version()}), "
        + (f"portable path: {obstacle}" if obstacle else "native path")
    )


def _parser() -> Parser:
    parser = Parser(
        prog="sqlite-mergepatch",
        usage="%(prog)s [OPTIONS] [DB] [SQL ...]\n"
        "       %(prog)s --sqlite3 [ARGUMENTS]\n"
        "       %(prog)s migrate DB TABLE COLUMN PATCH [OPTIONS]",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )

    def option(name: str, help: str, **how: Any) -> None:
        parser.add_argument(f"-{name}", help=help, **how)
        parser.add_argument(f"--{name}", help=argparse.SUPPRESS, **how)

    parser.add_argument(
        "db",
        nargs="?",
        metavar="DB",
        help="the database, which is created if missing (default: in memory)",
    )
    parser.add_argument(
        "sql",
        nargs="*",
        metavar="SQL",
        help="statements or dot commands to run (default: read stdin)",
    )
    parser.add_argument("-help", action="help", help=argparse.SUPPRESS)
    option(
        "version",
        "show the versions, and whether the C binding is in use",
        action="version",
        version=_version().replace("%", "%%"),
    )
    option("extension", "show the path of the loadable extension", action="store_true")
    option("readonly", "open databases read-only", action="store_true")
    option("init", "run this script first", action="append", default=[], metavar="FILE")
    option(
        "cmd",
        "run this after any -init script, then carry on",
        action="append",
        default=[],
        metavar="SQL",
    )
    option("bail", "stop at an error, even in an interactive session", action="store_true")
    option("echo", "show each command before it runs", action="store_true")
    option("header", "show column names", action="store_true")
    option("noheader", "hide column names", action="store_false", dest="header")
    option("interactive", "prompt, even without a terminal", action="store_const", const=True)
    option("batch", "never prompt", action="store_const", const=False, dest="interactive")
    option("separator", "put this between columns (default: |)", metavar="TEXT")
    option("nullvalue", "show NULL as this text", metavar="TEXT")
    option("encoding", "read scripts and imports in this encoding (default: UTF-8)", metavar="NAME")
    option("nocolour", "turn colour off, as NO_COLOR does", action="store_true", dest="no_colour")
    for alias in "nocolor", "no-colour", "no-color":
        option(alias, argparse.SUPPRESS, action="store_true", dest="no_colour")
    for mode in _MODES.split():
        option(mode, f"use the output mode {mode}", action="store_const", const=mode, dest="mode")
    return parser

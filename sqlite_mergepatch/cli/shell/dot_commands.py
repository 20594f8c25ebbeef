"""Dot commands where APSW differs from sqlite3. Ours do what sqlite3 would, or else refuse."""

import csv
import os
import re
import shlex
import sys
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from typing import Any, TextIO

import apsw.shell

from ...errors import quoted
from ..sql_tokens import quote_name
from ..terminal import sqlite3_hint
from .cells import Cell
from .scripts import open_text
from .targets import is_open_database, is_same_file, is_side_file

# These commands accept any text, or check their own options. Any other would mistake one of
# sqlite3's options for the name of a file or table, so we refuse options there.
_TAKE_ANY_TEXT = "find ftsq load mode nullvalue parameter print prompt py separator shell"
_OWN_OPTIONS = {("open", "--wipe"), ("open", "--vfs"), ("open", "--flags")}
_NOT_FILES = {("output", "stderr"), ("output", "off")}
_BARE_ESCAPE = re.compile(r"^(\.(?:separator|nullvalue)\s+)(\\[A-Za-z])\s*$")
_TAKES_A_PATH = re.compile(
    r"\.(autoimport|backup|cd|import|load|open|output|pages[-_]svg|read|restore)\s"
)

_QUOTE_IT = 'put a file name that has spaces in quotes, as in "my file"'

_LARGEST_CELL = 2**31 - 1


def _quote_windows_paths(command: str) -> str:
    """APSW splits a command as sh does, which would drop the backslashes of a Windows path."""
    words = shlex.split(command, posix=False)  # This keeps backslashes, and also the quotes.
    return shlex.join(word[1:-1] if word[0] in "'\"" else word for word in words)


def _hide_header(action: int, name: str | None, *_: str | None) -> int:
    is_header = action == apsw.SQLITE_PRAGMA and name in ("user_version", "application_id")
    return apsw.SQLITE_IGNORE if is_header else apsw.SQLITE_OK


class DotCommands(apsw.shell.Shell):
    """The docstrings of the commands are the texts of .help."""

    # Only .encoding changes this. The option -encoding is about input.
    _output_encoding: tuple[str, str | None] = "utf-8", None

    def process_command(self, command: str) -> None:
        command = _BARE_ESCAPE.sub(r"\1'\2'", command)  # Unquoted, \t would be read as t.
        if sys.platform == "win32" and _TAKES_A_PATH.match(command):
            command = _quote_windows_paths(command)
        name, *arguments = shlex.split(command[1:]) or [""]
        if not hasattr(self, "command_" + name.replace("-", "_")):
            raise self._refusal(f"Unknown command {quoted(name)} (see .help)")
        for argument in arguments if name not in _TAKE_ANY_TEXT.split() else []:
            is_special = re.match(r"-\D|\|", argument) or (name, argument) in _NOT_FILES
            if is_special and (name, argument) not in _OWN_OPTIONS:
                raise self._refusal(f".{name} does not understand {quoted(argument)}")
        super().process_command(command)

    def command_dump(self, cmd: list[str]) -> None:
        for pattern in cmd:
            if not self._has("type IN ('table', 'view') AND name LIKE ?", pattern):
                raise self.Error(f".dump: there is no table like {quoted(pattern)}")
        on_view = "tbl_name COLLATE NOCASE IN (SELECT name FROM sqlite_schema WHERE type = 'view')"
        for pattern in cmd or ["%"]:
            if self._has(f"type = 'trigger' AND {on_view} AND tbl_name LIKE ?", pattern):
                raise self._refusal(".dump would leave out the triggers on views")
        # APSW turns foreign keys off only if a dumped table has some. But loading the dump drops
        # each table, and with them on, dropping a parent would delete the rows of its children.
        has_tables = self._has("type = ?", "table")
        if has_tables:
            self.write(self.stdout, "PRAGMA foreign_keys=OFF;\n")
        # APSW dumps the header's fields too, but they belong to the database as a whole.
        authorizer = self.db.authorizer
        self.db.authorizer = _hide_header if cmd else authorizer
        try:
            super().command_dump(cmd)
        finally:
            self.db.authorizer = authorizer
        if has_tables:
            self.write(self.stdout, "PRAGMA foreign_keys=ON;\n")

    def command_schema(self, cmd: list[str]) -> None:
        for pattern in cmd:
            if re.search(r"[.*?\[]", pattern) and not self._has("tbl_name LIKE ?", pattern):
                raise self._refusal(f".schema takes only a LIKE pattern, not {quoted(pattern)}")
        super().command_schema(cmd)

    def command_backup(self, cmd: list[str]) -> None:
        database, path = self._database_and_file(".backup", cmd)
        if path in ("", ":memory:"):  # SQLite would copy to a database that vanishes.
            raise self.Error(f".backup needs the name of a file, not {quoted(path)}")
        if is_side_file(path) or is_same_file(path, self.db.db_filename(database)):
            raise self._in_use(".backup", path)
        is_new = not os.path.lexists(path)
        try:
            # After an error, APSW's own command leaves the file open. Windows cannot remove that.
            with (
                closing(apsw.Connection(path)) as copy,
                # As its own context manager, a backup would report "not an error".
                closing(copy.backup("main", self.db, database)) as backup,
            ):
                while not backup.done:
                    backup.step()
        except BaseException:
            if is_new:  # The empty file would pass for a backup.
                with suppress(OSError):
                    os.remove(path)
            raise

    def command_restore(self, cmd: list[str]) -> None:
        database, path = self._database_and_file(".restore", cmd)
        # SQLite reads a missing or empty file as a database with no tables, and would restore that.
        if not os.path.isfile(path):
            raise self.Error(f".restore: there is no database {quoted(path)}")
        file = os.path.abspath(path)  # SQLite would take ":memory:" for an empty database.
        with closing(apsw.Connection(file)) as source:
            if not source.execute("SELECT count(*) FROM sqlite_schema").get:
                raise self.Error(f".restore: {quoted(path)} is empty, and would erase every table")
            # SQLite would fill a last page that was cut short with zeros.
            if os.path.getsize(file) % source.pragma("page_size"):
                raise self.Error(
                    f".restore: {quoted(path)} is incomplete, since it ends in mid-page"
                )
        super().command_restore([database, file])

    def command_output(self, cmd: list[str]) -> None:
        if cmd != ["stdout"]:
            self._check_target(".output", cmd)
        super().command_output(cmd)
        output: Any = self.stdout
        if output is not self._original_stdout:
            encoding, errors = self._output_encoding
            # Without `newline`, Windows would change the line ends inside values.
            output.reconfigure(encoding=encoding, errors=errors, newline="\n")

    def command_pages_svg(self, cmd: list[str]) -> None:
        self._check_target(".pages-svg", cmd)
        super().command_pages_svg(cmd)

    def command_encoding(self, cmd: list[str]) -> None:
        super().command_encoding(cmd)
        self._output_encoding = self.encoding

    def command_autoimport(self, cmd: list[str]) -> None:
        for path in cmd[:1]:
            with self._open_import(path) as text:
                for _ in text:  # APSW would hide our advice about a wrong encoding.
                    pass
        super().command_autoimport(cmd)

    command_autoimport.__doc__ = apsw.shell.Shell.command_autoimport.__doc__
    command_backup.__doc__ = apsw.shell.Shell.command_backup.__doc__
    command_encoding.__doc__ = apsw.shell.Shell.command_encoding.__doc__
    command_pages_svg.__doc__ = apsw.shell.Shell.command_pages_svg.__doc__
    command_output.__doc__ = apsw.shell.Shell.command_output.__doc__
    command_dump.__doc__ = apsw.shell.Shell.command_dump.__doc__
    command_schema.__doc__ = apsw.shell.Shell.command_schema.__doc__
    command_restore.__doc__ = apsw.shell.Shell.command_restore.__doc__

    def command_import(self, cmd: list[str]) -> None:
        """import FILE TABLE: Adds the rows of FILE to TABLE, all or none

        Cells are divided by the current separator, and may be quoted as in CSV.
        """
        if len(cmd) != 2:
            raise self._refusal(f".import takes a file and a table; {_QUOTE_IT}")
        path, table = cmd
        columns = self.db.execute("SELECT count(*) FROM pragma_table_info(?)", (table,)).get
        if not columns:
            raise self._refusal(f".import needs a table, and there is no {quoted(table)}")
        insert = f"INSERT INTO {quote_name(table)} VALUES ({', '.join('?' * columns)})"
        done = 0
        try:
            with self.db:
                for row in self._rows(path, self.separator):
                    if row or columns == 1:
                        row = row or [""]
                        if len(row) != columns:
                            raise csv.Error(f"it has {len(row)} cells for {columns} columns")
                        self.db.execute(insert, row)
                    done += 1
        except (csv.Error, apsw.Error) as error:
            raise self.Error(f"{path}, row {done + 1}: {error}; nothing was imported") from None

    def _csvin_wrapper(self, filename: str, dialect: dict[str, Any]) -> Iterator[list[Cell]]:
        """Make .autoimport read files as .import does. APSW has no public hook for that."""
        tabs = dialect.get("dialect") == "excel-tab"
        rows = self._rows(filename, dialect.get("delimiter", "\t" if tabs else ","))
        return (list(map(Cell, row)) for row in rows)

    def _rows(self, path: str, delimiter: str) -> Iterator[list[str]]:
        csv.field_size_limit(_LARGEST_CELL)
        with self._open_import(path) as text:
            yield from csv.reader(text, delimiter=delimiter, strict=True)

    @contextmanager
    def _open_import(self, path: str) -> Iterator[TextIO]:
        try:
            with open(path, "rb") as source, open_text(source, self.encoding[0]) as text:
                yield text
        except UnicodeDecodeError as error:
            raise self.Error(
                f"{path} is not in the encoding {error.encoding} "
                f"(byte 0x{error.object[error.start]:02x}): save it as UTF-8, or name its "
                "encoding, as in -encoding cp1252; nothing was imported"
            ) from None

    def _database_and_file(self, command: str, words: list[str]) -> tuple[str, str]:
        if len(words) not in (1, 2):
            raise self.Error(f"{command} takes [DATABASE] FILE; {_QUOTE_IT}")
        database, path = ["main", *words][-2:]
        if database.lower() not in map(str.lower, self.db.db_names()):
            raise self.Error(f"{command}: no database {quoted(database)} is attached; {_QUOTE_IT}")
        return database, path

    def _check_target(self, command: str, words: list[str]) -> None:
        if len(words) > 1:
            raise self.Error(f"{command} takes one file; {_QUOTE_IT}")
        for path in words:
            if is_open_database(path) or is_side_file(path):
                raise self._in_use(command, path)

    def _in_use(self, command: str, path: str) -> Exception:
        return self.Error(
            f"{command}: {quoted(path)} is a file of an open database; choose another name"
        )

    def _has(self, condition: str, value: str) -> bool:
        return bool(self.db.execute(f"SELECT 1 FROM sqlite_schema WHERE {condition}", (value,)).get)

    def _refusal(self, message: str) -> Exception:
        return self.Error(
            message + sqlite3_hint("; the real sqlite3 is sqlite-mergepatch --sqlite3")
        )

"""APSW's shell, changed where it could hurt a migration."""

import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

import apsw
import apsw.shell

from ...errors import Error, InvalidArgument, quoted
from ...sql.registration import register
from ..terminal import allow_interrupts, report
from .dot_commands import DotCommands
from .output import Output
from .scripts import open_script, read_statement

# An application's own transactions end well within this time. `.timeout` changes it.
_BUSY_MILLISECONDS = 5_000

_KNOWN_WORDS = (
    "SELECT name FROM sqlite_schema UNION SELECT name FROM pragma_table_list",
    "SELECT name || '(' FROM pragma_function_list UNION SELECT name FROM pragma_pragma_list",
    "SELECT c.name FROM pragma_table_list t, pragma_table_xinfo(t.name, t.schema) c"
    " WHERE t.type = 'table'",
)


def prepare(connection: apsw.Connection) -> None:
    """Set up a connection that the shell has opened."""
    register(connection)
    allow_interrupts(connection)
    connection.set_busy_timeout(_BUSY_MILLISECONDS)
    # We call it deterministic, so that a statement reads its file once and not for each row.
    connection.create_scalar_function(
        "readfile", _readfile, 1, deterministic=True, flags=apsw.SQLITE_DIRECTONLY
    )


def _readfile(*arguments: Any) -> bytes:
    """Raise for a missing file. sqlite3 gives NULL, which as a patch would wipe every row."""
    [path] = arguments
    try:
        return Path(path).read_bytes()
    except (OSError, TypeError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not a file name"
        raise InvalidArgument(f"readfile: cannot read {quoted(str(path))}: {cause}") from None


class Shell(DotCommands, Output):
    readonly = False
    failed = False
    """Whether an error occurred outside an interactive session, which makes the exit status 1."""

    # Whether a transaction was open when the statement began. If an error ends that transaction,
    # the message says that it was rolled back.
    _began_in_transaction = False
    _error_place = ""
    _last_line_with_code = 0

    def get_line(self, prompt: str = "") -> Any:
        line = super().get_line(prompt)
        if line is None:  # APSW counts the end as a line. A statement with no ";" ended earlier.
            self.input_line_number = self._last_line_with_code
        elif line.strip() and not line.lstrip().startswith("--"):
            self._last_line_with_code = self.input_line_number
        return line

    def get_complete_line(self) -> Any:
        if self.interactive:
            return super().get_complete_line()
        line = self.get_line()
        if line is None or line.startswith("."):
            return line
        if line.startswith("?"):
            return ".help " + line[1:]
        return read_statement(line, iter(self.get_line, None))

    def complete_sql(self, line: str, token: str, beg: int, end: int) -> list[str]:
        """Complete a word of SQL. APSW's own method fails as soon as the database has a table."""
        words = {word.lower() if token.islower() else word for word in apsw.keywords}
        for query in _KNOWN_WORDS:
            with suppress(apsw.Error):  # The database may be busy.
                words.update(str(word) for (word,) in self.db.execute(query))
        return sorted(w for w in words if w.lower().startswith(token.lower()) and w.isprintable())

    def process_complete_line(self, command: str) -> None:
        super().process_complete_line(command)
        self._began_in_transaction = False

    def _query_details(self, sql: str, bindings: Any) -> Any:
        """Raise if a statement does not compile. APSW would print that itself, on three lines."""
        self._began_in_transaction = self.in_transaction()
        details = super()._query_details(sql, bindings)
        if details.error_text:
            raise self.Error(details.error_text)
        return details

    def _append_input_description(self) -> None:
        """Note the file and line of an error. With nested scripts, keep the innermost."""
        if not self.interactive and not self._error_place:
            self._error_place = f"{self.stdin.name}, line {self.input_line_number}: "

    def handle_interrupt(self) -> None:
        raise KeyboardInterrupt

    def handle_exception(self) -> None:
        """Report an error on one line. In a script, also roll back and exit."""
        error = sys.exception()
        place, self._error_place = self._error_place, ""
        interrupted = isinstance(error, KeyboardInterrupt)
        if isinstance(error, SystemExit | BrokenPipeError):
            raise error
        if interrupted and not self.interactive:
            raise KeyboardInterrupt
        message = "interrupted" if interrupted else place + str(error)
        if isinstance(error, UnicodeDecodeError) and not isinstance(error, Error):
            message = (
                f"text that is not in the encoding {error.encoding} "
                f"(byte 0x{error.object[error.start]:02x}): if it is in a script, "
                "save that as UTF-8 or name its encoding with -encoding"
            )
        if self.bail:
            self.roll_back()
        if self._began_in_transaction and not self.in_transaction():
            message += " (the transaction was rolled back)"
        self._began_in_transaction = False
        self.stdout.flush()
        if interrupted:
            self.stderr.write("\n")  # The cursor is still after the prompt, or the "^C".
        report(message)
        self.failed = self.failed or not self.interactive
        if self.bail:
            sys.exit(1)

    def command_open(self, cmd: list[str]) -> None:
        if self.readonly and "--wipe" in cmd:
            raise self.Error("--wipe is not allowed with -readonly")
        flags = ["--flags", "READONLY|URI"] if self.readonly else []
        super().command_open([*cmd, *flags])

    def command_read(self, cmd: list[str]) -> None:
        if len(cmd) != 1 or cmd[0].lower().endswith(".py"):
            super().command_read(cmd)
            return
        was_in_transaction = self.in_transaction()
        with open(cmd[0], "rb") as source:
            self.push_input()
            try:
                self.stdin = open_script(source, self.encoding[0])
                self.interactive, self.input_line_number = False, 0
                while (command := self.get_complete_line()) is not None:
                    self.process_complete_line(command)
            except (Exception, KeyboardInterrupt):
                self._append_input_description()
                if not was_in_transaction:
                    self.roll_back()
                raise
            finally:
                self.pop_input()

    # APSW shows these docstrings in .help.
    command_open.__doc__ = apsw.shell.Shell.command_open.__doc__
    command_read.__doc__ = apsw.shell.Shell.command_read.__doc__

    def in_transaction(self) -> bool:
        return bool(self._db and self._db.in_transaction)

    def roll_back(self) -> None:
        if self.in_transaction():
            self._began_in_transaction = True
            self.db.execute("ROLLBACK")

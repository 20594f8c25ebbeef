"""APSW's shell, changed where it could hurt a migration."""

import sys
from pathlib import Path
from typing import Any

import apsw
import apsw.shell

from ..errors import Error, InvalidArgument, quoted
from ..sql.registration import register
from .scripts import open_script
from .terminal import allow_interrupts, report


def prepare(connection: apsw.Connection) -> None:
    """What every connection of the shell gets."""
    register(connection)
    allow_interrupts(connection)
    # Deterministic, so that a statement reads its file once and not for each row.
    connection.create_scalar_function(
        "readfile", _readfile, 1, deterministic=True, flags=apsw.SQLITE_DIRECTONLY
    )


def _readfile(*arguments: Any) -> bytes:
    """Unlike sqlite3's, it never gives NULL, which as a patch would wipe every row."""
    [path] = arguments
    try:
        return Path(path).read_bytes()
    except (OSError, TypeError, ValueError) as error:
        cause = error.strerror if isinstance(error, OSError) else "it is not a file name"
        raise InvalidArgument(f"readfile: cannot read {quoted(str(path))}: {cause}") from None


class Shell(apsw.shell.Shell):
    readonly = False
    failed = False
    """Whether there was an error that nobody was there to see."""

    _statement_is_open = False
    _began_in_transaction = False  # Of the running statement: to tell if an error ended one.
    _error_place = ""

    def get_complete_line(self) -> Any:
        self._statement_is_open = False
        return super().get_complete_line()

    def get_line(self, prompt: str = "") -> Any:
        """End a script's last statement for it."""
        line = super().get_line(prompt)
        ends_statement = line is None and self._statement_is_open and not self.interactive
        self._statement_is_open = line is not None
        return ";" if ends_statement else line

    def process_complete_line(self, command: str) -> None:
        super().process_complete_line(command)
        self._began_in_transaction = False

    def _query_details(self, sql: str, bindings: Any) -> Any:
        """Raise an error in a statement, which APSW would print itself, on three lines."""
        self._began_in_transaction = self.in_transaction()
        details = super()._query_details(sql, bindings)
        if details.error_text:
            raise self.Error(details.error_text)
        return details

    def _append_input_description(self) -> None:
        """Note where an error arose: in nested scripts, the innermost line."""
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

    # These are the texts of .help.
    command_open.__doc__ = apsw.shell.Shell.command_open.__doc__
    command_read.__doc__ = apsw.shell.Shell.command_read.__doc__

    def in_transaction(self) -> bool:
        return bool(self._db and self._db.in_transaction)

    def roll_back(self) -> None:
        if self.in_transaction():
            self._began_in_transaction = True
            self.db.execute("ROLLBACK")

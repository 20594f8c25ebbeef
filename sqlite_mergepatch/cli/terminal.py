"""What both commands need of a terminal: short errors, and a Ctrl-C that works."""

import argparse
import sys
from typing import NoReturn

import apsw

from ..errors import printable

_LONGEST_LINE = 1_000


class CommandError(Exception):
    """A failure whose message says all there is to say."""


class Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        report(f"{message} (see {self.prog} --help)")
        sys.exit(2)


def one_line(text: str) -> str:
    """Text that may come from a database or a file, made safe to show."""
    ellipsis = "..." if len(text) > _LONGEST_LINE else ""
    return printable(text[:_LONGEST_LINE].strip()) + ellipsis


def report(message: str) -> None:
    print(f"sqlite-mergepatch: {one_line(message)}", file=sys.stderr)


def allow_interrupts(connection: apsw.Connection) -> None:
    """Python notices Ctrl-C only while Python code runs, so make long statements call some."""
    connection.set_progress_handler(lambda: False, 1_000)

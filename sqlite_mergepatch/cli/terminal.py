"""What both commands need of a terminal: short errors, hints to paste, and a Ctrl-C that works."""

import argparse
import os
import re
import shlex
import sys
from typing import NoReturn, TextIO

import apsw

from ..errors import printable

_LONGEST_LINE = 1_000

INTERRUPTED = 130
"""The status that a shell reports for a program that Ctrl-C ended."""


KEPT_BY_CMD = (
    'which Windows\' cmd does not remove; use double quotes, and write each inner one as ""'
)
"""The end of a message about an argument that still has its single quotes."""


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


def report(message: str, ending: str = "") -> None:
    """A long message is cut short, but its `ending` is not."""
    # Unlike print, this writes the line end with the line, so Ctrl-C cannot come between them.
    sys.stderr.write(f"sqlite-mergepatch: {one_line(message)}{ending}\n")


def discard(stream: TextIO) -> None:
    """For a stream that has failed. Python flushes it again as it exits, and that must not fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def sqlite3_hint(hint: str) -> str:
    """The end of a message that points to --sqlite3, which Windows does not have."""
    return "; sqlite3.exe can do more, but lacks our functions" if sys.platform == "win32" else hint


def typed(words: list[str]) -> str:
    """A command line to paste into the user's shell: cmd on Windows, and sh elsewhere.

    The words must be printable, because cmd has no way to quote a line end.
    """
    return " ".join(map(_for_cmd if sys.platform == "win32" else _for_sh, words))


def _for_sh(word: str) -> str:
    quoted = shlex.quote(word)
    # Double quotes are easier to read around SQL, where sh would expand nothing inside them.
    return quoted if quoted == word or re.search(r"""["`\\!]|\$(?!')""", word) else f'"{word}"'


def _for_cmd(word: str) -> str:
    if re.fullmatch(r"[\w./:\\-]+", word, re.ASCII):
        return word
    # cmd expands %NAME% even inside quotes. So each % stays outside them, and the quote that
    # follows it spoils the name.
    quoted = re.sub("[^%]+", lambda part: _for_windows_program(part[0]), word) or '""'
    # cmd would take an escaped quote for a closing one, so then we escape all that it acts on.
    return re.sub('["^&|<>()]', r"^\g<0>", quoted) if '"' in word else quoted


def _for_windows_program(text: str) -> str:
    """A program splits its own command line. There, backslashes are special only before a quote."""
    return '"' + re.sub(r'(\\*)("|\Z)', r"\1\1\2", text).replace('"', r"\"") + '"'


def allow_interrupts(connection: apsw.Connection) -> None:
    """Python notices Ctrl-C only while Python code runs, so make long statements call some."""
    connection.set_progress_handler(lambda: False, 1_000)

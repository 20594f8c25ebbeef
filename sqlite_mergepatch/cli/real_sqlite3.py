"""`--sqlite3`: replace this process with the real sqlite3, and have it load the extension."""

import os
import shutil
import signal
import subprocess
import sys
from typing import NoReturn

import apsw.sqlite_extra

from ..native import loadable_path, probe
from .terminal import CommandError


def main(arguments: list[str]) -> NoReturn:
    commands = [f".load {_dot_argument(loadable_path())} sqlite3_mergepatch_everywhere"]
    if probe.libpython() is None:  # sqlite3 would complain, and go on without the functions.
        raise CommandError(probe.NO_LIBPYTHON)
    # sqlite3 runs an -init script before any -cmd, so before the functions are loaded. We give it
    # an empty script instead, and read the real one after the load.
    for at, argument in enumerate(arguments[:-1]):
        if argument == "--":
            break
        if argument in ("-init", "--init") and os.path.exists(script := arguments[at + 1]):
            # With "./", a name that starts with "|" is not taken for a command.
            commands[1:] = [f".read {_dot_argument(os.path.join('.', script))}"]
            arguments[at + 1] = os.devnull
    for ignored_by_python in signal.SIGPIPE, signal.SIGXFSZ:
        signal.signal(ignored_by_python, signal.SIG_DFL)
    if not os.environ.get("SQLITE_MERGEPATCH_PYTHON"):
        os.environ["SQLITE_MERGEPATCH_PYTHON"] = sys.executable
    program = _program()
    ours = [word for command in commands for word in ("-cmd", command)]
    os.execv(program, [program, *ours, *arguments])


def _program() -> str:
    found = shutil.which("sqlite3")
    if found and not _lacks_extensions(found):
        return found
    try:
        return str(apsw.sqlite_extra.path("sqlite3_shell"))
    except (LookupError, apsw.sqlite_extra.NotAvailable):
        if found:
            raise CommandError(
                f"{found} cannot load extensions, and this APSW has no sqlite3; "
                "put one that can first on PATH, such as Homebrew's"
            ) from None
        raise CommandError("there is no sqlite3 on PATH, nor in this APSW; install it") from None


def _lacks_extensions(program: str) -> bool:
    """The sqlite3 of macOS lacks them. It would complain, and go on without the functions."""
    question = "SELECT sqlite_compileoption_used('OMIT_LOAD_EXTENSION')"
    asked = [program, "-init", os.devnull, ":memory:", question]  # ~/.sqliterc must not run twice.
    answer = subprocess.run(asked, stdin=subprocess.DEVNULL, capture_output=True).stdout
    return answer.strip() == b"1"


def _dot_argument(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"').replace("\n", "\\n") + '"'

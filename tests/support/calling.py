"""Ways to call the product: in SQL, as a command, and from a Python of its own."""

import io
import json
import os
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import redirect_stderr, redirect_stdout
from functools import cache
from unittest import mock

import apsw
from command_server import CommandServer
from platforms import WINDOWS

import sqlite_mergepatch
from sqlite_mergepatch import cli

COMMAND = [sys.executable, "-m", "sqlite_mergepatch"]

_db = apsw.Connection(":memory:")
sqlite_mergepatch.register(_db)
_command_server = cache(CommandServer)


def sql(function, *arguments):
    return _db.execute(f"SELECT {function}({','.join('?' * len(arguments))})", arguments).get


def command(*arguments, stdin=b"", **environment):
    """Run the command, and return its status, output and errors."""
    words = list(map(str, arguments))
    data = stdin.encode() if isinstance(stdin, str) else stdin
    if not environment and not WINDOWS:
        status, output, errors = _command_server().run(words, data)
        return status, output.decode(), errors.decode()
    # Python reads some variables as it starts, and Windows cannot fork the server.
    done = subprocess.run(
        [*COMMAND, *words],
        input=data,
        capture_output=True,
        env=os.environ | environment,
        timeout=60,
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def command_in_process(*arguments):
    """Like `command`, but fast enough for an oracle. It leaves our signals and hooks alone."""
    output, errors = io.StringIO(), io.StringIO()
    with (
        redirect_stdout(output),
        redirect_stderr(errors),
        mock.patch("sys.argv", ["sqlite-mergepatch", *map(str, arguments)]),
        mock.patch.object(signal, "signal"),
        mock.patch.object(apsw, "connection_hooks", []),
    ):
        return cli.main(), output.getvalue(), errors.getvalue()


def python(script, *arguments, **environment):
    """Run a script in a Python of its own, where a crash or a deadlock fails only one test."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)],
        capture_output=True,
        encoding="utf-8",
        env={**os.environ, "PYTHONIOENCODING": "utf-8", **environment},
        timeout=60,
    )
    return done.returncode, done.stdout, done.stderr


def pasted(line):
    """The words that a program gets when the line is pasted into the system's real shell."""
    show = "import json, sys; print(json.dumps(sys.argv[1:]))"
    line = f'"{sys.executable}" -ISc "{show}" {line}'
    # A string reaches cmd as it is. With /s, cmd removes only the outer quotes.
    shell = f'{os.environ["COMSPEC"]} /d /s /c "{line}"' if WINDOWS else ["sh", "-c", line]
    return json.loads(subprocess.check_output(shell))


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)

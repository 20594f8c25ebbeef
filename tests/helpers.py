"""Ways to call the product, and plain models and generated JSON to check it against."""

import io
import json
import os
import random
import re
import signal
import subprocess
import sys
import textwrap
import time
from contextlib import redirect_stderr, redirect_stdout
from decimal import Decimal
from functools import cache
from pathlib import Path
from unittest import mock

import apsw
import pytest
from command_server import CommandServer
from hypothesis import strategies as st

import sqlite_mergepatch
from sqlite_mergepatch import cli
from sqlite_mergepatch.native.probe import libpython

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "sqlite_mergepatch"]

# The environment chooses the path for a whole run, so that the processes it starts follow suit.
PORTABLE = os.environ.get("SQLITE_MERGEPATCH_PORTABLE", "") not in ("", "0")
native_only = pytest.mark.skipif(PORTABLE, reason="the portable path was chosen")

WINDOWS = sys.platform == "win32"
posix_only = pytest.mark.skipif(WINDOWS, reason="it needs a POSIX system")
windows_only = pytest.mark.skipif(not WINDOWS, reason="it is about Windows")

# Why a program such as sqlite3 cannot load the extension here, or "" if it can.
NO_EXTENSION = (
    "the portable path was chosen" if PORTABLE
    else "the loadable extension needs a POSIX system" if WINDOWS
    else "" if libpython()
    else "this Python has no shared libpython"
)  # fmt: skip
needs_extension = pytest.mark.skipif(bool(NO_EXTENSION), reason=NO_EXTENSION)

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


def require(present, what):
    """Skip where something is not installed. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return present


def seeds(count):
    """The seeds of an oracle's cases. MERGEPATCH_ORACLE_SCALE=100 gives a hundred times as many."""
    return range(count * int(os.environ.get("MERGEPATCH_ORACLE_SCALE", "1")))


def blocks(page, language):
    """The fenced code blocks of one language in a Markdown file."""
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def dumps(value):
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def exact(text):
    """Parse so that == means equal as JSON: numbers are exact, and true is not 1."""

    def number(spelling):
        return ("number", Decimal(spelling))

    return json.loads(text, parse_int=number, parse_float=number)


def nested(depth, leaf="1", opening='{"a":', closing="}"):
    return opening * depth + leaf + closing * depth


def model_patch(target, patch):
    if not isinstance(patch, dict):
        return patch
    result = dict(target) if isinstance(target, dict) else {}
    for key, value in patch.items():
        if value is None:
            result.pop(key, None)
        else:
            result[key] = model_patch(result.get(key), value)
    return result


def model_preserve(left, right):
    if isinstance(left, dict) and isinstance(right, dict):
        shared = {key: model_preserve(left[key], right[key]) for key in left if key in right}
        return {**left, **right, **shared}
    return [x for side in (left, right) for x in (side if isinstance(side, list) else [side])]


def generated(build):
    """A strategy for `build(chance, depth)`, where `chance` is a seeded Random.

    Hypothesis's own recursive strategies took ten times as long as the code under test.
    It can still shrink a failure here, by making it shallower.
    """
    return st.builds(
        lambda seed, depth: build(random.Random(seed), depth),
        st.integers(0, 2**32),
        st.integers(1, 4),
    )


# Few keys, so that two documents share some.
KEYS = ["a", "b", "c", "", "é", "a b", "a/b", "~0", "0", "1"]
SCALARS = [None, True, False, 0, 1, 1.0, -2.5, 2**53 + 1, "", "x", "a, é\n"]
_SPELLINGS = ["null", "true", "1.10", "-0", "1E+400", "1", r'"\u00e9\/"', r'"\ud83d"', r'"\\ \" ]"']


def _value(chance, depth):
    if depth == 0 or chance.random() < 0.25:
        return chance.choice(SCALARS)
    items = {key: _value(chance, depth - 1) for key in chance.sample(KEYS, chance.randint(0, 4))}
    return items if chance.random() < 0.7 else list(items.values())


def _text(chance, depth):
    def item():
        before, after = chance.choices(["", "", "", " ", "\n\t"], k=2)
        is_leaf = depth == 1 or chance.random() < 0.5
        return before + (chance.choice(_SPELLINGS) if is_leaf else _text(chance, depth - 1)) + after

    if chance.random() < 0.35:
        return "[" + ",".join(item() for _ in range(chance.randint(0, 3))) + "]"
    keys = chance.sample(KEYS, chance.randint(0, 4))
    return "{" + ",".join(f'"{key}":{item()}' for key in keys) + "}"


values = generated(_value)
# An object or array with odd spellings and spacing, but no duplicate or escaped keys.
texts = generated(_text)


def saved_forms(text):
    """A file's text as editors and Windows save it."""
    windows = text.replace("\n", "\r\n")
    return {
        "clean": text.encode(),
        "no final newline": text.rstrip().encode(),
        "byte-order mark": text.encode("utf-8-sig"),
        "CRLF": windows.encode(),
        "UTF-16": windows.encode("utf-16"),
        "UTF-16 without a mark": text.encode("utf-16-be"),
    }


def wait_for(condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.01)

"""Ways to call the product, and plain models and generated JSON to check it against."""

import json
import os
import re
import subprocess
import sys
import textwrap
import time
from decimal import Decimal
from pathlib import Path

import apsw
import pytest
from hypothesis import strategies as st

import sqlite_mergepatch
from sqlite_mergepatch.engine.scan import MINIFIED, NOT_UTF8, SPACED

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "sqlite_mergepatch"]

# The environment chooses the path for a whole run, so that the processes it starts follow suit.
PORTABLE = os.environ.get("SQLITE_MERGEPATCH_PORTABLE", "") not in ("", "0")
native_only = pytest.mark.skipif(PORTABLE, reason="the portable path was chosen")

_db = apsw.Connection(":memory:")
sqlite_mergepatch.register(_db)


def sql(function, *arguments):
    return _db.execute(f"SELECT {function}({','.join('?' * len(arguments))})", arguments).get


def command(*arguments, stdin=b"", **environment):
    """Run the command, and return its status, output and errors."""
    done = subprocess.run(
        [*COMMAND, *map(str, arguments)],
        input=stdin.encode() if isinstance(stdin, str) else stdin,
        capture_output=True,
        env={**os.environ, **environment},
        timeout=60,
    )
    return done.returncode, done.stdout.decode(), done.stderr.decode()


def python(script, *arguments, **environment):
    """Run a script in a Python of its own, where a crash or a deadlock fails only one test."""
    done = subprocess.run(
        [sys.executable, "-c", textwrap.dedent(script), *map(str, arguments)],
        capture_output=True,
        text=True,
        env={**os.environ, **environment},
        timeout=60,
    )
    return done.returncode, done.stdout, done.stderr


def require(present, what):
    """Skip where something is not installed. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return present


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


def plain_scan(data):
    """What the C scan should find, a character at a time."""
    try:
        text = data.decode()
    except UnicodeDecodeError:
        return NOT_UTF8
    in_string = escaped = False
    for char in text:
        in_string ^= char == '"' and not escaped
        escaped = char == "\\" and not escaped
        if char <= " " and not in_string:
            return SPACED
    return MINIFIED


# Few keys, so that two documents share some.
keys = st.sampled_from(["a", "b", "c", "", "é", "a b", "a/b", "~0", "0", "1"])
scalars = st.sampled_from([None, True, False, 0, 1, 1.0, -2.5, 2**53 + 1, "", "x", "a, é\n"])


def _containers(children):
    return st.lists(children, max_size=4) | st.dictionaries(keys, children, max_size=4)


_any_value = st.recursive(scalars, _containers, max_leaves=10)
values = st.dictionaries(keys, _any_value, max_size=4) | _any_value

_SPELLINGS = ["null", "true", "1.10", "-0", "1E+400", "1", r'"\u00e9\/"', r'"\ud83d"', r'"\\ \" ]"']


def _container_texts(children):
    space = st.sampled_from(["", "", "", " ", "\n\t"])
    items = st.tuples(space, children, space).map("".join)
    arrays = st.lists(items, max_size=3).map(lambda found: f"[{','.join(found)}]")
    objects = st.dictionaries(keys, items, max_size=4).map(
        lambda found: "{" + ",".join(f'"{key}":{item}' for key, item in found.items()) + "}"
    )
    return objects | arrays


# JSON text with odd spellings and spacing, but no duplicate or escaped keys.
texts = _container_texts(st.recursive(st.sampled_from(_SPELLINGS), _container_texts, max_leaves=8))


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

"""The marks that skip a test on a system, or on a path, where it cannot run."""

import os
import sys

import pytest

from sqlite_mergepatch.native.probe import libpython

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


def require(present, what):
    """Skip where something is not installed. In CI that is a failure."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{what} is not installed")
    return present

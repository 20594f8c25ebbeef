"""The C binding, the loadable extension, and the Python that finds what they need."""

import os
import sys
import sysconfig
from pathlib import Path
from typing import Any

from ..errors import Error

FOLDER = Path(__file__).absolute().parent

_DEFINED_IN_C = 1 << 8  # Py_TPFLAGS_IMMUTABLETYPE


def portable_by_choice() -> bool:
    return os.environ.get("SQLITE_MERGEPATCH_PORTABLE", "") not in ("", "0")


def obstacle() -> str | None:
    """Why the binding cannot be used and how to mend that, or None if it can be used."""
    if portable_by_choice():
        return "SQLITE_MERGEPATCH_PORTABLE is set; unset it"
    try:
        from . import _binding  # noqa: F401
    except ImportError as error:
        if sysconfig.get_config_var("Py_GIL_DISABLED"):
            return "a free-threaded Python cannot load the C binding; use a Python that has the GIL"
        note = FOLDER / "build_failure.txt"
        cause = note.read_text("utf-8") if note.exists() else error
        # On Windows, Python has its headers and the build fetches its compiler.
        tools = (
            "" if sys.platform == "win32" else "with Python's headers and a working C compiler, "
        )
        return (
            f"the C binding was not built or does not load ({cause}); {tools}"
            "reinstall by pip install --force-reinstall --no-cache-dir "
            "(uv keeps a failed build: run uv cache clean sqlite-mergepatch, then reinstall)"
        )
    return None


def class_in_c(connection: object) -> Any:
    """The nearest class of the connection that is written in C. It is `object` if none is."""
    found: Any = type(connection)  # A proxy can fake __class__, but not its type.
    while found.__base__ and not found.__flags__ & _DEFINED_IN_C:
        found = found.__base__
    return found


def loadable_path() -> str:
    """The extension that gives the functions to any program that can load one, such as sqlite3.

    Raises Error on Windows and on the portable path, which have no extension.
    """
    if sys.platform == "win32":
        raise Error(
            "the loadable extension, which --sqlite3 also uses, needs a POSIX system; "
            "on Windows, use the sqlite-mergepatch shell, or register() in Python"
        )
    path = FOLDER / "mergepatch.so"
    if cause := obstacle():
        raise Error(f"the loadable extension needs the native path, but {cause}")
    if not path.exists():
        raise Error(f"{path} is missing; reinstall by pip install --force-reinstall")
    return str(path)

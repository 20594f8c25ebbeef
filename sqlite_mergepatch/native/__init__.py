"""The C binding, the loadable extension, and the Python that finds what they need."""

import os
from pathlib import Path

from ..errors import Error

FOLDER = Path(__file__).absolute().parent


def portable_by_choice() -> bool:
    return os.environ.get("SQLITE_MERGEPATCH_PORTABLE", "") not in ("", "0")


def obstacle() -> str | None:
    """Why the binding cannot be used, with the cure. None if it can."""
    if portable_by_choice():
        return "SQLITE_MERGEPATCH_PORTABLE is set; unset it"
    try:
        from . import _binding  # noqa: F401
    except ImportError as error:
        if os.name != "posix":
            return "the C binding needs a POSIX system, such as Linux"
        note = FOLDER / "build_failure.txt"
        cause = note.read_text("utf-8") if note.exists() else error
        return (
            f"the C binding was not built or does not load ({cause}); with Python's headers and a "
            "working C compiler, reinstall by pip install --force-reinstall --no-cache-dir"
        )
    return None


def loadable_path() -> str:
    """The extension that gives the functions to any program that can load one, such as sqlite3.

    Raises Error on the portable path, which has no extension.
    """
    path = FOLDER / "mergepatch.so"
    if cause := obstacle():
        raise Error(f"the loadable extension needs the native path, but {cause}")
    if not path.exists():
        raise Error(f"{path} is missing; reinstall by pip install --force-reinstall")
    return str(path)

"""The C binding, and the Python that finds the two pointers which it needs."""

import os
from pathlib import Path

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

"""Merge, patch and diff JSON in SQLite. Start with `register(connection)`."""

from typing import TYPE_CHECKING

from . import text
from .errors import (
    Error,
    InvalidArgument,
    InvalidJSON,
    InvalidPatch,
    LimitExceeded,
    MergeConflict,
    PatchFailed,
    PatchTestFailed,
    TypeMismatch,
)
from .native import loadable_path
from .python.api import (
    apply_patch,
    changes,
    diff,
    merge3,
    merge3_conflicts,
    merge_patch,
    merge_patch_diff,
    merge_preserve,
)
from .sql.driver_errors import original_error
from .sql.registration import register

if TYPE_CHECKING:
    from .sql.connection import Connection
else:

    def __getattr__(name):
        """Python may have been built without the sqlite3 module, and APSW does not need it."""
        if name != "Connection":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from .sql.connection import Connection

        return Connection


__all__ = [
    "Connection",
    "Error",
    "InvalidArgument",
    "InvalidJSON",
    "InvalidPatch",
    "LimitExceeded",
    "MergeConflict",
    "PatchFailed",
    "PatchTestFailed",
    "TypeMismatch",
    "apply_patch",
    "changes",
    "diff",
    "loadable_path",
    "merge3",
    "merge3_conflicts",
    "merge_patch",
    "merge_patch_diff",
    "merge_preserve",
    "original_error",
    "register",
    "text",
]

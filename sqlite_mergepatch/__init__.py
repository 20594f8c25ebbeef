"""Merge, patch and diff JSON in SQLite. Start with `register(connection)`."""

from . import text
from .errors import (
    Error,
    InvalidArgument,
    InvalidJSON,
    InvalidPatch,
    LimitExceeded,
    PatchFailed,
    PatchTestFailed,
    TypeMismatch,
)
from .native import loadable_path
from .python.api import apply_patch, diff, merge_patch, merge_patch_diff, merge_preserve
from .sql.registration import register

__all__ = [
    "Error",
    "InvalidArgument",
    "InvalidJSON",
    "InvalidPatch",
    "LimitExceeded",
    "PatchFailed",
    "PatchTestFailed",
    "TypeMismatch",
    "apply_patch",
    "diff",
    "loadable_path",
    "merge_patch",
    "merge_patch_diff",
    "merge_preserve",
    "register",
    "text",
]

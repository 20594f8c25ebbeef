"""Merge, patch and diff JSON in SQLite. Start with `register(connection)`."""

from .errors import Error, InvalidArgument, InvalidJSON, LimitExceeded
from .sql.registration import register

__all__ = ["Error", "InvalidArgument", "InvalidJSON", "LimitExceeded", "register"]

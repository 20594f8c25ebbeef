"""The table of SQL functions, and the callables that SQLite is given for them."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from ..engine import calls
from ..errors import InvalidArgument, InvalidJSON
from .values import is_json5, to_text


@dataclass(frozen=True)
class Scalar:
    call: calls.Call
    arguments: int = 2


FUNCTIONS = {
    "json_merge_patch": Scalar(calls.merge_patch),
    "json_merge_preserve": Scalar(calls.merge_preserve),
}


def scalar(name: str, function: Scalar) -> Callable[..., str | None]:
    def sql_function(*values: Any) -> str | None:
        if len(values) < function.arguments:
            raise InvalidArgument(
                f"{name}: takes at least {function.arguments} arguments, not {len(values)}"
            )
        try:
            return calls.run(name, function.call, values, to_text)
        except InvalidJSON as error:
            if error.argument and is_json5(values[error.argument - 1]):
                error.reworded(f"{error} (it is JSON5: wrap it in json())")
            raise

    return sql_function


def json_merge() -> Callable[..., str | None]:
    """The deprecated name of json_merge_preserve, for one connection: it warns once."""
    preserve = scalar("json_merge", FUNCTIONS["json_merge_preserve"])
    warned = False

    def sql_function(*values: Any) -> str | None:
        nonlocal warned
        if not warned:
            warned = True
            warnings.warn(
                "json_merge is deprecated: use json_merge_preserve, which does the same, "
                "or json_merge_patch",
                DeprecationWarning,
                stacklevel=2,
            )
        return preserve(*values)

    return sql_function

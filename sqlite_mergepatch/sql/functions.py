"""The table of SQL functions. Each name in it also gets a `jsonb_` twin."""

from collections.abc import Callable

from ..engine import calls
from .callables import Aggregate, Fold, Scalar, SQLFunction, warning_once

FUNCTIONS: dict[str, Scalar | Aggregate] = {
    "json_merge_patch": Scalar(calls.merge_patch, arguments=2, variadic=True),
    "json_merge_preserve": Scalar(calls.merge_preserve, arguments=2, variadic=True),
    "json_merge_patch_with": Scalar(calls.merge_patch_with, arguments=3, variadic=True),
    "json_merge_patch_diff": Scalar(calls.merge_patch_diff, arguments=2),
    "json_apply_patch": Scalar(calls.apply_patch, arguments=2),
    "json_diff": Scalar(calls.diff, arguments=2),
    "json_group_merge_patch": Aggregate(calls.patch_step),
    "json_group_merge_preserve": Aggregate(calls.preserve_step),
}

_WITH_TWINS = FUNCTIONS | {name.replace("json", "jsonb"): row for name, row in FUNCTIONS.items()}


def scalars(
    wrap: Callable[[SQLFunction], SQLFunction] = lambda function: function,
) -> dict[str, SQLFunction]:
    """The scalar functions for one connection, by name."""
    rows = {name: row for name, row in _WITH_TWINS.items() if isinstance(row, Scalar)}
    rows["json_merge"] = rows["json_merge_preserve"]
    functions = {name: wrap(row.build(name)) for name, row in rows.items()}
    # Outermost, so that the next frame up is the caller's.
    functions["json_merge"] = warning_once(
        functions["json_merge"],
        "json_merge is deprecated: use json_merge_preserve (the same) or json_merge_patch",
    )
    return functions


def aggregates() -> dict[str, Callable[[], Fold]]:
    """The factory of each aggregate, by name."""
    return {
        name: row.build(name) for name, row in _WITH_TWINS.items() if isinstance(row, Aggregate)
    }

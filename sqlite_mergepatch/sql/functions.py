"""The table of SQL functions. Each name in it also gets a `jsonb_` twin."""

from collections.abc import Callable
from typing import Literal, Protocol

from ..engine import calls
from .callables import (
    ANY_NUMBER,
    Aggregate,
    Group,
    Scalar,
    SQLFunction,
    trying_shapes,
    warning_once,
)
from .for_orms import FOR_ORMS

FUNCTIONS: dict[str, Scalar | Aggregate] = {
    "json_merge_patch": Scalar(calls.MERGE_PATCH, arguments=2, optional=ANY_NUMBER, first_patch=2),
    "json_merge_preserve": Scalar(calls.MERGE_PRESERVE, arguments=2, optional=ANY_NUMBER),
    "json_merge_patch_with": Scalar(
        calls.MERGE_PATCH_WITH, arguments=3, optional=ANY_NUMBER, first_patch=3
    ),
    "json_merge_patch_diff": Scalar(calls.MERGE_PATCH_DIFF, arguments=2, optional=1),
    "json_apply_patch": Scalar(calls.APPLY_PATCH, arguments=2),
    "json_diff": Scalar(calls.DIFF, arguments=2, optional=1),
    "json_changes": Scalar(calls.CHANGES, arguments=2, optional=1),
    "json_merge3": Scalar(calls.MERGE3, arguments=3, optional=1),
    "json_merge3_conflicts": Scalar(calls.MERGE3_CONFLICTS, arguments=3, optional=1),
    "json_group_merge_patch": Aggregate(calls.MERGE_PATCH),
    "json_group_merge_preserve": Aggregate(calls.MERGE_PRESERVE),
}

_WITH_TWINS = FUNCTIONS | {name.replace("json", "jsonb"): row for name, row in FUNCTIONS.items()}

# This function is created last, so a connection that has it has them all.
LAST_AGGREGATE = [name for name, row in _WITH_TWINS.items() if isinstance(row, Aggregate)][-1]


class Registrar(Protocol):
    """Creates SQL functions on one connection, through our C binding or through the driver."""

    def adapt(self, name: str, function: SQLFunction) -> SQLFunction:
        """Wrap a function so that it takes and returns the values that this registrar passes."""

    def create_scalar(self, name: str, function: SQLFunction) -> None: ...

    def create_merge(self, name: str, merge: calls.Call, general: SQLFunction) -> None:
        """Create a function that goes by shape, and calls `general` where that declines."""

    def create_aggregate(
        self, name: str, kind: Literal["aggregate", "window"], factory: Callable[[], Group]
    ) -> None: ...


def create_scalars(registrar: Registrar) -> None:
    for name, row in _WITH_TWINS.items():
        if isinstance(row, Scalar) and row.call in calls.MERGES:
            registrar.create_merge(name, row.call, row.build(name))
        elif isinstance(row, Scalar):
            registrar.create_scalar(name, registrar.adapt(name, row.build(name)))
    for name, function in FOR_ORMS.items():
        registrar.create_scalar(name, registrar.adapt(name, function))
    general = FUNCTIONS["json_merge_preserve"].build("json_merge")
    merge = registrar.adapt(
        "json_merge", trying_shapes("json_merge", calls.MERGE_PRESERVE, general)
    )
    message = "json_merge is deprecated: use json_merge_preserve (the same) or json_merge_patch"
    # The warning is the outermost wrapper, so that it points at the line that ran the query.
    registrar.create_scalar("json_merge", warning_once(merge, message))


def create_aggregates(registrar: Registrar, windows: bool) -> None:
    for name, row in _WITH_TWINS.items():
        if isinstance(row, Aggregate):
            registrar.create_aggregate(name, "window" if windows else "aggregate", row.build(name))

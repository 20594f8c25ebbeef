"""The table of SQL functions. Each `json_` name here also gets a `jsonb_` twin."""

from ..engine import calls
from .callables import Aggregate, Scalar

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

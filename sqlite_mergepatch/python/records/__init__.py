"""Records: dataclasses and `msgspec.Struct`s. The rest of the package uses only these names."""

from .checking import take_apart
from .declared_types import convert, may_hold_list, needs_python_names
from .fields import advice_for, as_plain, fields, is_record, parts
from .rebuilding import Edit, rebuild

__all__ = [
    "Edit",
    "advice_for",
    "as_plain",
    "convert",
    "fields",
    "is_record",
    "may_hold_list",
    "needs_python_names",
    "parts",
    "rebuild",
    "take_apart",
]

"""Records: dataclasses and `msgspec.Struct`s. The rest of the package uses only these names."""

from .checking import take_apart
from .fields import advice_for, as_plain, fields, is_record
from .rebuilding import rebuild

__all__ = ["advice_for", "as_plain", "fields", "is_record", "rebuild", "take_apart"]

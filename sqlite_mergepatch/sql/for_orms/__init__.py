"""The private SQL functions that the Django and SQLAlchemy modules call on SQLite.

An ORM writes their names into the schema of a generated column or an index. So no name can ever go,
and no result can change.
"""

from typing import Any

from ...errors import FAILURES, InvalidArgument, as_error, blame
from ..callables import ANY_NUMBER, SQLFunction
from ..conversions import sql_to_json
from ..respell import respell
from . import json_texts, sql_values

AS_DJANGO_WRITES = "mergepatch_as_django_writes"

# Each row has the function, and the least and the most arguments that it takes.
_HELPERS: dict[str, tuple[SQLFunction, int, int]] = {
    "mergepatch_key": (json_texts.at_keys, 2, 2),
    "mergepatch_object": (json_texts.as_object, 0, ANY_NUMBER),
    "mergepatch_array": (json_texts.as_array, 0, ANY_NUMBER),
    "mergepatch_coalesce": (json_texts.first_not_null, 0, ANY_NUMBER),
    "mergepatch_nullif": (json_texts.unless_equal, 1, ANY_NUMBER),
    "mergepatch_value": (sql_values.from_json, 2, 2),
    "mergepatch_json": (sql_values.to_json, 2, 3),
    "mergepatch_moment": (sql_values.as_django_stores, 2, 2),
    "mergepatch_decimal": (sql_values.as_decimal, 2, 2),
}


def _as_django_writes(*values: Any) -> bytes | None:
    """The SQL function of `respell`. Its arguments are a text and three integers."""
    if len(values) != 4 or not all(isinstance(flag, int) for flag in values[1:]):
        raise InvalidArgument(f"{AS_DJANGO_WRITES}: takes JSON text and three integers")
    try:
        text = sql_to_json(values[0])
        if text is None:
            return None
        return respell(text.encode() if isinstance(text, str) else text, *values[1:])
    except FAILURES as failure:
        raise blame(failure, AS_DJANGO_WRITES, 1) from None


def _checked(name: str, function: SQLFunction, least: int, most: int) -> SQLFunction:
    def sql_function(*values: Any) -> Any:
        if not least <= len(values) <= most:
            raise InvalidArgument(f"{name}: has the wrong number of arguments")
        try:
            return function(*values)
        except FAILURES as failure:
            error = as_error(failure)
            raise error.reworded(f"{name}: an argument {error}") from None

    return sql_function


FOR_ORMS = {name: _checked(name, *row) for name, row in _HELPERS.items()}
FOR_ORMS[AS_DJANGO_WRITES] = _as_django_writes

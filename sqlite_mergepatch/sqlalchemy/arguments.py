"""Binding Python values as JSON. A column or an expression is passed as it is."""

import json
import warnings
from typing import Any, NoReturn

from sqlalchemy import (
    JSON,
    BindParameter,
    Boolean,
    ClauseElement,
    Dialect,
    String,
    literal,
    type_coerce,
)
from sqlalchemy.sql.lambdas import PyWrapper
from sqlalchemy.types import NullType, TypeDecorator

from ..engine.calls import Comparison, MergePatchWith
from ..engine.pointer import Pointer, spell
from ..errors import Error, InvalidArgument, InvalidJSON, quoted
from ..orm.mariadb_patch import PASSES_IF_UNKNOWN, passes_for
from ..orm.mistakes import refuse_json_text
from ..python.encoding import value_to_json
from ..python.running import with_options

_WAY_ROUND = (
    "a dict or list is bound as one JSON value, so give the expression a patch of its own, such "
    'as func.json_object("name", users.c.name); in it, write a key as '
    'users.c.doc.op("->")("$.on") and a JSON column as func.json(users.c.extra), '
    "or true becomes 1 and an object becomes a string"
)


class JSONArgument(TypeDecorator[Any]):
    """A Python value that the engine's serializer writes. Unlike JSON, it can be a literal too.

    The SQL for MariaDB depends on how many passes the value needs. That number is part of the
    type, so that SQLAlchemy's cache of statements keeps the different SQL apart.
    """

    impl = String
    cache_ok = True

    def __init__(self, function: str, mariadb_passes: int) -> None:
        super().__init__()
        self.function = function
        self.mariadb_passes = mariadb_passes

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        value = None if value is JSON.NULL else value
        _check(self.function, value)  # A named parameter gets its value only now.
        serialize = getattr(dialect, "_json_serializer", None) or json.dumps
        try:
            text = serialize(value)
            json.loads(text, parse_constant=_refuse_constant)  # MariaDB would give NULL for NaN.
        except (TypeError, ValueError) as error:
            raise InvalidJSON(f"{self.function}: a value is not JSON: {error}") from error
        return text.decode() if isinstance(text, bytes) else text


class _UntypedParameter(JSONArgument):
    """The parameter may stand elsewhere in the statement too, so any SQL value stays as it is."""

    cache_ok = True

    def process_bind_param(self, value: Any, dialect: Dialect) -> Any:
        if isinstance(value, bool):
            raise InvalidArgument(
                f"{self.function}: {value} would become {value:d}; give the bindparam type_=JSON"
            )
        is_container = isinstance(value, dict | list | tuple)
        return super().process_bind_param(value, dialect) if is_container else value


def as_expression(function: str, argument: Any) -> Any:
    if isinstance(argument, PyWrapper):  # It is a variable of a lambda statement.
        return type_coerce(argument, JSONArgument(function, PASSES_IF_UNKNOWN))
    if not _is_expression(argument):
        _check(function, argument)
        # SQLAlchemy would write a literal None as NULL, and never ask the type.
        value = JSON.NULL if argument is None else argument
        return literal(value, JSONArgument(function, passes_for(argument)))
    while not isinstance(argument, ClauseElement):  # It is an ORM attribute, or the like.
        argument = argument.__clause_element__()
    if isinstance(argument, BindParameter) and isinstance(argument.type, Boolean):
        raise InvalidArgument(f"{function}: True would become 1; give the bindparam type_=JSON")
    # A copy of a unique parameter would get another name, and miss the value that is passed.
    is_untyped = isinstance(getattr(argument, "type", None), NullType)
    if isinstance(argument, BindParameter) and is_untyped and not argument.unique:
        return type_coerce(argument, _UntypedParameter(function, PASSES_IF_UNKNOWN))
    return argument


def as_options(function: str, call: MergePatchWith | Comparison, options: dict[str, Any]) -> Any:
    with_options(function, call, options)  # A bad option raises here, and not for the first row.
    # Alembic may put this into text(), which would take ":true" for a parameter, but not ": true".
    return literal(json.dumps(json.loads(value_to_json(options))), String)


def warn_if_column_name(function: str, target: Any) -> None:
    if isinstance(target, str) and target.isidentifier():
        warnings.warn(
            f"{function}: the target {quoted(target)} is a JSON string, not the column of that "
            f"name; pass the column, or literal({quoted(target)}, JSON) for the string",
            RuntimeWarning,
            stacklevel=4,
        )


def _is_expression(value: Any) -> bool:
    return isinstance(value, ClauseElement | PyWrapper) or hasattr(value, "__clause_element__")


def _check(function: str, value: Any) -> None:
    try:
        refuse_json_text(value)
        _refuse_expressions(value, ())
    except Error as error:
        raise error.reworded(f"{function}: {error}") from None
    except RecursionError:
        raise InvalidJSON(f"{function}: a value holds itself, or is nested too deep") from None


def _refuse_expressions(value: Any, place: Pointer) -> None:
    if _is_expression(value):
        path = spell(place)
        raise InvalidArgument(f"an SQL expression is at {quoted(path)}; {_WAY_ROUND}").at(path)
    if value is JSON.NULL and place:  # It is an int, so json.dumps would write a number.
        path = spell(place)
        raise InvalidArgument(f"JSON.NULL is at {quoted(path)}; write None there").at(path)
    if isinstance(value, dict):
        for key, item in value.items():
            _refuse_expressions(key, place)
            _refuse_expressions(item, (*place, str(key)))
    elif isinstance(value, list | tuple):
        for index, item in enumerate(value):
            _refuse_expressions(item, (*place, str(index)))


def _refuse_constant(name: str) -> NoReturn:
    raise ValueError(f"JSON has no {name}")

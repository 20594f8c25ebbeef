"""The type of a result, which tells SQLAlchemy how to read it and us whether it is JSONB."""

from typing import Any

from sqlalchemy import JSON, ColumnElement, Dialect, String, column, func
from sqlalchemy.dialects import sqlite
from sqlalchemy.types import TypeDecorator, TypeEngine, UserDefinedType

from .arguments import JSONArgument

# A column of any other type, such as Integer, could not read a merge's result.
_CAN_HOLD_JSON = (JSON, String, TypeDecorator, UserDefinedType)

_SQLITE = sqlite.dialect()


class Report(JSON):
    """A diff or the like. The `[]` in `diff == []` must be text, whatever the serializer gives."""

    def coerce_compared_value(self, op: Any, value: Any) -> TypeEngine[Any]:
        if isinstance(value, dict | list):
            return JSONArgument("a comparison", 1)
        return super().coerce_compared_value(op, value)


class _JSONB(TypeDecorator[Any]):
    """The result of a `jsonb_` function. SQLAlchemy has a type for it only from 2.1 on."""

    impl = JSON
    cache_ok = True

    def bind_expression(self, bindparam: Any) -> ColumnElement[Any]:
        return func.jsonb(bindparam, type_=self)

    def column_expression(self, column: ColumnElement[Any]) -> ColumnElement[Any]:
        return func.json(column, type_=self)


def type_of_document(*arguments: Any) -> TypeEngine[Any]:
    """The type of the first argument that has one for documents, or else JSON."""
    for argument in arguments:
        found = getattr(argument, "type", None)
        if isinstance(found, _CAN_HOLD_JSON) and not isinstance(found, JSONArgument):
            return found
    return JSON()


def stores_jsonb(column_type: TypeEngine[Any], dialect: Dialect) -> bool:
    """We ask how it writes a value. Its name does not tell: PostgreSQL's JSONB is text here."""
    written = column_type.dialect_impl(dialect).bind_expression(column("value"))  # type: ignore[arg-type]
    return str(getattr(written, "name", "")).lower() == "jsonb"


def as_jsonb(column_type: TypeEngine[Any]) -> TypeEngine[Any]:
    return column_type if stores_jsonb(column_type, _SQLITE) else _JSONB()

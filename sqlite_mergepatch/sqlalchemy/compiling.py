"""Writing a call for each database."""

from copy import copy
from typing import Any

from sqlalchemy.exc import CompileError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler, StrSQLCompiler
from sqlalchemy.sql.functions import Function

from ..orm.mariadb_patch import PASSES_IF_UNKNOWN
from .arguments import JSONArgument
from .column_types import stores_jsonb

# `or_empty` calls the last of these.
_ON_SERVERS = ("json_merge_patch", "json_merge_preserve", "json_object")


class Call(Function[Any]):
    inherit_cache = True


@compiles(Call, "sqlite")
def _for_sqlite(call: Call, compiler: SQLCompiler, **context: Any) -> str:
    if stores_jsonb(call.type, compiler.dialect):
        call = copy(call)
        call.name = call.name.replace("json_", "jsonb_")
    return compiler.visit_function(call, **context)


@compiles(Call, "mysql", "mariadb")
def _for_servers(call: Call, compiler: SQLCompiler, **context: Any) -> str:
    if call.name not in _ON_SERVERS:
        raise CompileError(
            f"{call.name} needs SQLite; MySQL and MariaDB have only json_merge_patch, "
            "without options, and json_merge_preserve"
        )
    if call.name != "json_merge_patch" or not getattr(compiler.dialect, "is_mariadb", False):
        return compiler.visit_function(call, **context)
    result: Any
    result, *patches = call.clauses
    for patch in patches:
        given = getattr(patch, "type", None)
        passes = given.mariadb_passes if isinstance(given, JSONArgument) else PASSES_IF_UNKNOWN
        for _ in range(passes):
            result = Function(call.name, result, patch, type_=call.type)
    return compiler.visit_function(result, **context)


@compiles(Call)
def _for_others(call: Call, compiler: SQLCompiler, **context: Any) -> str:
    if not isinstance(compiler, StrSQLCompiler):  # That one serves `print(statement)`.
        raise CompileError(
            f"{call.name} from sqlite_mergepatch does not run on {compiler.dialect.name}"
        )
    return compiler.visit_function(call, **context)

"""Writing a call for each database."""

from typing import Any

from sqlalchemy import Cast
from sqlalchemy.exc import CompileError
from sqlalchemy.ext.compiler import compiles
from sqlalchemy.sql.compiler import SQLCompiler, StrSQLCompiler
from sqlalchemy.sql.functions import Function

from ..orm.mariadb_patch import PASSES_IF_UNKNOWN
from .arguments import JSONArgument
from .column_types import stores_jsonb

_ON_SERVERS = ("json_merge_patch", "json_merge_preserve")


class Call(Function[Any]):
    inherit_cache = True


class OrEmpty(Function[Any]):
    inherit_cache = True


@compiles(Call, "sqlite")
def _for_sqlite(call: Call, compiler: SQLCompiler, **context: Any) -> str:
    _refuse_cast_to_json(call, compiler)
    text = compiler.visit_function(call, **context)
    if call.name.startswith("jsonb") or not stores_jsonb(call.type, compiler.dialect):
        return text
    return "jsonb" + text.removeprefix("json")


@compiles(OrEmpty, "sqlite")
def _or_empty_for_sqlite(call: OrEmpty, compiler: SQLCompiler, **context: Any) -> str:
    _refuse_cast_to_json(call, compiler)
    text = f"mergepatch_coalesce({compiler.process(*_arguments(call), **context)}, '{{}}')"
    return f"jsonb({text})" if stores_jsonb(call.type, compiler.dialect) else text


@compiles(OrEmpty, "mysql", "mariadb")
def _or_empty_for_servers(call: OrEmpty, compiler: SQLCompiler, **context: Any) -> str:
    tested, kept = (compiler.process(*_arguments(call), **context) for _ in range(2))
    return f"IF(COALESCE(JSON_TYPE({tested}), 'NULL') = 'NULL', JSON_OBJECT(), {kept})"


@compiles(Call, "mysql", "mariadb")
def _for_servers(call: Call, compiler: SQLCompiler, **context: Any) -> str:
    if call.name not in _ON_SERVERS:
        raise CompileError(
            f"{call.name} needs SQLite; MySQL and MariaDB have only json_merge_patch, "
            "without options, and json_merge_preserve"
        )
    if call.name != "json_merge_patch" or not getattr(compiler.dialect, "is_mariadb", False):
        return compiler.visit_function(call, **context)
    result, *patches = _arguments(call)
    for patch in patches:
        given = getattr(patch, "type", None)
        passes = given.mariadb_passes if isinstance(given, JSONArgument) else PASSES_IF_UNKNOWN
        for _ in range(passes):
            result = Function(call.name, result, patch, type_=call.type)
    return compiler.visit_function(result, **context)


@compiles(Call)
@compiles(OrEmpty)
def _for_others(call: Function[Any], compiler: SQLCompiler, **context: Any) -> str:
    if not isinstance(compiler, StrSQLCompiler):  # That one serves `print(statement)`.
        raise CompileError(
            f"{call.name} from sqlite_mergepatch does not run on {compiler.dialect.name}"
        )
    return compiler.visit_function(call, **context)


def _refuse_cast_to_json(call: Function[Any], compiler: SQLCompiler) -> None:
    """SQLite has no such type, so the cast gives the number 0 in place of the document."""
    for cast in (x for x in _arguments(call) if isinstance(x, Cast)):
        if compiler.dialect.type_compiler_instance.process(cast.type) in ("JSON", "JSONB"):
            raise CompileError(
                f"{call.name}: on SQLite, a cast to JSON gives 0; "
                "pass the value as it is, or use type_coerce"
            )


def _arguments(call: Any) -> list[Any]:
    """`call.clauses` can still hold a table's columns after the ORM has put an alias's in place."""
    return list(call.clause_expr.element)

"""The SQL functions for SQLAlchemy. A Python value is bound as JSON, and options are keywords.

Importing this module gives the functions to the SQLite connections of every engine.
"""

from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec

from sqlalchemy import Engine, event
from sqlalchemy.sql.functions import Function

from ..engine import calls
from ..errors import InvalidArgument
from ..orm.mistakes import warn_if_operations
from .arguments import as_expression, as_options, warn_if_column_name
from .column_types import Report, as_jsonb, type_of_document
from .compiling import Call, OrEmpty
from .connections import register_before_execute

__all__ = [
    "json_apply_patch",
    "json_changes",
    "json_diff",
    "json_group_merge_patch",
    "json_group_merge_preserve",
    "json_merge3",
    "json_merge3_conflicts",
    "json_merge_patch",
    "json_merge_patch_diff",
    "json_merge_patch_with",
    "json_merge_preserve",
    "jsonb_apply_patch",
    "jsonb_changes",
    "jsonb_diff",
    "jsonb_group_merge_patch",
    "jsonb_group_merge_preserve",
    "jsonb_merge3",
    "jsonb_merge3_conflicts",
    "jsonb_merge_patch",
    "jsonb_merge_patch_diff",
    "jsonb_merge_patch_with",
    "jsonb_merge_preserve",
    "or_empty",
]

_Parameters = ParamSpec("_Parameters")


def json_merge_patch(target: Any, patch: Any, /, *patches: Any, **options: Any) -> Function[Any]:
    """Apply RFC 7396 merge patches in turn. With options, this is `json_merge_patch_with`."""
    if options:
        return json_merge_patch_with(target, patch, *patches, **options)
    for number, given in enumerate([patch, *patches], 2):
        warn_if_operations("json_merge_patch", number, given)
    return _edit("json_merge_patch", target, patch, *patches)


def json_merge_patch_with(
    target: Any, patch: Any, /, *patches: Any, **options: Any
) -> Function[Any]:
    """Apply merge patches in turn, under options such as `keyed` and `arrays`."""
    name = "json_merge_patch_with"
    if patches and not options:  # The options came first, as in SQL, and would be the target.
        raise InvalidArgument(f'{name}: options are keywords here: (doc, patch, arrays="append")')
    warn_if_column_name(name, target)
    documents = [as_expression(name, x) for x in (target, patch, *patches)]
    rules = as_options(name, calls.MERGE_PATCH_WITH, options)
    return Call(name, rules, *documents, type_=type_of_document(*documents))


def json_merge_preserve(target: Any, other: Any, /, *others: Any) -> Function[Any]:
    """Merge without loss: objects unite, and anything else concatenates as arrays."""
    return _edit("json_merge_preserve", target, other, *others)


def json_apply_patch(target: Any, operations: Any, /) -> Function[Any]:
    """Apply RFC 6902 operations, all or none."""
    return _edit("json_apply_patch", target, operations)


def json_merge_patch_diff(old: Any, new: Any, /, **options: Any) -> Function[Any]:
    """The smallest merge patch from old to new."""
    return _report("json_merge_patch_diff", calls.MERGE_PATCH_DIFF, options, old, new)


def json_diff(old: Any, new: Any, /, **options: Any) -> Function[Any]:
    """RFC 6902 operations that turn old into new."""
    return _report("json_diff", calls.DIFF, options, old, new)


def json_changes(old: Any, new: Any, /, **options: Any) -> Function[Any]:
    """Each difference, with its place and its values."""
    return _report("json_changes", calls.CHANGES, options, old, new)


def json_merge3(base: Any, ours: Any, theirs: Any, /, **options: Any) -> Function[Any]:
    """Combine two edits of base. The result has the type of ours, or else that of theirs."""
    name = "json_merge3"
    base, ours, theirs = (as_expression(name, x) for x in (base, ours, theirs))
    rules = [as_options(name, calls.MERGE3, options)] if options else []
    return Call(name, base, ours, theirs, *rules, type_=type_of_document(ours, theirs, base))


def json_merge3_conflicts(base: Any, ours: Any, theirs: Any, /, **options: Any) -> Function[Any]:
    """Where two edits of base clash."""
    return _report("json_merge3_conflicts", calls.MERGE3_CONFLICTS, options, base, ours, theirs)


def json_group_merge_patch(document: Any, /) -> Function[Any]:
    """The aggregate of `json_merge_patch`."""
    return _edit("json_group_merge_patch", document)


def json_group_merge_preserve(document: Any, /) -> Function[Any]:
    """The aggregate of `json_merge_preserve`."""
    return _edit("json_group_merge_preserve", document)


def or_empty(column: Any, /) -> Function[Any]:
    """The column, or `{}` where it is SQL NULL or JSON null, which is how None is stored."""
    document = as_expression("or_empty", column)
    return OrEmpty("or_empty", document, type_=type_of_document(document))


def _edit(name: str, *arguments: Any) -> Call:
    warn_if_column_name(name, arguments[0])
    documents = [as_expression(name, x) for x in arguments]
    return Call(name, *documents, type_=type_of_document(*documents))


def _report(name: str, call: calls.Comparison, options: dict[str, Any], *documents: Any) -> Call:
    """The result is no document of the column's kind, so its type is plain JSON."""
    rules = [as_options(name, call, options)] if options else []
    return Call(name, *(as_expression(name, x) for x in documents), *rules, type_=Report())


def _twin(function: Callable[_Parameters, Function[Any]]) -> Callable[_Parameters, Function[Any]]:
    @wraps(function)
    def twin(*arguments: _Parameters.args, **options: _Parameters.kwargs) -> Function[Any]:
        call = function(*arguments, **options)
        return Call(call.name.replace("json", "jsonb"), *call.clauses, type_=as_jsonb(call.type))

    twin.__name__ = twin.__qualname__ = function.__name__.replace("json", "jsonb")
    return twin


jsonb_merge_patch = _twin(json_merge_patch)
jsonb_merge_patch_with = _twin(json_merge_patch_with)
jsonb_merge_preserve = _twin(json_merge_preserve)
jsonb_apply_patch = _twin(json_apply_patch)
jsonb_merge_patch_diff = _twin(json_merge_patch_diff)
jsonb_diff = _twin(json_diff)
jsonb_changes = _twin(json_changes)
jsonb_merge3 = _twin(json_merge3)
jsonb_merge3_conflicts = _twin(json_merge3_conflicts)
jsonb_group_merge_patch = _twin(json_group_merge_patch)
jsonb_group_merge_preserve = _twin(json_group_merge_preserve)

event.listen(Engine, "before_cursor_execute", register_before_execute)

"""Telling why a member of a dict is NULL, which decides whether it is JSON null or left out."""

from typing import Any

from django.db.models import Aggregate, Case, ExpressionWrapper, JSONField, Subquery, Value, Window
from django.db.models.expressions import Ref
from django.db.models.fields.json import KeyTransform
from django.db.models.sql import Query

from .templates import Template, call
from .trees import Rewrite, has_type, operator_of, sources_of, with_choices

ALWAYS, NEVER = Template("1"), Template("NULL")

# Where these compute a value, its keys belong to other rows than the one at hand.
_OVER_OTHER_ROWS = (Aggregate, Window, Subquery, Query, Ref)

_DIVISIONS = ("/", "%%", "MOD")
_NULL_ONLY_FROM_OPERANDS = ("+", "-", "*", *_DIVISIONS, "ABS", "COALESCE", "GREATEST", "LEAST")


def is_left_out(source: Any, plain: Rewrite, in_json: bool = False) -> Any:
    """For a source that is NULL, an expression that is 1 if its member is left out, or else NULL.

    `plain` gives an operand's SQL value. `in_json` is true inside an expression of that type.
    """
    in_json = in_json or has_type(source, JSONField)
    if not in_json and not _can_lack_a_value(source):
        return NEVER
    if isinstance(source, Case):
        # A None that is written deletes. Django also puts one in place of a missing default.
        unwritten = None if "default" in source.deconstruct()[2] else source.default

        def of_branch(branch: Any) -> Any:
            is_written = branch is not unwritten and branch == Value(None)
            return NEVER if is_written else is_left_out(branch, plain, in_json)

        return with_choices(source, of_branch)
    if in_json and not isinstance(source, ExpressionWrapper):
        return ALWAYS
    if _is_null_only_if_lacking(source):
        return ALWAYS
    chosen = with_choices(source, lambda choice: is_left_out(choice, plain, in_json))
    return chosen or (ALWAYS if in_json else _lacks_a_value(source, plain))


def _lacks_a_value(source: Any, plain: Rewrite) -> Any:
    """1 if the source reads a missing or null key, or divides by zero. Otherwise NULL."""
    if isinstance(source, KeyTransform):
        return Template("CASE WHEN {0} IS NULL THEN 1 END", plain(source))
    if not _can_lack_a_value(source):
        return NEVER
    if chosen := with_choices(source, lambda choice: _lacks_a_value(choice, plain)):
        return chosen
    if isinstance(source, _OVER_OTHER_ROWS):
        return NEVER
    found = [_lacks_a_value(x, plain) for x in sources_of(source) if _can_lack_a_value(x)]
    if _divides(source):
        found.append(Template("CASE WHEN ({0}) + 0 = 0 THEN 1 END", plain(sources_of(source)[-1])))
    return call("COALESCE", *found, NEVER) if found else NEVER


def _is_null_only_if_lacking(source: Any) -> bool:
    """Whether only a missing or null key, or a division by zero, can make the source NULL.

    If so, the SQL need not ask why it is NULL, which would repeat each key and each divisor.
    """
    if isinstance(source, Value):
        return source.value is not None
    if operator_of(source) in _NULL_ONLY_FROM_OPERANDS:
        return all(map(_is_null_only_if_lacking, sources_of(source)))
    return isinstance(source, KeyTransform)


def _can_lack_a_value(source: Any) -> bool:
    is_json = isinstance(source, KeyTransform) or has_type(source, JSONField)
    return is_json or _divides(source) or any(map(_can_lack_a_value, sources_of(source)))


def _divides(source: Any) -> bool:
    return operator_of(source) in _DIVISIONS

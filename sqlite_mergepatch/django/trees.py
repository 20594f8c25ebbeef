"""Looking into Django's resolved expressions, and building new ones. Nothing here changes one."""

import re
from collections.abc import Callable
from typing import Any, TypeAlias

from django.core.exceptions import FieldError
from django.db.models import (
    BooleanField,
    Case,
    ExpressionWrapper,
    Field,
    Func,
    Lookup,
    Subquery,
    TextField,
    When,
    Window,
)
from django.db.models.expressions import CombinedExpression
from django.db.models.fields.json import KeyTransform
from django.db.models.sql import Query
from django.db.models.sql.where import WhereNode

Rewrite: TypeAlias = Callable[[Any], Any]

_LAST = slice(-1, None)

# These SQL functions return one of their arguments as it is. The slice says which ones they can.
_CHOOSERS = {
    **dict.fromkeys(["COALESCE", "IFNULL"], slice(None)),
    **dict.fromkeys(["IF", "IIF"], slice(1, None)),
    **dict.fromkeys(["ANY_VALUE", "FIRST_VALUE", "LAST_VALUE", "NTH_VALUE"], slice(1)),
    **dict.fromkeys(["LAG", "LEAD"], slice(None, None, 2)),
}


class _Fragment(Func):
    """The SQL between two arguments of a template. It has no value, so nothing groups by it."""

    output_field = TextField()

    def get_group_by_cols(self) -> list[Any]:
        return []


def sql(template: str, *arguments: Any) -> Any:
    """An expression for this SQL, in which `{0}` stands for the first argument, and so on."""
    pieces = re.split(r"\{(\d)\}", template)
    pieces[::2] = [_Fragment(template=text) for text in pieces[::2]]
    pieces[1::2] = [arguments[int(number)] for number in pieces[1::2]]
    return joined("%(expressions)s", "", *pieces)


def joined(template: str, separator: str, *arguments: Any) -> Any:
    return Func(*arguments, template=template, arg_joiner=separator, output_field=TextField())


def call(function: str, *arguments: Any) -> Any:
    return Func(*arguments, function=function, output_field=TextField())


def function_name(source: Any) -> str:
    if not isinstance(source, Func):
        return ""
    return str(source.extra.get("function", source.function)).upper()


def operator_of(source: Any) -> str:
    """The sign of an operator on numbers, or the name of a function."""
    return source.connector if type(source) is CombinedExpression else function_name(source)


def is_merge(source: Any) -> bool:
    return function_name(source).startswith("JSON_MERGE")


def reads_key(source: Any) -> bool:
    return isinstance(source, KeyTransform) or any(map(reads_key, sources_of(source)))


def type_of(source: Any) -> Any:
    try:
        return source.output_field
    except FieldError:  # Django cannot tell the type of every expression.
        return Field()


def has_type(source: Any, *fields: type) -> bool:
    return isinstance(type_of(source), fields)


def sources_of(source: Any) -> list[Any]:
    """The expressions that this one's value comes from. Filters and conditions do not count."""
    if isinstance(source, Query):
        selected = [*source.select, *source.annotation_select.values()]
        return [*selected, *source.combined_queries]
    if isinstance(source, When):
        return [source.result]
    return [x for x in getattr(source, "get_source_expressions", list)() if x is not None]


def with_choices(source: Any, rewrite: Rewrite) -> Any:
    """For an expression that only chooses among values, a copy that chooses among rewritten ones.

    For any other expression, which computes a value of its own, this is None.
    """
    if isinstance(source, Query):
        return _with_selection(source, rewrite)
    if isinstance(source, Case):
        branches = with_sources(source, slice(-1), lambda x: with_sources(x, _LAST, rewrite))
        return with_sources(branches, _LAST, rewrite)
    if choices := _CHOOSERS.get(function_name(source)):
        return with_sources(source, choices, rewrite)
    if not _is_wrapper(source) or has_type(source, BooleanField):
        return None
    inner = source.get_source_expressions()[0]
    if isinstance(source, ExpressionWrapper):
        return rewrite(inner)
    chosen = with_choices(inner, rewrite)
    return chosen and with_sources(source, slice(1), lambda _: chosen)


def with_sources(source: Any, which: slice, rewrite: Rewrite) -> Any:
    sources = list(source.get_source_expressions())
    sources[which] = map(rewrite, sources[which])
    copy = source.copy()
    copy.set_source_expressions(sources)
    copy.output_field = TextField()  # Django would refuse sources of mixed types.
    return copy


def with_operands(source: Any, rewrite: Rewrite) -> Any:
    """A copy of the same type that computes with rewritten operands."""
    if not isinstance(source, Func | CombinedExpression | Window):
        return source
    which = slice(1 if isinstance(source, Window) else None)
    copy = with_sources(source, which, lambda x: x and rewrite(x))
    copy.output_field = type_of(source)
    return copy


def decided(condition: Any) -> Any:
    """The condition, in which a lookup on a missing key is false, so that its negation is true."""
    if isinstance(condition, Lookup) and reads_key(condition):
        return Func(condition, template="COALESCE(%(expressions)s, 0)")
    is_compound = isinstance(condition, WhereNode | ExpressionWrapper)
    return with_sources(condition, slice(None), decided) if is_compound else condition


def _is_wrapper(source: Any) -> bool:
    """Whether it gives the value of its first source. A subquery with its own template may not."""
    if isinstance(source, Subquery):
        return bool(source.extra.get("template", source.template) == Subquery.template)
    return isinstance(source, ExpressionWrapper | Window)


def _with_selection(query: Any, rewrite: Rewrite) -> Any:
    """A subquery that selects its one value rewritten, and still sorts by the value as it was."""
    selected = [*query.select, *query.annotation_select.values()]
    if len(selected) != 1 or (query.combinator and query.order_by):
        return None  # A union can sort only by what it selects.
    copy = query.clone()
    if query.combinator:
        for part in copy.combined_queries:
            if part.default_cols:  # It takes its column from the values() after the union.
                part.set_values([*query.values_select, *query.annotation_select])
        copy.combined_queries = tuple(_with_selection(x, rewrite) for x in copy.combined_queries)
        if None in copy.combined_queries:
            return None
    copy.annotations["mergepatch_value"] = rewrite(selected[0])
    copy.append_annotation_mask(["mergepatch_value"])
    copy.set_values(["mergepatch_value"])
    return copy

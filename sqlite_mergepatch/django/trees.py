"""Looking into Django's resolved expressions, and copying them with other parts."""

from collections.abc import Callable, Iterable
from typing import Any, TypeAlias

from django.core.exceptions import FieldError
from django.db.models import (
    Case,
    ExpressionWrapper,
    Field,
    Func,
    JSONField,
    Lookup,
    Subquery,
    TextField,
    When,
    Window,
)
from django.db.models.expressions import (
    Col,
    CombinedExpression,
    ExpressionList,
    NegatedExpression,
    RawSQL,
    Value,
)
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import Cast
from django.db.models.sql import Query

from .templates import Template

Rewrite: TypeAlias = Callable[[Any], Any]

_LAST = slice(-1, None)

# These SQL functions return one of their arguments as it is. The slice says which ones they can.
_CHOOSERS = {
    **dict.fromkeys(["COALESCE", "IFNULL"], slice(None)),
    **dict.fromkeys(["IF", "IIF"], slice(1, None)),
    **dict.fromkeys(["ANY_VALUE", "FIRST_VALUE", "LAST_VALUE", "NTH_VALUE"], slice(1)),
    **dict.fromkeys(["LAG", "LEAD"], slice(None, None, 2)),
}

COMPARISONS = ("GREATEST", "LEAST", "MAX", "MIN")

# These lookups ask which of two values is the greater.
ORDERINGS = ("gt", "gte", "lt", "lte")


def function_name(source: Any) -> str:
    if not isinstance(source, Func):
        return ""
    return str(source.extra.get("function", source.function)).upper()


def operator_of(source: Any) -> str:
    """The sign of an operator on numbers, or the name of a function."""
    return source.connector if type(source) is CombinedExpression else function_name(source)


def type_of(source: Any) -> Any:
    try:
        return source.output_field or Field()
    except (FieldError, AttributeError):  # Django cannot tell the type of every expression.
        return Field()


def has_type(source: Any, *fields: type) -> bool:
    return isinstance(type_of(source), fields)


def sources_of(source: Any) -> list[Any]:
    """The expressions that this one's value comes from. Filters and conditions do not count."""
    if isinstance(source, Lookup | Template):
        return []
    if isinstance(source, Query):
        return [*_selected(source), *source.combined_queries]
    if isinstance(source, When):
        return [source.result]
    if isinstance(source, Window):
        return [source.source_expression]
    return [x for x in getattr(source, "get_source_expressions", list)() if x is not None]


def sides_of(lookup: Any) -> list[Any]:
    """The expressions that a lookup compares. With `range` or `in`, there can be more than two."""
    right = (
        lookup.rhs.get_source_expressions() if type(lookup.rhs) is ExpressionList else lookup.rhs
    )
    sides = [lookup.lhs, *(right if isinstance(right, list) else [right])]
    return [x for x in sides if hasattr(x, "as_sql")]


def choices_of(source: Any) -> list[Any]:
    """The values that it chooses among. It has none if it computes a value of its own."""
    choices: list[Any] = []

    def note(choice: Any) -> Any:
        choices.append(choice)
        return choice

    return choices if with_choices(source, note) else []


def is_merge(source: Any) -> bool:
    return function_name(source).startswith("JSON_MERGE")


def is_container(source: Any) -> bool:
    return function_name(source) in ("JSON_OBJECT", "JSON_ARRAY")


def reads_key(source: Any) -> bool:
    return isinstance(source, KeyTransform) or any(map(reads_key, sources_of(source)))


def takes_json(source: Any) -> bool:
    """Whether it is one of the database's JSON functions, which need their arguments as JSON."""
    template = getattr(source, "extra", {}).get("template", getattr(source, "template", ""))
    return "JSON" in f"{function_name(source)} {template}".upper()


def gives_json(source: Any) -> bool:
    """Whether its value can be JSON. Its type cannot tell: `Upper` of a key is a JSONField too."""
    if isinstance(source, KeyTransform | Value | Col | Cast | RawSQL) or takes_json(source):
        return has_type(source, JSONField)
    if function_name(source) == "NULLIF":
        return any(map(gives_json, sources_of(source)))
    return compares_json(source) or any(map(gives_json, choices_of(source)))


def compares_json(source: Any) -> bool:
    if isinstance(source, Window):
        return compares_json(source.source_expression)
    return function_name(source) in COMPARISONS and any(map(gives_json, sources_of(source)))


def is_wrapper(source: Any) -> bool:
    """Whether it gives the value of its first source. A subquery with its own template may not."""
    if isinstance(source, Subquery):
        return bool(source.extra.get("template", source.template) == Subquery.template)
    is_negated = isinstance(source, NegatedExpression)
    return isinstance(source, ExpressionWrapper | Window) and not is_negated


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
    if not is_wrapper(source):
        return None
    inner = source.get_source_expressions()[0]
    if isinstance(source, ExpressionWrapper):
        return rewrite(inner)
    chosen = with_choices(inner, rewrite)
    return chosen and with_sources(source, slice(1), lambda _: chosen)


def with_sources(source: Any, which: slice, rewrite: Rewrite) -> Any:
    """A copy with some sources rewritten. Its type is text, since Django refuses mixed types."""
    sources = list(source.get_source_expressions())
    sources[which] = map(rewrite, sources[which])
    return copy_with(source, sources, TextField())


def with_operands(source: Any, rewrite: Rewrite) -> Any:
    """A copy of the same type that computes with rewritten operands."""
    if isinstance(source, Query | Subquery):
        return source
    operands = sources_of(source)
    sources = source.get_source_expressions()
    rewritten = [rewrite(x) if any(x is y for y in operands) else x for x in sources]
    return copy_with(source, rewritten, type_of(source))


def copy_with(source: Any, sources: Iterable[Any], field: Any) -> Any:
    copy = source.copy()
    copy.set_source_expressions(list(sources))
    copy.output_field = field
    return copy


def _selected(query: Any) -> list[Any]:
    return [*query.select, *query.annotation_select.values()]


def _with_selection(query: Any, rewrite: Rewrite) -> Any:
    """A subquery that selects its one value rewritten, and still sorts by the value as it was."""
    selected = _selected(query)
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
        value = _selected(copy.combined_queries[0])[0]
    else:
        value = rewrite(selected[0])
    copy.annotations["mergepatch_value"] = value
    copy.append_annotation_mask(["mergepatch_value"])
    copy.set_values(["mergepatch_value"])
    return copy

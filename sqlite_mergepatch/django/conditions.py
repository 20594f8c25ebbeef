"""The parts of an argument that Django compiles itself: lookups, orderings and JSON functions.

They keep Django's rules, but must find the same keys as the rest of a patch does. This is the
first pass over an argument. It visits every part, so it also looks for what we refuse.
"""

from typing import Any

from django.db.models import (
    BooleanField,
    DateTimeField,
    ExpressionWrapper,
    Func,
    JSONField,
    Lookup,
    OrderBy,
    Value,
    When,
    Window,
)
from django.db.models.expressions import Col, ExpressionList, OrderByList, Ref
from django.db.models.fields.json import KeyTextTransform, KeyTransform
from django.db.models.lookups import IExact, PatternLookup, Regex
from django.db.models.sql import Query

from .arguments import Merge
from .comparisons import compares_key_with_expression, comparison
from .encoders import SPELLED_TYPES, has_two_spellings
from .operands import Operands, decodes_json
from .refusals import check_operands
from .servers import MariaDB, MySQL
from .sqlite_faults import mended_for_sqlite
from .templates import Template, call
from .trees import (
    ORDERINGS,
    copy_with,
    gives_json,
    has_type,
    is_container,
    reads_key,
    sides_of,
    sources_of,
    takes_json,
    type_of,
    with_choices,
)

_TEXT_LOOKUPS = (PatternLookup, IExact, Regex)


class Conditions:
    def __init__(self, operands: Operands) -> None:
        self.operands = operands
        self.connection = operands.connection

    def prepared(self, source: Any, by_django: bool = False, is_filter: bool = False) -> Any:
        """The source, or a copy of it, in which those parts are ready.

        `by_django` is true inside such a part. `is_filter` is true for the lookups of a When or of
        an aggregate's filter.
        """
        if isinstance(source, Merge | Ref) or not hasattr(source, "resolve_expression"):
            return source
        check_operands(source, self.operands.encoder, self.connection)
        if self.connection.vendor == "sqlite":
            source = mended_for_sqlite(source)
        if isinstance(source, Query):
            return self._query(source, by_django)
        if isinstance(source, Lookup):
            return self._lookup(source, is_filter)
        if by_django and _is_misread(source):
            return self._found_by_us(self.prepared(source))
        by_django = by_django or (takes_json(source) and not is_container(source))
        sources = list(getattr(source, "get_source_expressions", list)())
        ready = [self._part(source, part, by_django, is_filter) for part in sources]
        return source if _are_same(sources, ready) else copy_with(source, ready, type_of(source))

    def _part(self, source: Any, part: Any, by_django: bool, is_filter: bool) -> Any:
        condition = (
            source.condition if isinstance(source, When) else getattr(source, "filter", None)
        )
        if isinstance(source, When) and part is condition and decodes_json(part):
            return self._plain(part)  # It is a boolean expression, and no lookup.
        is_on_mariadb = isinstance(self.operands.dialect, MariaDB)
        if is_on_mariadb and isinstance(source, OrderBy | OrderByList) and gives_json(part):
            # MariaDB sorts JSON as text, which would put 10 before 9.
            return self.operands.sortable(self.prepared(part))
        is_ordering = isinstance(source, Window) and part is not source.source_expression
        return self.prepared(part, by_django or is_ordering, is_filter or part is condition)

    def _query(self, query: Any, by_django: bool) -> Any:
        """Only what a subquery selects is part of the patch. Its filters stay Django's."""
        may_miss_a_key = by_django and _holds_misread(query)
        if may_miss_a_key and (ready := with_choices(query, lambda x: self.prepared(x, True))):
            return ready
        selected = {name: self.prepared(x) for name, x in query.annotation_select.items()}
        parts = tuple(map(self.prepared, query.combined_queries))
        before = [*query.annotation_select.values(), *query.combined_queries]
        if _are_same(before, [*selected.values(), *parts]):
            return query
        copy = query.clone()
        copy.annotations |= selected
        copy.combined_queries = parts
        return copy

    def _lookup(self, lookup: Any, is_filter: bool) -> Any:
        if compares_key_with_expression(lookup):
            ready = comparison(lookup, self.operands, self.prepared)
        else:
            ready = lookup.copy()
            ready.lhs = self._side(lookup.lhs)
            if isinstance(lookup, _TEXT_LOOKUPS) and reads_key(lookup.rhs):
                ready.rhs = self._sought_text(lookup)
            else:
                ready.rhs = self._right_side(lookup.rhs, lookup.lhs)
            if lookup.lookup_name in ORDERINGS:
                ready = self._unless_a_key_is_null(lookup, ready)
        if is_filter or not any(map(reads_key, sides_of(lookup))):
            return ready
        # As a value, a lookup on a missing key is false, so that its negation is true.
        return Func(ready, template="COALESCE(%(expressions)s, 0)", output_field=BooleanField())

    def _unless_a_key_is_null(self, lookup: Any, ready: Any) -> Any:
        """Django would order a column of numbers against the text of a key that holds null."""
        sides = sides_of(lookup)
        keys = [x for x in sides if reads_key(x) and gives_json(x)]
        if len(sides) != 2 or len(keys) != 1:
            return ready
        guarded = Template("CASE WHEN {0} IS NOT NULL THEN {1} END", self._plain(keys[0]), ready)
        return ExpressionWrapper(guarded, BooleanField())

    def _side(self, side: Any) -> Any:
        """Django's JSON lookups know how to take JSON. Any other lookup needs a plain value."""
        if isinstance(side, KeyTransform) or has_type(side, JSONField):
            return self.prepared(side, by_django=True)
        return self._plain(side)

    def _right_side(self, side: Any, left: Any) -> Any:
        if type(side) is ExpressionList:
            parts = self._right_side(side.get_source_expressions(), left)
            return copy_with(side, parts, type_of(left))
        if isinstance(side, list):
            return [self._right_side(x, left) for x in side]
        if not hasattr(side, "as_sql"):
            return side
        if isinstance(left, KeyTransform) or has_type(left, JSONField):
            return self._side(side)
        # A server would compare a date or a computed string with the JSON text, quotes and all.
        is_plain = has_type(left, *SPELLED_TYPES) or not gives_json(side)
        return self._plain(side) if is_plain else self._side(side)

    def _sought_text(self, lookup: Any) -> Any:
        """The value of a key that a lookup searches for. A server would include its quotes."""
        text = self._plain(lookup.rhs)
        if not isinstance(lookup, IExact):
            return text
        # Django writes LIKE for it, and takes the first parameter for the text that it must escape.
        # So we escape the text ourselves, and put a parameter before it that Django cannot harm.
        for special in "\\", "%", "_":
            text = call("REPLACE", text, Value(special), Value(f"\\{special}"))
        return Template("CASE WHEN {0} = '' THEN {1} END", Value(""), text)

    def _plain(self, side: Any) -> Any:
        side = self.prepared(side)
        plain = self.operands.plain(side)
        is_computed = not isinstance(side, Col | Value | Query)
        dialect = self.operands.dialect
        if isinstance(dialect, MySQL) and is_computed and has_type(side, DateTimeField):
            plain = dialect.true_datetime(plain)
        return plain if plain is side else ExpressionWrapper(plain, type_of(side))

    def _found_by_us(self, key: Any) -> Any:
        """A stand-in for a key that Django could miss.

        We find the value ourselves, and put it into a new object under a plain name. Django then
        reads it from there by its own rules.
        """
        text = self.operands.json_at(key)
        is_text = isinstance(key, KeyTextTransform)
        if is_text and self.connection.vendor == "mysql":  # Its KT reads only from a column.
            return call("JSON_UNQUOTE", text)
        holder = Template("{0}", self.operands.dialect.object([('"value"', text)]))
        return type(key)("value", holder, output_field=type_of(key))


def _is_misread(source: Any) -> bool:
    """Django takes each number for an index, and can miss a key that is escaped in another way."""
    if not isinstance(source, KeyTransform):
        return False
    key = source.key_name
    return has_two_spellings(key) or _is_number(key) or _is_misread(source.lhs)


def _holds_misread(source: Any) -> bool:
    return _is_misread(source) or any(map(_holds_misread, sources_of(source)))


def _is_number(key: str) -> bool:
    try:
        int(key)
    except ValueError:
        return False
    return True


def _are_same(before: list[Any], after: list[Any]) -> bool:
    return all(old is new for old, new in zip(before, after, strict=True))

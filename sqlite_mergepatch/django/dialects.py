"""The SQL in which the databases differ. Each method that gives JSON text gives NULL for NULL."""

import json
import re
from typing import Any

from django.db import NotSupportedError
from django.db.models import CharField, DecimalField, FloatField, TextField, Value
from django.db.models.fields.json import KeyTransform

from ..errors import quoted
from ..sql.callables import AS_DJANGO_WRITES
from .trees import call, has_type, joined, sql

VENDORS = ("sqlite", "mysql")

# Django takes any number for an index. Here it is one only in an array, and else it is a key.
_INDEX = re.compile(r"-?[0-9]{1,9}")


class SQLite:
    def __init__(self, version: tuple[int, ...]) -> None:
        self.has_quotes_in_paths = version >= (3, 47)

    def concatenated(self, *texts: Any) -> Any:
        # With no parentheses, a deep dict does not fill the parser's small stack.
        return joined("%(expressions)s", " || ", *texts)

    def marked(self, text: Any) -> Any:
        """JSON text, checked, and marked so that JSON_OBJECT and JSON_ARRAY do not quote it."""
        return call("JSON", text)

    def is_text(self, value: Any) -> Any:
        return sql("TYPEOF({0}) IN ('text', 'blob')", value)

    def key(self, key: str, document: Any) -> Any:
        """The JSON text of a key. Django would give an SQL value, and `true` as `"true"`."""
        if '"' in key and not self.has_quotes_in_paths:
            raise NotSupportedError(
                f"before 3.47, SQLite cannot read the key {quoted(key)}, which has a quote in it; "
                "use a newer SQLite, or compute this patch in Python"
            )
        if not key.isascii():  # An old SQLite finds a key only if it is escaped as the path is.
            document = call(AS_DJANGO_WRITES, document, sql("1, 0, 0"))
        member = sql("({0} -> {1})", document, Value(f"$.{json.dumps(key)}"))
        if not _INDEX.fullmatch(key):
            return member
        index = Value(f"$[{key.replace('-', '#-')}]")
        return sql("COALESCE({0} -> {1}, {2})", document, index, member)

    def unquoted(self, text: Any) -> Any:
        """The SQL value that `KT` gives for this JSON text, but NULL for JSON null."""
        words = "WHEN 'true' THEN 'true' WHEN 'false' THEN 'false'"
        return sql(f"CASE {{0}} {words} ELSE {{0}} ->> '$' END", text)

    def equal(self, first: Any, second: Any) -> Any:
        """Whether two JSON texts have one value, however they are spelled."""
        return sql("(JSON_DIFF({0}, {1}) = '[]')", first, second)

    def sortable(self, text: Any) -> Any:
        """A value that sorts numbers, then strings, then the rest. JSON null gives NULL."""
        is_rest = "SUBSTR({0}, 1, 1) IN ('t', 'f', '[', '{')"
        return sql(f"CASE WHEN {is_rest} THEN CAST({{0}} AS BLOB) ELSE {{0}} ->> '$' END", text)

    def from_sortable(self, value: Any) -> Any:
        template = "CASE TYPEOF({0}) WHEN 'blob' THEN CAST({0} AS TEXT) ELSE {1} END"
        return sql(template, value, self.json_text(value))

    def json_text(self, value: Any) -> Any:
        """The JSON text of an SQL value. Text becomes a JSON string."""
        by_sqlite = "NULLIF(JSON_ARRAY({0}) -> '$[0]', 'null')"
        if has_type(value, DecimalField):
            return sql(by_sqlite, value)
        # SQLite rounds a REAL to 15 digits, which suits only a decimal. Our functions do not.
        by_us = "(JSON_MERGE_PRESERVE('[]', CAST({0} AS REAL)) -> '$[0]')"
        if has_type(value, FloatField):
            return sql(by_us, value)
        return sql(f"CASE TYPEOF({{0}}) WHEN 'real' THEN {by_us} ELSE {by_sqlite} END", value)


_AS_JSON = "JSON_EXTRACT(JSON_ARRAY({0}), '$[0]')"
_IS_INTEGER = "CONCAT({0}) REGEXP '^-?[0-9]+$'"


class MySQL:
    """The methods are those of `SQLite`."""

    def concatenated(self, *texts: Any) -> Any:
        return call("CONCAT", *texts)

    def marked(self, text: Any) -> Any:
        return sql("JSON_EXTRACT({0}, '$')", text)

    def is_text(self, value: Any) -> Any:
        return sql(f"JSON_TYPE({_AS_JSON}) = 'STRING'", value)

    def key(self, key: str, document: Any) -> Any:
        member = self._member(key, document)
        if not _INDEX.fullmatch(key):
            return member
        element = KeyTransform(key, document)
        return sql("IF(JSON_TYPE({0}) = 'ARRAY', {1}, {2})", document, element, member)

    def _member(self, key: str, document: Any) -> Any:
        return call("JSON_EXTRACT", document, Value(f"$.{json.dumps(key)}"))

    def unquoted(self, text: Any) -> Any:
        return sql("IF(JSON_TYPE({0}) = 'NULL', NULL, JSON_UNQUOTE({0}))", text)

    def equal(self, first: Any, second: Any) -> Any:
        return sql("({0} = {1})", self.marked(first), self.marked(second))

    def sortable(self, text: Any) -> Any:
        """Bytes that begin with a rank. A number's JSON follows 66 characters that sort it."""
        number = "CAST(JSON_UNQUOTE({0}) AS DECIMAL(64, 30)) + 2" + "0" * 34
        return sql(
            "CAST(CASE WHEN JSON_TYPE({0}) = 'STRING' THEN CONCAT('2', JSON_UNQUOTE({0}))"
            f" WHEN CONCAT({{0}}) REGEXP '^[-0-9]' THEN CONCAT('1', {number}, {{0}})"
            " WHEN JSON_TYPE({0}) <> 'NULL' THEN CONCAT('3', {0}) END AS BINARY)",
            text,
        )

    def from_sortable(self, value: Any) -> Any:
        return sql(
            "CASE LEFT({0}, 1) WHEN '1' THEN SUBSTR({0}, 68)"
            " WHEN '2' THEN JSON_QUOTE(SUBSTR({0}, 2)) ELSE SUBSTR({0}, 2) END",
            sql("CONVERT({0} USING utf8mb4)", value),
        )

    def integer(self, value: Any) -> Any:
        """The value as an exact number if it is spelled as an integer, and otherwise NULL."""
        return sql(f"IF({_IS_INTEGER}, CAST({{0}} AS DECIMAL(65)), NULL)", value)

    def exact_or(self, exact: Any, text: Any) -> Any:
        """The JSON text of `exact` if it is an integer, and otherwise `text`."""
        return sql(f"IF({_IS_INTEGER}, CONCAT({{0}}), {{1}})", exact, text)

    def json_text(self, value: Any, from_keys: bool = False) -> Any:
        text = f"CONCAT({_AS_JSON})"
        if has_type(value, FloatField):  # MariaDB would write 2.0 as 2.
            text = f"CONCAT({_AS_JSON}, IF({text} REGEXP '[.e]', '', '.0'))"
        elif from_keys and not has_type(value, DecimalField, CharField, TextField):
            # They compute with a key in floating point, which would turn a counter into 2.0.
            is_whole = f"({{0}}) = FLOOR({{0}}) AND ABS({{0}}) <= {2**53}"
            number = f"IF({is_whole}, CONCAT(CAST({{0}} AS SIGNED)), {text})"
            text = f"IF(JSON_TYPE({_AS_JSON}) = 'DOUBLE', {number}, {text})"
        return sql(f"IF(({{0}}) IS NULL, NULL, {text})", value)


class MariaDB(MySQL):
    def __init__(self, version: tuple[int, ...]) -> None:
        self.has_json_equals = version >= (10, 7)

    def _member(self, key: str, document: Any) -> Any:
        """MariaDB finds a key only if it is escaped as the path is, so we try it both ways."""
        if key.isascii():
            return super()._member(key, document)
        paths = [Value(f"$.{json.dumps(key, ensure_ascii=x)}") for x in (True, False)]
        return sql("JSON_EXTRACT(JSON_EXTRACT({0}, {1}, {2}), '$[0]')", document, *paths)

    def equal(self, first: Any, second: Any) -> Any:
        """JSON_EQUALS tells an escape from its character, so a string is first written anew."""
        anew = "IF(JSON_TYPE({0}) = 'STRING', JSON_QUOTE(JSON_UNQUOTE({0})), {0})"
        texts = sql(anew, first), sql(anew, second)
        if not self.has_json_equals:
            return sql("(BINARY JSON_COMPACT({0}) = JSON_COMPACT({1}))", *texts)
        # For a NULL, JSON_EQUALS can give NULL in all the rows after it too.
        template = "IF({0} IS NULL OR {1} IS NULL, NULL, JSON_EQUALS({2}, {3}))"
        return sql(template, first, second, *texts)


def dialect_of(connection: Any) -> SQLite | MySQL:
    if connection.vendor == "sqlite":
        return SQLite(connection.Database.sqlite_version_info)
    return MariaDB(connection.mysql_version) if connection.mysql_is_mariadb else MySQL()

"""The SQL in which the databases differ. Each method that gives JSON text gives NULL for NULL."""

import json
import re
from typing import Any

from django.db import NotSupportedError
from django.db.models import CharField, DecimalField, FloatField, JSONField, TextField, Value

from ..errors import quoted
from ..sql.callables import AS_DJANGO_WRITES
from .keys import reads_key
from .trees import call, function_name, has_type, joined, sources_of, sql, with_sources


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

    def key(self, transform: Any, document: Any) -> Any:
        """The JSON text of a key. Django would give an SQL value, and `true` as `"true"`."""
        key = transform.key_name
        if '"' in key and not self.has_quotes_in_paths:
            raise NotSupportedError(
                f"before 3.47, SQLite cannot read the key {quoted(key)}, which has a quote in it; "
                "use a newer SQLite, or compute this patch in Python"
            )
        if not key.isascii():  # An old SQLite finds a key only if it is escaped as the path is.
            document = call(AS_DJANGO_WRITES, document, sql("1, 0, 0"))
        is_index = re.fullmatch(r"-?\d+", key)
        path = f"$[{key.replace('-', '#-')}]" if is_index else f"$.{json.dumps(key)}"
        return sql("({0} -> {1})", document, Value(path))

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


class MySQL:
    """The methods are those of `SQLite`."""

    def concatenated(self, *texts: Any) -> Any:
        return call("CONCAT", *texts)

    def marked(self, text: Any) -> Any:
        return sql("JSON_EXTRACT({0}, '$')", text)

    def is_text(self, value: Any) -> Any:
        return sql(f"JSON_TYPE({_AS_JSON}) = 'STRING'", value)

    def key(self, transform: Any, document: Any) -> Any:
        return with_sources(transform, slice(1), lambda _: document)

    def json_text(self, value: Any) -> Any:
        if function_name(value) in ("GREATEST", "LEAST") and self._compares_as_text(value):
            raise NotSupportedError(
                "this database compares JSON as text in Greatest and Least, so 9 exceeds 10; "
                'write Cast(KT("doc__key"), IntegerField()), or the like, for each key'
            )
        text = f"CONCAT({_AS_JSON})"
        if has_type(value, FloatField):  # MariaDB would write 2.0 as 2.
            text = f"CONCAT({_AS_JSON}, IF({text} REGEXP '[.e]', '', '.0'))"
        elif reads_key(value) and not has_type(value, DecimalField, CharField, TextField):
            # They compute with a key in floating point, which would turn a counter into 2.0.
            is_whole = f"({{0}}) = FLOOR({{0}}) AND ABS({{0}}) <= {2**53}"
            number = f"IF({is_whole}, CONCAT(CAST({{0}} AS SIGNED)), {text})"
            text = f"IF(JSON_TYPE({_AS_JSON}) = 'DOUBLE', {number}, {text})"
        return sql(f"IF(({{0}}) IS NULL, NULL, {text})", value)

    def _compares_as_text(self, function: Any) -> bool:
        return any(has_type(source, JSONField) for source in sources_of(function))


class MariaDB(MySQL):
    def key(self, transform: Any, document: Any) -> Any:
        """MariaDB finds a key only if it is escaped as the path is, so we try it both ways."""
        key = transform.key_name
        if key.isascii():
            return super().key(transform, document)
        paths = [Value(f"$.{json.dumps(key, ensure_ascii=x)}") for x in (True, False)]
        return sql("JSON_EXTRACT(JSON_EXTRACT({0}, {1}, {2}), '$[0]')", document, *paths)

    def _compares_as_text(self, function: Any) -> bool:
        return all(has_type(source, JSONField) for source in sources_of(function))


def dialect_of(connection: Any) -> SQLite | MySQL:
    if connection.vendor == "sqlite":
        return SQLite(connection.Database.sqlite_version_info)
    return MariaDB() if connection.mysql_is_mariadb else MySQL()

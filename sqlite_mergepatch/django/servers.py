"""The SQL for MySQL and MariaDB."""

import json
from typing import Any

from django.db import NotSupportedError
from django.db.models import DecimalField, FloatField, JSONField, Value

from ..errors import quoted
from ..orm.mariadb_patch import PASSES_IF_UNKNOWN, passes_for
from ..sql.for_orms.json_texts import INDEX
from .dialect import Members, TextMeans
from .encoders import Spelling, has_two_spellings
from .templates import Template, call
from .trees import has_type, reads_key, takes_json

# In a generated column, MySQL gives a literal one collation and a number's text another, and then
# refuses to compare them. A collation that is written out overrides both.
_COLLATED = "CONVERT({} USING utf8mb4) COLLATE utf8mb4_bin"
_TEXT = _COLLATED.format("{0}")

_AS_JSON = "JSON_EXTRACT(JSON_ARRAY({0}), '$[0]')"
_IS_TEXT = f"JSON_TYPE({_AS_JSON}) = 'STRING'"
_IS_ARRAY = "JSON_TYPE({0}) = 'ARRAY'"
_IS_INTEGER = f"{_TEXT} REGEXP '^-?[0-9]+$'"

_IS_JSON_TEXT = {
    "document": _IS_TEXT,
    "container": f"LEFT({_TEXT}, 1) IN ('[', '{{')",
    "valid": f"{_IS_TEXT} AND JSON_VALID({{0}})",
}

# MariaDB refuses a cast to DATETIME in a generated column.
_DATETIME = "({0} + INTERVAL 0 MICROSECOND)"
_TIME, _LENGTH = "CAST({0} AS TIME(6))", "ABS(ROUND({0}))"
_ISO_DATETIME = f"REPLACE(LEFT({_DATETIME}, IF(MICROSECOND({_DATETIME}), 23, 19)), ' ', 'T')"

# Each of these is a list of arguments for CONCAT.
_SPELLINGS = {
    "datetime": _ISO_DATETIME,
    "utc datetime": f"{_ISO_DATETIME}, 'Z'",
    "date": "DATE({0})",
    "time": f"LEFT({_TIME}, IF(MICROSECOND({_TIME}), 12, 8))",
    "duration": (
        f"IF({{0}} < 0, '-P', 'P'), {_LENGTH} DIV 86400000000, 'DT',"
        f" LPAD({_LENGTH} DIV 3600000000 MOD 24, 2, '0'), 'H',"
        f" LPAD({_LENGTH} DIV 60000000 MOD 60, 2, '0'), 'M',"
        f" LPAD({_LENGTH} DIV 1000000 MOD 60, 2, '0'),"
        f" IF({_LENGTH} MOD 1000000, CONCAT('.', LPAD({_LENGTH} MOD 1000000, 6, '0')), ''), 'S'"
    ),
    "uuid": (
        "INSERT(INSERT(INSERT(INSERT(LOWER(REPLACE(CONCAT({0}), '-', '')),"
        " 9, 0, '-'), 14, 0, '-'), 19, 0, '-'), 24, 0, '-')"
    ),
    "decimal": "{0}",
}


class MySQL:
    """The methods are those of `Dialect`, and three that only a server needs."""

    def merge(self, function: str, texts: list[Any], patches: list[Any]) -> Any:
        return call(function, *texts)

    def keys(self, text: Any, keys: list[str]) -> Any:
        for key in keys:
            text = (
                self._index_or_member(text, key)
                if INDEX.fullmatch(key)
                else self._member(text, key)
            )
        return text

    def _member(self, text: Any, key: str) -> Any:
        return call("JSON_EXTRACT", text, Value(f"$.{json.dumps(key)}"))

    def _index_or_member(self, text: Any, key: str) -> Any:
        paths = f"""{_path_to_element(int(key))}, '$."{key}"'"""
        return Template(f"JSON_EXTRACT({{0}}, IF({_IS_ARRAY}, {paths}))", text)

    def object(self, members: Members) -> Any:
        # JSON_OBJECT would escape a name in its own way, and MariaDB would then miss the row's.
        template = "COALESCE(CONCAT({0}, {1}, '}'), '{}')"
        parts = [
            Template(template, Value(f"{{{name}:"), self.marked(text)) if name else text
            for name, text in members
        ]
        return call("JSON_MERGE_PRESERVE", *parts, Value("{}"))

    def array(self, texts: list[Any]) -> Any:
        return call("JSON_ARRAY", *map(self.marked, texts))

    def marked(self, text: Any) -> Any:
        return Template("JSON_EXTRACT({0}, '$')", text)

    def coalesce(self, texts: list[Any]) -> Any:
        *others, last = texts
        not_null = [Template(f"NULLIF({_TEXT}, 'null')", text) for text in others]
        return call("COALESCE", *not_null, last, *others)

    def equal(self, first: Any, second: Any) -> Any:
        return Template("({0} = {1})", self.marked(first), self.marked(second))

    def unless_equal(self, text: Any, others: list[Any]) -> Any:
        for other in others:
            text = Template("IF({0}, NULL, {1})", self.equal(text, other), text)
        return text

    def value(self, text: Any, as_number: bool) -> Any:
        if not as_number:
            return Template("IF(JSON_TYPE({0}) = 'NULL', NULL, JSON_UNQUOTE({0}))", text)
        return Template(
            f"""CASE {_TEXT} WHEN 'null' THEN NULL WHEN 'true' THEN 1 WHEN '"true"' THEN 1"""
            """ WHEN 'false' THEN 0 WHEN '"false"' THEN 0 ELSE JSON_UNQUOTE({0}) END""",
            text,
        )

    def sortable(self, text: Any) -> Any:
        """Bytes that begin with a rank. A number's JSON follows 66 characters that sort it."""
        number = "CAST(JSON_UNQUOTE({0}) AS DECIMAL(64, 30)) + 2" + "0" * 34
        return Template(
            "CAST(CASE WHEN JSON_TYPE({0}) = 'STRING' THEN CONCAT('2', JSON_UNQUOTE({0}))"
            f" WHEN {_TEXT} REGEXP '^[-0-9]' THEN CONCAT('1', {number}, {{0}})"
            " WHEN JSON_TYPE({0}) <> 'NULL' THEN CONCAT('3', {0}) END AS BINARY)",
            text,
        )

    def from_sortable(self, value: Any) -> Any:
        return Template(
            "CASE LEFT({0}, 1) WHEN '1' THEN SUBSTR({0}, 68)"
            " WHEN '2' THEN JSON_QUOTE(SUBSTR({0}, 2)) ELSE SUBSTR({0}, 2) END",
            Template(_TEXT, value),
        )

    def moment(self, value: Any) -> Any:
        """The servers refuse a Z. They drop an offset, or convert to the zone of the session."""
        local = "LEFT({0}, CHAR_LENGTH({0}) - 6)"
        return Template(
            f"IF({{0}} REGEXP ':.*[-+]..:..$', {local} - INTERVAL RIGHT({{0}}, 6) HOUR_MINUTE,"
            " REPLACE(TRIM(TRAILING 'Z' FROM {0}), 'T', ' '))",
            value,
        )

    def json_text(self, value: Any, source: Any, text_means: TextMeans) -> Any:
        text = _COLLATED.format(_AS_JSON)
        if has_type(source, FloatField):  # MariaDB would write 2.0 as 2.
            text = f"CONCAT({text}, IF({text} REGEXP '[.en]', '', '.0'))"
        elif reads_key(source) and not has_type(source, DecimalField):
            # The servers compute with a key in floating point, so a counter would become 2.0.
            text = f"TRIM(TRAILING '.0' FROM {text})"
        if text_means != "string":
            text = f"IF({_IS_JSON_TEXT[text_means]}, {_TEXT}, {text})"
        elif not (takes_json(source) or has_type(source, JSONField)):
            return Template(f"NULLIF({text}, 'null')", value)  # It cannot be JSON null.
        return Template(f"IF(({{0}}) IS NULL, NULL, {text})", value)

    def spelled(self, value: Any, spelling: Spelling) -> Any:
        text = f"""CONCAT('"', {_SPELLINGS[spelling.name]}, '"')"""
        return Template(_COLLATED.format(text), value)

    def true_datetime(self, value: Any) -> Any:
        """A datetime that is computed from a constant is text to a server, and compares as text.

        A cast would be shorter, but MariaDB allows none in a generated column.
        """
        start = "TIMESTAMP '2000-01-01 00:00:00.000000'"
        elapsed = f"TIMESTAMPDIFF(MICROSECOND, {start}, {{0}})"
        return Template(f"({start} + INTERVAL {elapsed} MICROSECOND)", value)

    def integer(self, value: Any) -> Any:
        """The value as an exact number if it is spelled as an integer, and otherwise NULL."""
        return Template(f"IF({_IS_INTEGER}, CAST({{0}} AS DECIMAL(65)), NULL)", value)

    def exact_or(self, exact: Any, text: Any) -> Any:
        """The JSON text of `exact` if it is an integer, and otherwise `text`."""
        return Template(f"IF({_IS_INTEGER}, {_TEXT}, {{1}})", exact, text)


class MariaDB(MySQL):
    def __init__(self, version: tuple[int, ...]) -> None:
        self.has_json_equals = version >= (10, 7)

    def merge(self, function: str, texts: list[Any], patches: list[Any]) -> Any:
        if function != "JSON_MERGE_PATCH":
            return super().merge(function, texts, patches)
        result, *others = texts
        for patch, text in zip(patches, others, strict=True):
            is_known = isinstance(patch, Value) and not isinstance(patch.value, str)
            passes = passes_for(patch.value) if is_known else PASSES_IF_UNKNOWN
            result = Template(f"{function}(" * passes + "{0}" + ", {1})" * passes, result, text)
        return result

    def _member(self, text: Any, key: str) -> Any:
        """MariaDB finds a key only if it is escaped as the path is, so we try it both ways."""
        if key.startswith("-"):
            raise NotSupportedError(
                f"MariaDB cannot read the key {quoted(key)}, which begins with a dash; "
                "compute this patch in Python"
            )
        if not has_two_spellings(key):
            return super()._member(text, key)
        paths = [Value(f"$.{json.dumps(key, ensure_ascii=x)}") for x in (True, False)]
        return Template("JSON_EXTRACT(JSON_EXTRACT({0}, {1}, {2}), '$[0]')", text, *paths)

    def _index_or_member(self, text: Any, key: str) -> Any:
        """No path can name a key that begins with a dash, so we find its index in JSON_KEYS."""
        if not key.startswith("-"):
            return super()._index_or_member(text, key)
        element = f"JSON_EXTRACT({{0}}, {_path_to_element(int(key))})"
        place = f"JSON_UNQUOTE(JSON_SEARCH(JSON_KEYS({{0}}), 'one', '{key}'))"
        member = f"JSON_EXTRACT(JSON_EXTRACT({{0}}, '$.*'), {place})"
        return Template(f"IF({_IS_ARRAY}, {element}, {member})", text)

    def equal(self, first: Any, second: Any) -> Any:
        """JSON_EQUALS tells an escape from its character, so a string is first written anew."""
        anew = "IF(JSON_TYPE({0}) = 'STRING', JSON_QUOTE(JSON_UNQUOTE({0})), {0})"
        texts = Template(anew, first), Template(anew, second)
        if not self.has_json_equals:
            return Template("(BINARY JSON_COMPACT({0}) = JSON_COMPACT({1}))", *texts)
        # For a NULL, JSON_EQUALS can give NULL in all the rows after it too.
        template = "IF({0} IS NULL OR {1} IS NULL, NULL, JSON_EQUALS({2}, {3}))"
        return Template(template, first, second, *texts)


def _path_to_element(index: int) -> str:
    """MariaDB's own paths from the end give wrong elements in the rows after the first."""
    if index >= 0:
        return f"'$[{index}]'"
    return f"CONCAT('$[', NULLIF(GREATEST(JSON_LENGTH({{0}}) - {-index}, -1), -1), ']')"

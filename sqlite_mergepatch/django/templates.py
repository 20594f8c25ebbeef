"""Building expressions from pieces of SQL."""

import re
from typing import Any

from django.db import NotSupportedError
from django.db.models import Func, TextField

# MySQL and MariaDB cannot name a value inside an expression, so a template repeats its arguments.
# Nested templates multiply, and would soon fill the memory.
_MOST_SQL = 1_000_000

# MariaDB has 64 kB for a table's expressions, with their parameters written out.
_MOST_IN_A_MARIADB_SCHEMA = 50_000

# This is MySQL's own limit for one SELECT.
_MOST_WINDOWS = 127

_WAY_ROUND = (
    'compute with Cast(KT("doc__n"), IntegerField()) in place of each key, '
    "or split it into several steps"
)

_PLACEHOLDER = re.compile(r"\{(\d)\}")


class Template(Func):
    """SQL in which `{0}` stands for the first argument, and so on. It is never rewritten."""

    output_field = TextField()

    def __init__(self, text: str, *arguments: Any) -> None:
        super().__init__(*arguments)
        self.text = text

    def as_sql(self, compiler: Any, connection: Any, **context: Any) -> Any:
        # A Func knows what to write for a condition that can never hold, such as `pk__in=[]`.
        sources = [Func(x, template="%(expressions)s") for x in self.get_source_expressions()]
        compiled = [source.as_sql(compiler, connection) for source in sources]
        used = [compiled[int(number)] for number in _PLACEHOLDER.findall(self.text)]
        text = _PLACEHOLDER.sub(lambda found: compiled[int(found[1])][0], self.text)
        check_size(text, compiler)
        return text, [value for _, values in used for value in values]


def call(function: str, *arguments: Any) -> Any:
    return Func(*arguments, function=function, output_field=TextField())


def check_size(text: str, compiler: Any) -> None:
    connection = compiler.connection
    if connection.vendor != "mysql":
        return
    is_schema = not getattr(compiler.query, "alias_cols", True)
    most = _MOST_IN_A_MARIADB_SCHEMA if is_schema and connection.mysql_is_mariadb else _MOST_SQL
    if text.count(" OVER (") > _MOST_WINDOWS:
        raise NotSupportedError(
            f"on this database, the merge would repeat a Window more than {_MOST_WINDOWS} times; "
            f"{_WAY_ROUND}"
        )
    if len(text) > most:
        raise NotSupportedError(
            f"on this database, the merge needs more than {most:,} characters of SQL; {_WAY_ROUND}"
        )

"""Building expressions from pieces of SQL."""

import re
from typing import Any

from django.db import NotSupportedError
from django.db.models import Func, TextField

# MySQL and MariaDB cannot name a value inside an expression, so a template repeats its arguments.
# Nested templates multiply, and would soon fill the memory.
MOST_SQL_ON_A_SERVER = 1_000_000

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
        check_size(text, connection)
        return text, [value for _, values in used for value in values]


def call(function: str, *arguments: Any) -> Any:
    return Func(*arguments, function=function, output_field=TextField())


def check_size(text: str, connection: Any) -> None:
    if connection.vendor == "mysql" and len(text) > MOST_SQL_ON_A_SERVER:
        raise NotSupportedError(
            f"on MySQL and MariaDB, this merge needs more than {MOST_SQL_ON_A_SERVER:,} characters "
            'of SQL; compute with Cast(KT("doc__n"), IntegerField()) in place of each key, '
            "or split the merge into several updates"
        )

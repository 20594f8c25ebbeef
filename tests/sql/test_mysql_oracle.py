"""Generated calls of MySQL's three functions, here and on a real server."""

import json
import random

import pymysql
import pytest
import servers
from calling import sql
from json_cases import nested, seeds
from json_models import exact
from shared_servers import socket_of

from sqlite_mergepatch import Error

REFUSED = "refused"

KEYS = ['"a"', '"b"', '"A"', '""', '"é"', r'"\u00e9"', r'"\u0061"', r'"a\u0000"', '"😀"', '"a.b"']
NUMBERS = ["0", "-0", "1.10", "1E2", "-1e-2", str(2**63), str(2**70), "0.1234567890123456789012"]
SCALARS = ["null", "null", "true", "false", '""', '"null"', r'"\ud83d\ude00\/\n"', '"{}"', *NUMBERS]
INVALID = ["01", "1.", "+1", "NaN", "TRUE", "'a'", r'"\x"', '"\t"', "[1,]", "{a:1}", "/**/1", ""]

# Parts of a document that docs/mysql.md says only MySQL refuses.
BEYOND_MYSQL = ["1e999", r'"\ud83d"', nested(101)]
BOM, NUL = "\ufeff", "\0"


@pytest.fixture(scope="module")
def mysql():
    with servers.connect(socket_of("MySQL")) as connection:
        cursor = connection.cursor()

        def call(function, *arguments):
            cursor.execute(f"SELECT {function}({', '.join(['%s'] * len(arguments))})", arguments)
            return cursor.fetchone()[0]

        yield call


def outcome(call, function, arguments):
    """The result as text, None for NULL, or REFUSED."""
    try:
        return call(function, *arguments)
    except (Error, pymysql.OperationalError):
        return REFUSED


def as_mysql_holds(text):
    """Numbers are doubles, and the last of two equal keys counts. True is still not 1."""

    def number(spelling):
        return ("number", float(f"{float(spelling):.14e}"))  # MySQL may misread the last digit.

    is_json = text not in (None, REFUSED)
    return [json.loads(text, parse_int=number, parse_float=number)] if is_json else text


def document(chance, depth):
    if depth == 0 or chance.random() < 0.2:
        return chance.choice(chance.choices([SCALARS, INVALID, BEYOND_MYSQL], [100, 1, 1])[0])
    space = chance.choice(["", "", " ", "\r\n\t"])
    items = [space + document(chance, depth - 1) for _ in range(chance.randint(0, 3))]
    if chance.random() < 0.25:
        return f"[{','.join(items)}]"
    return "{" + ",".join(f"{chance.choice(KEYS)}{space}:{item}" for item in items) + "}"


def argument(chance):
    text = document(chance, chance.randint(1, 3))
    damaged = text[: chance.randrange(len(text) + 1)]
    forms = [text, None, damaged, text + "]", BOM + text, text + NUL]
    return chance.choices(forms, [50, 8, 2, 1, 1, 1])[0]


def is_listed_difference(arguments, ours, theirs):
    texts = [text for text in arguments if text is not None]
    if ours == REFUSED:
        return any(text.endswith(NUL) for text in texts)
    return theirs == REFUSED and any(x in text for x in [BOM, *BEYOND_MYSQL] for text in texts)


@pytest.mark.filterwarnings("ignore:json_merge is deprecated")
@pytest.mark.parametrize("function", ["json_merge_patch", "json_merge_preserve", "json_merge"])
def test_generated_calls(mysql, function):
    for seed in seeds(600):
        chance = random.Random(f"{function} {seed}")
        arguments = [argument(chance) for _ in range(chance.choice([2, 2, 3, 4]))]
        ours, theirs = (outcome(call, function, arguments) for call in (sql, mysql))
        if not is_listed_difference(arguments, ours, theirs):
            assert as_mysql_holds(ours) == as_mysql_holds(theirs), arguments


@pytest.mark.parametrize(
    ("target", "theirs", "ours"),
    [
        ('[{"b": 1, "a": 2}]', '[{"a": 2, "b": 1}]', '[{"b":1,"a":2}]'),
        ('[{"a":1,"a":2}]', '[{"a": 2}]', '[{"a":1,"a":2}]'),
        ("[1.10000000000000000001]", "[1.1]", "[1.10000000000000000001]"),
        ("[1e999]", REFUSED, "[1e999]"),
        (r'["\ud83d"]', REFUSED, r'["\ud83d"]'),
        (BOM + "[1]", REFUSED, "[1]"),
        ("[1]" + NUL, "[1]", REFUSED),
        (f"[{nested(100)}]", REFUSED, f"[{nested(100)}]"),
        (42, REFUSED, "[42]"),
        (b"[1]", REFUSED, "[1]"),
    ],
    ids=lambda value: ascii(value)[:20],
)
def test_each_listed_difference(mysql, target, theirs, ours):
    found = [outcome(call, "json_merge_preserve", [target, "[]"]) for call in (mysql, sql)]
    assert found == [theirs, ours]


@pytest.mark.parametrize("text", [f"[{2**64 - 1},{-(2**63)},{2**53 + 1},0.1]", nested(100)])
def test_both_keep_what_mysql_can_hold(mysql, text):
    for call in mysql, sql:
        assert exact(call("json_merge_patch", "{}", text)) == exact(text)

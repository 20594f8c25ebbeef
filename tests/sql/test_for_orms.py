"""The private functions that an ORM writes into schemas. These results must never change."""

import json
import random
from decimal import Decimal

import pytest
from calling import sql

from sqlite_mergepatch import Error

STORED = [
    ("""mergepatch_key('{"a": {"0": [1.10, 2]}}', '["a","0","-2"]')""", "1.10"),
    (r"""mergepatch_key('{"\u00e9": {"b": "\/"}}', '["é"]')""", r'{"b":"\/"}'),
    ("""mergepatch_key('[1]', '["1"]')""", None),
    ("""mergepatch_key('"[1]"', '["0"]')""", None),
    (
        """mergepatch_object('"a"', '1.10', '"b"', NULL, NULL, '{"c": null}')""",
        '{"a":1.10,"c":null}',
    ),
    ("mergepatch_array('true', NULL, '[ 1 ]')", "[true,null,[1]]"),
    ("mergepatch_coalesce(NULL, 'null', '0', '1')", "0"),
    ("mergepatch_coalesce('null', NULL)", "null"),
    ("mergepatch_nullif('1.0', NULL, '1')", None),
    ("mergepatch_nullif('true', '1')", "true"),
    ("mergepatch_value('9223372036854775807', 'text')", 2**63 - 1),
    ("mergepatch_value('9223372036854775808', 'number')", 2.0**63),
    ("mergepatch_value('-9223372036854775808', 'number')", -(2**63)),
    ("mergepatch_value('-9223372036854775809', 'number')", -(2.0**63)),
    (r"""mergepatch_value('"a\u0000b"', 'text')""", "a\0b"),
    ("mergepatch_value('true', 'text')", "true"),
    ("mergepatch_value('true', 'number')", 1),
    ("mergepatch_value('null', 'text')", None),
    ("""json_array(mergepatch_value('"[1]"', 'text'))""", '["[1]"]'),
    ("mergepatch_json(mergepatch_value('1.10', 'sortable'), 'sortable')", "1.10"),
    ("mergepatch_json(0.1 + 0.2, 'string')", "0.30000000000000004"),
    ("mergepatch_json(0.1 + 0.2, 'decimal number')", "0.3"),
    ("mergepatch_json('[1]', 'string')", '"[1]"'),
    ("mergepatch_json('1', 'document')", "1"),
    ("mergepatch_json('1', 'container')", '"1"'),
    ("mergepatch_json('[1', 'valid')", '"[1"'),
    ("mergepatch_json('2030-01-02 03:04:05.678901', 'utc datetime')", '"2030-01-02T03:04:05.678Z"'),
    ("mergepatch_json('2030-01-02 03:04:05.000', 'datetime')", '"2030-01-02T03:04:05"'),
    ("mergepatch_json('2030-01-02 00:00:00', 'date')", '"2030-01-02"'),
    ("mergepatch_json('03:04:05.000001', 'time')", '"03:04:05.000"'),
    ("mergepatch_json(-90061000001, 'duration')", '"-P1DT01H01M01.000001S"'),
    (f"mergepatch_json('{'a' * 32}', 'uuid')", '"aaaaaaaa-aaaa-aaaa-aaaa-aaaaaaaaaaaa"'),
    ("mergepatch_json(1.5, 'decimal', 2)", '"1.50"'),
    ("mergepatch_json(1e-7, 'decimal')", '"0.0000001"'),
    ("mergepatch_moment('2030-01-02T03:04:05.000Z', 'datetime')", "2030-01-02 03:04:05"),
    ("mergepatch_moment('2030-01-02T03:04:05.678901+02:00', 'time')", "01:04:05.678901"),
    ("mergepatch_moment('03:04', 'time')", "03:04:00"),
    ("mergepatch_moment('soon', 'datetime')", None),
    ("mergepatch_json(19.99 - 19.98, 'decimal number', 2)", "0.01"),
    ("mergepatch_json(-1e-15, 'decimal', 2)", '"0.00"'),
    ("mergepatch_decimal('0.125', 2)", 0.13),
    ("mergepatch_decimal(-1.005, 2)", -1.01),
    ("mergepatch_decimal('9007199254740993.001', 2)", 2**53 + 1),
    ("mergepatch_decimal(NULL, 2)", None),
]


@pytest.mark.parametrize(("call", "expected"), STORED)
def test_the_stored_results(connect, call, expected):
    assert repr(connect().execute(f"SELECT {call}").fetchall()) == repr([(expected,)])


def test_numbers_sort_exactly():
    chance = random.Random(0)
    digits = ["0", "1", "1.5", "1.50", "15", "0.015", "9007199254740993", "1.00000000000000000001"]
    numbers = [
        chance.choice(["", "-"]) + chance.choice(digits) + chance.choice(["", "e1", "e-2", "E+400"])
        for _ in range(300)
    ]
    numbers.sort(key=lambda number: sql("mergepatch_value", number, "sortable"))
    assert list(map(Decimal, numbers)) == sorted(map(Decimal, numbers))


def test_strings_sort_by_code_point():
    strings = ["", "\0", "a", "a\0", "a\0\0", "a\0b", "a\1", "a!", "ab", "é", "\uffff", "😀"]
    blobs = [sql("mergepatch_value", json.dumps(string), "sortable") for string in strings]
    assert blobs == sorted(blobs)
    assert [json.loads(sql("mergepatch_json", blob, "sortable")) for blob in blobs] == strings


@pytest.mark.parametrize(
    "call",
    [
        "mergepatch_key('{}')",
        "mergepatch_key('{', '[]')",
        "mergepatch_key('{}', '[1]')",
        "mergepatch_object('1', '1')",
        "mergepatch_value('1', 'other')",
        r"""mergepatch_value('"\ud800"', 'text')""",
        "mergepatch_json('soon', 'datetime')",
        "mergepatch_json('1', 'other')",
        "mergepatch_moment('03:04', 'other')",
        "mergepatch_moment(1700000000, 'datetime')",
        "mergepatch_decimal('12345678901234567.89', 2)",
        "mergepatch_decimal('cheap', 2)",
        "mergepatch_decimal('NaN', 2)",
        "mergepatch_decimal(1, -1)",
        "mergepatch_json(x'00', 'string')",
        "mergepatch_json(1, 'decimal', 'x')",
    ],
)
def test_bad_input(db, call):
    with pytest.raises(Error, match=call.partition("(")[0]):
        db.execute(f"SELECT {call}").fetchall()

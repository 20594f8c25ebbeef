"""The merge functions. The expected texts are the stored format: they must never change."""

import json
from functools import reduce

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts, values
from json_models import dumps, model_patch, model_preserve

SPELLINGS = "[1.10,-0,1e400,1E+2," + "9" * 5000 + r',"\u00e9\/","\uD83D\ude00"]'


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (('{"b":1,"a":2}', '{"d":3,"a":4,"c":5}'), '{"b":1,"a":4,"d":3,"c":5}'),
        (('{"a":1,"b":2}', '{"a":null}', '{"a":3}'), '{"b":2,"a":3}'),
        ((' { "a" : [ 1 , " x " ] }\r\n', '\t{ "b" : { } }'), '{"a":[1," x "],"b":{}}'),
        (('{"a":[1,\n2]}', "{}"), '{"a":[1,2]}'),
        (('{"a":[1,\r2]}', "{}"), '{"a":[1,2]}'),
        (('{"a":[1,\t2]}', "{}"), '{"a":[1,2]}'),
        (("{}", '{"a":{"bb":{"ccc":null}}}'), '{"a":{"bb":{}}}'),
        (('{"a":null}', '{"b":[null,{"k":null}]}'), '{"a":null,"b":[null,{"k":null}]}'),
        (('{"a":[1]}', '{"a":{"b":1}}'), '{"a":{"b":1}}'),
        (('{"a":"foo"}', "null"), "null"),
        (('{"a":"foo"}', '"bar"'), '"bar"'),
        # Spelling
        ((f'{{"a":{SPELLINGS}}}', f'{{"b":{SPELLINGS}}}'), f'{{"a":{SPELLINGS},"b":{SPELLINGS}}}'),
        # Keys of merged objects are rewritten; all others are copied.
        ((r'{"\u0061":1,"\u00e9\/":2}', '{"a":3}'), '{"a":3,"é/":2}'),
        ((r'{"\u0022\u005c\u000A\u001F\u007f":1}', "{}"), r'{"\"\\\n\u001f' + '\x7f":1}'),
        ((r'{"x":{"\u0061":1,"a":2}}', "{}"), r'{"x":{"\u0061":1,"a":2}}'),
        (("{}", r'{"x":{"\u0061":[{"\u0062":1}]}}'), r'{"x":{"a":[{"\u0062":1}]}}'),
        (('{"a":1,"b":2,"a":3}', "{}"), '{"a":3,"b":2}'),
        (('{"a":{"x":1}}', '{"a":null,"b":1,"a":{"y":2}}'), '{"a":{"x":1,"y":2},"b":1}'),
        # Unpaired surrogates
        ((r'{"a": "\uD83D", "b": {"c": "\udc00"}}', '{"b":{"d":1}}'),
         r'{"a":"\uD83D","b":{"c":"\udc00","d":1}}'),
        ((r'{"\uD83D":1,"\u000a\u001F\u00e9":2}', r'{"\ud83d":3}'), r'{"\ud83d":3,"\n\u001fé":2}'),
        ((r'{"a":"\ud83d","a":"\\ud83d"}', r'{"b":"\ud83d\u0041"}'),
         r'{"a":"\\ud83d","b":"\ud83d\u0041"}'),
        ((r'{"a":"\ud83d"}', '{"a":{"b":1}}'), '{"a":{"b":1}}'),
        # SQL NULL
        ((None, "{}"), None),
        (("{}", None), None),
        (('{"a":"b"}', None, '{"c":"d"}'), None),
        ((None, "[1,2,3]"), "[1,2,3]"),
        ((None, "null"), "null"),
        (('{"a":"b"}', None, "[1,2,3]", '{"c":null,"d":"e"}'), '{"d":"e"}'),
    ],
    ids=lambda value: repr(value)[:60],
)  # fmt: skip
def test_merge_patch_bytes(arguments, expected):
    assert sql("json_merge_patch", *arguments) == expected


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (('{"a":1,"b":2}', '{"c":4,"a":3}'), '{"a":[1,3],"b":2,"c":4}'),
        (("null", "null"), "[null,null]"),
        (("[]", "[ ]"), "[]"),
        (("[[1.10]]", "[[-0]]", '"\\/"'), '[[1.10],[-0],"\\/"]'),
        ((r'{"\u0061":1,"a":2}', "1"), r'[{"\u0061":1,"a":2},1]'),
        ((r'{"\u0061":1,"a":2}', r'{"b":{"\u0061":null}}'), r'{"a":2,"b":{"\u0061":null}}'),
        ((r'["\ud83d", 1]', r'{"\ud83d":1}'), r'["\ud83d",1,{"\ud83d":1}]'),
        (("1", None, "{"), None),
        ((None, b"\xff"), None),
    ],
)
def test_merge_preserve_bytes(arguments, expected):
    assert sql("json_merge_preserve", *arguments) == expected


@pytest.mark.parametrize("other_key", ["", r"\ud83d"])
def test_the_escapes_in_rewritten_keys(other_key):
    short = {8: r"\b", 9: r"\t", 10: r"\n", 12: r"\f", 13: r"\r", 34: r"\"", 92: r"\\"}
    codes = [*range(0x100), 0x2028, 0xFFFF]
    key = "".join(f"\\u{code:04X}" for code in codes)
    written = "".join(short.get(c, f"\\u{c:04x}" if c < 32 else chr(c)) for c in codes)
    result = sql("json_merge_patch", f'{{"{key}":1,"{other_key}":2}}', "{}")
    assert result == f'{{"{written}":1,"{other_key}":2}}'


@given(texts, texts)
def test_merge_patch_equals_json_patch_byte_for_byte(target, patch):
    assert sql("json_merge_patch", target, patch) == sql("json_patch", target, patch)


@pytest.mark.parametrize("function", ["json_merge_patch", "json_merge_preserve"])
@given(st.lists(texts, min_size=3, max_size=5))
def test_many_arguments_fold_from_the_left(function, documents):
    assert sql(function, *documents) == reduce(lambda a, b: sql(function, a, b), documents)


@given(st.lists(values.map(json.dumps) | st.none(), min_size=2, max_size=5))
def test_merge_patch_follows_the_model(arguments):
    expected = arguments[0]
    for patch in arguments[1:]:
        if patch is None or (expected is None and patch.startswith("{")):
            expected = None
        else:
            expected = json.dumps(model_patch(json.loads(expected or "0"), json.loads(patch)))
    result = sql("json_merge_patch", *arguments)
    assert (result and json.dumps(json.loads(result))) == expected


@given(st.lists(values, min_size=2, max_size=4))
def test_merge_preserve_follows_the_model(documents):
    expected = dumps(reduce(model_preserve, documents))
    assert sql("json_merge_preserve", *map(dumps, documents)) == expected


def test_a_repeated_patch_is_not_changed_by_later_ones():
    patch = '{"a":{"b":{"c":1}}}'
    assert sql("json_merge_patch", "{}", patch, '{"a":{"b":{"c":2}}}') == '{"a":{"b":{"c":2}}}'
    assert sql("json_merge_patch", "{}", patch) == patch

"""What the C reads and what it declines. The oracle would pass even if it declined everything."""

import json
import sys
import tracemalloc
from importlib.util import find_spec

import pytest
from calling import sql
from json_cases import nested
from json_models import dumps
from platforms import require

from sqlite_mergepatch.engine.c_reader import merge_by_shape, minify, new_cache
from sqlite_mergepatch.engine.calls import MERGE_PATCH, MERGE_PRESERVE
from sqlite_mergepatch.engine.shapes import by_shape


@pytest.fixture(autouse=True)
def _has_the_c():
    require(find_spec("sqlite_mergepatch.engine._reader"), "The C")


def blob(text):
    return memoryview(sql("jsonb", text))


def skeletons(*arguments, as_jsonb=False):
    """Those of the patches and then the target's, or None if the C declines."""
    seen = []
    merge_by_shape(new_cache(), seen.append, as_jsonb, *arguments)
    return seen[0].decode().split() if seen else None


def refilled(*arguments, as_jsonb=False):
    """The target, made again from its own skeleton."""
    return merge_by_shape(new_cache(), lambda found: found.split()[-1], as_jsonb, *arguments)


def test_named_members_are_holes_and_the_others_are_runs():
    text = b'{ "id": 7, "tags": ["a"], "ui": {"font": 12, "dark": true} }'
    patch = '{"ui":{"font":14},"absent":null}'
    assert skeletons(text, patch) == ['{"0":{"1":2},"3":null}', '{"r4":4,"0":{"1":5,"r6":6}}']
    assert refilled(text, patch) == dumps(json.loads(text)).encode()


def test_jsonb_is_read_and_filled_alike():
    text, patch = '{"id":7,"ui":{"font":12,"dark":true}}', '{"ui":{"font":14}}'
    for as_jsonb in False, True:
        for target in text, blob(text):
            for other in patch, blob(patch):
                assert skeletons(target, other, as_jsonb=as_jsonb) == skeletons(text, patch)
                found = refilled(target, other, as_jsonb=as_jsonb)
                assert found == (sql("jsonb", text) if as_jsonb else text.encode())


@pytest.mark.parametrize(
    ("value", "skeleton"),
    [("null", "null"), ("[]", "[]"), ("[ ]", "[]"), ("[1,[2]]", "[2]"), ("true", "2"), ('"x"', "2"),
     ('{"b":1}', "2")],
)  # fmt: skip
def test_a_skeleton_keeps_the_kind_of_a_value(value, skeleton):
    assert skeletons(f'{{"a":{value}}}', '{"a":1}')[-1] == f'{{"0":{skeleton}}}'


@pytest.mark.parametrize("path", ["$.a", "$.new", "$.b.c", "$.b.d[0]", "$.b.new"])
@pytest.mark.parametrize("size", [0, *range(3, 13), 250, 300])
def test_what_jsonb_set_stores_is_not_declined(path, size):
    old = "x" * (12 if size < 250 else 252)
    stored = sql(
        "jsonb_set", blob(dumps({"a": old, "b": {"c": old, "d": [old]}})), path, "é" * size
    )
    for patch in "{}", '{"a":1,"b":{"d":1}}':
        found = refilled(memoryview(stored), patch, as_jsonb=True)
        assert found == sql("jsonb", sql("json", stored))


def test_a_minified_text_that_stays_closed_is_not_copied():
    text = r'{"a b":["é\n",-1.5e3,null]}'.encode()
    assert minify(text) is text


@pytest.mark.parametrize("text", ['{"a":1,"a":2}', r'{"\u0062":1}', '{"a":{"b":1,"b":2}}'])
def test_an_odd_key_in_an_entered_object_keeps_the_document_closed(text):
    patch = '{"a":{"c":null}}'
    assert minify(text.replace(":", ": ").encode()) == text.encode()
    assert skeletons(text, patch) is None
    assert skeletons(blob(text), patch, as_jsonb=True) is None
    assert skeletons(f'{{"other":{text}}}', patch)[-1] == '{"r2":2}'


@pytest.mark.parametrize(
    "key", ["größe", "\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff", "😀\U0010ffff!"]
)
def test_a_patch_as_json_dumps_writes_it_is_not_declined(key):
    patch = json.dumps({key: {key: 1}})
    assert skeletons("{}", patch)[0] == r'{"\u0030":{"\u0031":2}}'
    for target in {}, {key: {"a": 0}}:
        expected = dumps({key: target.get(key, {}) | {key: 1}})
        assert by_shape(MERGE_PATCH)(dumps(target), patch) == expected.encode()
        assert by_shape(MERGE_PATCH, True)(dumps(target), patch) == sql("jsonb", expected)
    assert by_shape(MERGE_PRESERVE)("{}", patch) is None  # The inner key keeps its escape.


@pytest.mark.parametrize(
    "key", ["a", r"\u0061", r"\n", r"\u001f", r"\u0022", r"\u005C", r"\ud83d", r"\ude00\ud83d"]
)
def test_a_patch_with_a_duplicate_key_or_one_that_needs_an_escape_is_declined(key):
    assert skeletons("{}", f'{{"a":1,"{key}":2}}') is None


@pytest.mark.parametrize(
    "values", [["{}"], ["{}", "[]"], ["{}", None], [1, "{}"], ["{}", '"\ud800']]
)
def test_other_calls_are_declined(values):
    assert skeletons(*values) is None


@pytest.mark.parametrize(("opening", "closing"), [('{"a":', "}"), ("[", "]")])
def test_great_depth_is_declined(opening, closing):
    def text(depth):
        return nested(depth, "1", opening, closing).encode()

    assert minify(text(256)) == text(256)
    assert minify(text(257)) is minify(text(10**6)) is None
    assert refilled(text(256), nested(256)) == text(256)
    assert skeletons(text(257), nested(256)) is skeletons("{}", nested(257)) is None
    assert skeletons(blob(text(257).decode()), "{}", as_jsonb=True) is None


@pytest.mark.parametrize(
    "answer",
    [b"2", b"9" * 30, b'{"a":1}', b'{"0"', b'"', b'"r', b"true", b"nul", b"[", b"][", None, "1",
     b"[" * 10**5 + b"]" * 10**5],
    ids=lambda answer: repr(answer)[:20],
)  # fmt: skip
def test_an_answer_that_is_not_made_of_the_holes_is_declined(answer):
    for as_jsonb in False, True:
        assert merge_by_shape(new_cache(), lambda _: answer, as_jsonb, "{}", '{"a":1}') is None


def test_an_object_with_many_keys_is_opened():
    text = dumps({f"user_{number}": number for number in range(200_000)}).encode()
    assert len(json.loads(skeletons(text, '{"user_1000":null}')[-1])) == 3
    assert refilled(text, '{"user_1000":null}') == text


def test_keys_that_collide_end_the_search():
    def mix(word):
        word = word * 0x9E3779B97F4A7C15 % 2**64
        return word ^ word >> 32

    def slot(key):  # This follows `hash_bytes`, for a key of eight bytes.
        return mix(mix(int.from_bytes(key.encode(), "little"))) % 256

    keys = [key for key in map("{:08}".format, range(20_000)) if slot(key) == 0]
    few, many = (dumps(dict.fromkeys(keys[:count], 1)) for count in (30, 40))
    assert refilled(few, "{}") == few.encode()
    assert refilled(many, "{}") is None
    assert sql("json_merge_patch", many, '{"a":1}') == sql("json_patch", many, '{"a":1}')


def test_nothing_leaks():
    wide = dumps({f"k{number}": number for number in range(100)})[1:]
    endings = ["}", ',"a":1}', r',"\n":1}', ",]", f',"long":"{"x" * 20_000}"}}', "," + wide]
    texts = ['{"x": 1, "a": {"b": [1], "c": 2}' + ending for ending in endings]
    blobs = [sql("jsonb", text) for text in texts if sql("json_valid", text)]
    encoded = [text.encode() for text in texts]
    targets = [*texts, *encoded, *(memoryview(x) for b in blobs for x in (b, b[:-1] + b"\xff"))]
    patch = dumps({"a": {"b": None}} | {f"k{number}": None for number in range(0, 100, 2)})

    def run():
        for _ in range(200):
            for as_jsonb in False, True:
                merged = by_shape(MERGE_PATCH, as_jsonb)
                assert sum(bool(merged(target, patch)) for target in targets) > 2
            assert any(list(map(minify, encoded)))
        counts = map(sys.getrefcount, [patch, *targets])
        return tracemalloc.get_traced_memory()[0], list(counts)

    tracemalloc.start()
    try:
        (size, counts), (later_size, later_counts) = run(), run()
    finally:
        tracemalloc.stop()
    assert later_counts == counts
    assert later_size - size < 3_000  # One lost object in each of 200 calls would be more.

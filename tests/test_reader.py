"""What the C reader opens and what it declines. Its oracle would not notice if it declined all."""

import json
import sys
import tracemalloc
from importlib.util import find_spec

import pytest
from helpers import dumps, nested, require, sql

from sqlite_mergepatch.engine.c_reader import join_jsonb, join_text, open_jsonb, open_text


@pytest.fixture(autouse=True)
def _has_the_c():
    require(find_spec("sqlite_mergepatch.engine._reader"), "The C")


def test_named_members_are_nodes_and_the_others_are_runs():
    text = b'{ "id": 7, "tags": ["a"], "ui": {"font": 12, "dark": true} }'
    opened = open_text(text, {"ui": {"font": None}, "absent": None}, None)
    assert opened == {0: b'"id":7,"tags":["a"]', "ui": {"font": b"12", 1: b'"dark":true'}}
    assert join_text(opened) == dumps(json.loads(text)).encode()


def test_jsonb_is_opened_and_joined_alike():
    blob = sql("jsonb", '{"id":7,"ui":{"font":12,"dark":true}}')
    opened = open_jsonb(blob, {"ui": {"font": None}}, None)
    assert opened == {0: b"\x27id\x137", "ui": {"font": b"\x2312", 1: b"\x47dark\x01"}}
    assert join_jsonb(opened) == blob


def test_a_minified_text_that_stays_closed_is_not_copied():
    text = r'{"a b":["é\n",-1.5e3,null]}'.encode()
    assert open_text(text, None, None) is text


@pytest.mark.parametrize("text", ['{"a":1,"a":2}', r'{"\u0062":1}', '{"a":{"b":1,"b":2}}'])
def test_an_odd_key_in_an_entered_object_keeps_the_document_closed(text):
    names = {"a": {"c": None}}
    assert open_text(text.replace(":", ": ").encode(), names, None) == text.encode()
    assert open_jsonb(sql("jsonb", text), names, None) is None
    assert type(open_text(f'{{"other":{text}}}'.encode(), names, None)) is dict


@pytest.mark.parametrize(("opening", "closing"), [('{"a":', "}"), ("[", "]")])
def test_great_depth_is_declined(opening, closing):
    def text(depth):
        return nested(depth, "1", opening, closing).encode()

    assert open_text(text(256), None, None) == text(256)
    assert open_text(text(257), None, None) is open_text(text(10**6), None, None) is None
    assert open_jsonb(sql("jsonb", text(257).decode()), None, None) is None


def test_a_cycle_is_declined():
    cycle = {}
    cycle["a"] = cycle
    assert open_text(nested(250).encode(), cycle, None) is None
    assert join_text(cycle) is join_jsonb(cycle) is None


def test_an_object_with_many_keys_is_opened():
    text = dumps({f"user_{number}": number for number in range(200_000)}).encode()
    assert len(opened := open_text(text, {"user_1000": None}, None)) == 3
    assert join_text(opened) == text


def test_keys_that_collide_end_the_search():
    def mix(word):
        word = word * 0x9E3779B97F4A7C15 % 2**64
        return word ^ word >> 32

    def slot(key):  # This follows `hash_of`, for a key of eight bytes.
        return mix(mix(int.from_bytes(key.encode(), "little"))) % 128

    keys = [key for key in map("{:08}".format, range(10_000)) if slot(key) == 0]
    few, many = (dumps(dict.fromkeys(keys[:count], 1)) for count in (30, 40))
    assert type(open_text(few.encode(), {}, None)) is dict
    assert open_text(many.encode(), {}, None) == many.encode()
    assert sql("json_merge_patch", many, '{"a":1}') == sql("json_patch", many, '{"a":1}')


def test_nothing_leaks():
    wide = dumps({f"k{number}": number for number in range(100)})[1:]
    endings = ["}", ',"a":1}', r',"\n":1}', ",]", f',"long":"{"x" * 20_000}"}}', "," + wide]
    texts = ['{"x": 1, "a": {"b": [1], "c": 2}' + ending for ending in endings]
    blobs = [sql("jsonb", text) for text in texts if sql("json_valid", text)]
    cases = [(open_text, join_text, text.encode()) for text in texts]
    cases += [(open_jsonb, join_jsonb, data) for b in blobs for data in (b, b[:-1] + b"\xff")]
    names = {"a": {"b": None}} | {f"k{number}": None for number in range(0, 100, 2)}

    def run():
        for open_, join, data in cases * 200:
            if node := open_(data, names, memoryview):
                join(node), join([node, {'"': node}])
        counts = map(sys.getrefcount, [names, *names, *(data for *_, data in cases)])
        return tracemalloc.get_traced_memory()[0], list(counts)

    tracemalloc.start()
    try:
        (size, counts), (later_size, later_counts) = run(), run()
    finally:
        tracemalloc.stop()
    assert later_counts == counts
    assert later_size - size < 3_000  # One lost object in each of 200 calls would be more.

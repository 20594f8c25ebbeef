"""With the C reader, every call gives the same bytes or the same error as without it."""

import random

import apsw
import pytest
from calling import sql
from json_cases import seeds
from reader_cases import (
    CHARACTERS,
    DAMAGE,
    NUMBERS,
    compare,
    evict,
    new_call,
    on_each_miss,
    similar_calls,
)
from without_c import package_without_c

import sqlite_mergepatch

TEXTS = "json_merge_patch(CAST(? AS TEXT), ?)"
BLOBS = "jsonb_merge_patch(?, ?)"
PATCH = '{"a":{"b":null,"c":[1]},"z":2}'


def test_the_package_without_the_c_never_goes_by_shape():
    package, misses = package_without_c(), []
    with on_each_miss(package, lambda: misses.append(1)):
        package.register(db := apsw.Connection(":memory:"))
        assert db.execute("SELECT json_merge_patch('{}', '{}')").get == "{}"
    assert not misses


@pytest.mark.parametrize("seed", seeds(10))
def test_generated_calls(seed):
    chance = random.Random(seed)
    outcomes = [compare(*new_call(chance)) for _ in range(400)]
    assert {str, bytes, tuple} <= set(map(type, outcomes))


@pytest.mark.parametrize("seed", seeds(4))
def test_rows_that_differ_only_in_a_value(seed):
    chance = random.Random(seed)
    for _ in range(50):
        for call in similar_calls(chance):
            assert isinstance(compare(*call), str | bytes)


@pytest.mark.parametrize("seed", seeds(2))
def test_other_queries_that_run_and_evict_during_a_miss(seed):
    chance = random.Random(seed)
    for round_number in range(20):
        calls = list(similar_calls(chance))

        def meanwhile(calls=calls, evicts=round_number % 10 == 0):
            call, values = chance.choice(calls)
            compare(call, values)
            if evicts and chance.random() < 0.4:
                evict(call.partition("(")[0], chance)

        with on_each_miss(sqlite_mergepatch, meanwhile):
            for call in calls * 2:
                compare(*call)


@pytest.mark.parametrize("piece", [*DAMAGE, *(text.encode() for text in CHARACTERS + NUMBERS)])
def test_each_piece_at_every_place_in_a_word(piece):
    for before in range(18):
        for after in 0, 1, 8:
            inside = b"1" * before + piece + b"1" * after
            for shape in b'{"s":"%b"}', b'{"%b":0}', b'{"n":%b}', b'"%b"', b'"%b', b"%b":
                compare(TEXTS, (shape % inside, PATCH))
            compare("json_merge_patch('{}', CAST(? AS TEXT))", [b'{"%b":0}' % inside])
            for jsonb_type in 3, 5, 7, 8:
                compare(BLOBS, (_element(12, b"\x17s" + _element(jsonb_type, inside)), PATCH))


def _element(jsonb_type, payload):
    size = len(payload)
    return bytes([size << 4 | jsonb_type] if size < 12 else [0xC0 | jsonb_type, size]) + payload


def test_every_cut_and_every_change_of_one_byte():
    text = r'{"k":[-1e3,true], "a":{"é":"\n"}}'
    for call, data in (TEXTS, text.encode()), (BLOBS, sql("jsonb", text)):
        for at in range(len(data)):
            compare(call, (data[:at], PATCH))
            for byte in range(256):
                compare(call, (data[:at] + bytes([byte]) + data[at + 1 :], PATCH))

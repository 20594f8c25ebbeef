"""Coverage-guided fuzzing, outside CI: the only outcomes allowed are valid JSON or an Error.

pip install atheris
python tests/support/fuzz.py TARGET -max_total_time=600

TARGET is arguments, pointers, operations, paths, reader, shapes or three_way.

To have the C guide it and run under sanitizers, install with CC=clang and
CFLAGS=-fsanitize=address,undefined,fuzzer-no-link, and set LD_PRELOAD to asan_with_fuzzer.so in
atheris.path() and ASAN_OPTIONS to detect_leaks=0.
"""

import json
import logging
import os
import random
import sqlite3
import sys
import tempfile
from pathlib import Path

import apsw
import atheris

with atheris.instrument_imports(include=["sqlite_mergepatch"]):
    import sqlite_mergepatch

from calling import sql
from reader_cases import compare, evict, new_call, on_each_miss, similar_calls

from sqlite_mergepatch.sql.functions import FUNCTIONS

DOCUMENT = r'{"a":[1.0,{"b":null},[],"s"],"":{"~/":true,"0":0},"\ud83d":[{"id":1},{"id":2}]}'
OPTIONS = ['{"nulls":"purge","arrays":"union"}', '{"arrays":"by_key","key":"id"}',
           '{"keyed":{"/\\ud83d":"id","/\\ud83d/*/a":["id","b"]},"arrays":"union"}',
           '{"arrays":"index","nulls":"keep","strict_types":true}',
           '{"arrays":"index","paths":{"/a":{"arrays":"append"},"/*":{"arrays":"by_key","key":["id"]}}}',
           ]  # fmt: skip
THREE_WAY_OPTIONS = [
    "{}",
    '{"keyed":{"/a":"id"},"resolve":{"/*/*/a":"greatest"},"arrays":"sequence"}',
    '{"arrays":"set"}',
    '{"arrays":"by_key","key":"id"}',
    '{"arrays":"sequence"}',
    '{"arrays":"sequence","paths":{"/*":{"arrays":"by_key","key":["id","a"]},"/*/a":{"arrays":"set"}}}',
]
OPERATIONS = [
    {"op": op, "path": "/a/1", "from": "//~0~1", "value": [{"b": None}]}
    for op in ("add", "test", "replace", "copy", "move", "remove")
]


def is_json(text):
    try:
        json.loads(text, parse_int=str, parse_float=str, parse_constant=int)
    except RecursionError:
        return None
    except ValueError:
        return False
    return True


def attempt(function, *arguments):
    try:
        result = sql(function, *arguments)
    except sqlite_mergepatch.Error as error:
        assert str(error).isprintable()
        return None
    assert is_json(result) is not False
    return result


def check_diff(old, new):
    if operations := attempt("json_diff", old, new):
        patched = attempt("json_apply_patch", old, operations)
        assert patched is not None or len(operations) > 1_000  # Only depth may stop it.
        assert patched is None or sql("json_diff", patched, new) == "[]"


def arguments(data):
    text = data.decode(errors="replace")
    for value in data, text:
        for function in "json_merge_patch", "json_merge_preserve", "json_merge_patch_diff":
            attempt(function, value, value)
        attempt("json_merge_patch_with", value, DOCUMENT, DOCUMENT)
        attempt("json_merge3", DOCUMENT, '{"a":[1,2]}', '{"a":[0,1]}', value)
    for options in OPTIONS:
        attempt("json_merge_patch_with", options, DOCUMENT, text, text)
    if text.count("[") + text.count("{") < 250:
        accepted = attempt("json_merge_patch", text, "1") is not None
        assert accepted == is_json(text.removeprefix("\ufeff"))
    check_diff(DOCUMENT, data)


def pointers(data):
    path, _, source = data.decode(errors="surrogateescape").partition("\n")
    for operation in OPERATIONS:
        edit = json.dumps([operation | {"path": path, "from": source}])
        if result := attempt("json_apply_patch", DOCUMENT, edit):
            check_diff(result, DOCUMENT)


def operations(data):
    """Both as raw text, and as a choice of well-formed operations, which get much further."""
    attempt("json_apply_patch", DOCUMENT, data)
    tokens = ["/a", "/0", "/1", "/-", "/", "/b", "/\ud83d", ""]

    def pointer(byte):
        return tokens[byte & 7] + tokens[byte >> 3 & 7] + ["", "", "/0", "/b"][byte >> 6]

    document, applied = DOCUMENT, []
    for op, path, source in zip(data[:45:3], data[1::3], data[2::3], strict=False):
        operation = OPERATIONS[op % 6] | {"path": pointer(path), "from": pointer(source)}
        if result := attempt("json_apply_patch", document, json.dumps([operation])):
            document = result
            applied.append(operation)
    assert sql("json_apply_patch", DOCUMENT, json.dumps(applied)) == document
    check_diff(DOCUMENT, document)


def registered(driver, portable):
    os.environ["SQLITE_MERGEPATCH_PORTABLE"] = str(int(portable))
    sqlite_mergepatch.register(db := driver(":memory:"))
    return db


NATIVE = registered(apsw.Connection, False), registered(sqlite3.connect, False)
PORTABLE = registered(apsw.Connection, True)
NAMES = [prefix + name[4:] for name in FUNCTIONS for prefix in ("json", "jsonb")]
SEPARATOR = b"\x1e"
logging.disable()


def outcome(db, call, values):
    try:
        return db.execute(f"SELECT {call}", values).fetchall()[0][0], None
    except (sqlite_mergepatch.Error, sqlite3.OperationalError) as error:
        return None, str(error)


def compare_paths(name, marks, values):
    """Both native drivers give the portable path's result or message."""
    call = f"{name}({', '.join(marks)})"
    on_apsw, on_sqlite3 = (outcome(db, call, values) for db in NATIVE)
    assert on_apsw == on_sqlite3
    try:
        assert on_apsw == outcome(PORTABLE, call, values)
    except UnicodeDecodeError:  # The driver refuses such TEXT, even where we would not read it.
        assert on_apsw[1] or on_apsw[0] is None
    return on_apsw


def paths(data):
    """A byte for the function, a byte for the types, and the arguments."""
    function, types = data[:2].ljust(2)
    values = data[2:].split(SEPARATOR)[:4]
    forms = "CAST(? AS TEXT)", "?", "nullif(CAST(? AS TEXT), '')", "length(?) / 4.0"
    marks = [forms[types >> 2 * at & 3] for at in range(len(values))]
    compare_paths(NAMES[function % len(NAMES)], marks, values)


def reader(data):
    """A document, as text and as JSONB, and its patches. The C must change no outcome."""
    target, *patches = data.split(SEPARATOR * 2)[:3]
    patches = patches or [DOCUMENT.encode()]
    marks = ", CAST(? AS TEXT)" * len(patches)
    for start in "json_merge_patch(CAST(? AS TEXT)", "json_merge_preserve(CAST(? AS TEXT)":
        compare(f"{start}{marks})", (target, *patches))
    for start in (
        "jsonb_merge_patch(?",
        "json_merge_patch(?",
        "jsonb_merge_preserve(CAST(? AS TEXT)",
    ):
        compare(f"{start}{marks})", (target, *patches))
    compare(f"jsonb_merge_preserve(?{', ?' * len(patches)})", (target, *patches))


def shapes(data):
    """Similar rows, which hit and miss. During a miss, another query may run or evict."""
    chance = random.Random(data)
    calls = list(similar_calls(chance))

    def meanwhile():
        call, values = chance.choice(calls)
        if chance.random() < 0.5:
            compare(call, values)
        if chance.random() < 0.001:
            evict(call.partition("(")[0], chance)

    with on_each_miss(sqlite_mergepatch, meanwhile):
        for call in calls * 2:
            compare(*call)


def reader_seeds():
    """The oracle's own cases, which include truncated and damaged JSONB."""
    chance = random.Random(0)
    return [(SEPARATOR * 2).join(new_call(chance)[1])[:2_000] for _ in range(1_000)]


def three_way(data):
    """Both as three raw texts, and as bytes that build documents, which get much further."""
    choices = iter(data)

    def build(depth):
        choice = next(choices, 0)
        size, leaves = (
            choice >> 3 & 3,
            ["1", "1.0", "true", "null", '"é"', r'"\u00e9"', r'"\ud83d"'],
        )
        if depth > 3 or choice & 7 < 3:
            return leaves[(choice >> 3) % len(leaves)]
        items = [build(depth + 1) for _ in range(size)]
        if choice & 7 < 5:
            return f"[{','.join(items)}]"
        keys = (["id", "a", "~/", "a"] * 2)[choice >> 6 :]
        return "{" + ",".join(map('"{}":{}'.format, keys, items)) + "}"

    raw = (data.decode(errors="replace").split(SEPARATOR.decode()) + [DOCUMENT] * 2)[:3]
    for base, ours, theirs in raw, (build(0), build(0), build(0)):
        for options in THREE_WAY_OPTIONS:
            merged, _ = compare_paths("json_merge3", "????", (base, ours, theirs, options))
            listed = attempt("json_merge3_conflicts", base, ours, theirs, options)
            swapped = attempt("json_merge3_conflicts", base, theirs, ours, options)
            assert (merged is not None) == (listed == "[]") == (swapped == "[]")
            assert merged is None or is_json(merged) is not False


if __name__ == "__main__":
    targets = arguments, pointers, operations, paths, reader, shapes, three_way
    target = {function.__name__: function for function in targets}
    seeds = [
        DOCUMENT.encode(),
        DOCUMENT.encode("utf-16"),
        sql("jsonb", DOCUMENT),
        b"/a/1/b\n//~0~1",
    ]
    seeds += [text.encode() for text in (*OPTIONS, *THREE_WAY_OPTIONS, json.dumps(OPERATIONS))]
    for count in range(1, 5):
        sides = SEPARATOR.join([DOCUMENT.encode()] * count)
        seeds += [sides, *(bytes([function, 0]) + sides for function in range(len(NAMES)))]
    seeds += [b"\0\5" + SEPARATOR.join([sql("jsonb", DOCUMENT)] * 2)]
    seeds += [b"\4\0" + SEPARATOR.join(text.encode() for text in (OPTIONS[1], DOCUMENT, DOCUMENT))]
    seeds += reader_seeds() if sys.argv[1] == "reader" else []
    corpus = Path(tempfile.mkdtemp(prefix="fuzz-"))
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    flags = [f"-artifact_prefix={corpus}/", *sys.argv[2:], str(corpus)]
    atheris.Setup([sys.argv[0], *flags], target[sys.argv[1]])
    atheris.Fuzz()

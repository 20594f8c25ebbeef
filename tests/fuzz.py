"""Coverage-guided fuzzing, outside CI: the only outcomes allowed are valid JSON or an Error.

pip install atheris
python tests/fuzz.py arguments|pointers|operations -max_total_time=600
"""

import json
import sys
import tempfile
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["sqlite_mergepatch"]):
    import sqlite_mergepatch

from helpers import sql

DOCUMENT = r'{"a":[1.0,{"b":null},[],"s"],"":{"~/":true,"0":0},"\ud83d":[{"id":1},{"id":2}]}'
OPTIONS = ['{"nulls":"purge","arrays":"union"}', '{"arrays":"by_key","key":"id"}',
           '{"arrays":"index","nulls":"keep","strict_types":true}']  # fmt: skip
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
        attempt("json_merge_patch_with", value, DOCUMENT, "{}")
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


if __name__ == "__main__":
    target = {function.__name__: function for function in (arguments, pointers, operations)}
    seeds = [
        DOCUMENT.encode(),
        DOCUMENT.encode("utf-16"),
        sql("jsonb", DOCUMENT),
        b"/a/1/b\n//~0~1",
    ]
    seeds += [text.encode() for text in (*OPTIONS, json.dumps(OPERATIONS))]
    corpus = Path(tempfile.mkdtemp(prefix="fuzz-"))
    for number, seed in enumerate(seeds):
        (corpus / str(number)).write_bytes(seed)
    flags = [f"-artifact_prefix={corpus}/", *sys.argv[2:], str(corpus)]
    atheris.Setup([sys.argv[0], *flags], target[sys.argv[1]])
    atheris.Fuzz()

"""Public test suites, read from the folder that MERGEPATCH_CONFORMANCE names."""

import json
import os
from collections import Counter
from pathlib import Path

import pytest
from calling import sql
from json_models import exact

from sqlite_mergepatch import (
    InvalidArgument,
    InvalidJSON,
    InvalidPatch,
    LimitExceeded,
    MergeConflict,
    PatchFailed,
)

if not os.environ.get("MERGEPATCH_CONFORMANCE"):
    pytest.skip("MERGEPATCH_CONFORMANCE is not set", allow_module_level=True)

FOLDER = Path(os.environ["MERGEPATCH_CONFORMANCE"])
MYSQL = [json.loads(line) for line in (FOLDER / "mysql-merge.jsonl").read_bytes().splitlines()]
THREE_WAY = [json.loads(line) for line in (FOLDER / "three-way.jsonl").read_bytes().splitlines()]
PARSING = sorted(path for path in (FOLDER / "json-parsing").iterdir() if path.match("[yn]_*"))
RFC_6902 = [
    case
    for name in ("spec_tests.json", "tests.json")
    for case in json.loads((FOLDER / "json-patch-tests" / name).read_bytes())
]


@pytest.mark.parametrize("case", MYSQL)
def test_mysql(case):
    if "error" in case:
        expected = {"arg_count": InvalidArgument, "invalid_json": InvalidJSON}[case["error"]]
        with pytest.raises(expected):
            sql(case["fn"], *case["args"])
    else:
        result = sql(case["fn"], *case["args"])
        assert (result and exact(result)) == (case["want"] and exact(case["want"]))


@pytest.mark.parametrize("path", PARSING, ids=lambda path: path.name)
def test_parsing(path):
    data = path.read_bytes()
    forms = [data]
    if data == data.decode(errors="ignore").encode():
        forms.append(data.decode())
    for form in forms:
        if path.name.startswith("y_"):
            assert exact(sql("json_merge_patch", form, form)) == exact(data)
        else:
            for arguments in (form, "{}"), ("{}", form):
                with pytest.raises((InvalidJSON, LimitExceeded)):
                    sql("json_merge_patch", *arguments)
    if path.name.startswith("n_") and len(forms) == 2 and data.strip():
        with pytest.raises((InvalidJSON, LimitExceeded)):
            sql("json_merge_patch", '{"untouched":' + forms[1] + "}", "{}")


@pytest.mark.parametrize("case", [case for case in RFC_6902 if not case.get("disabled")])
def test_rfc_6902(case):
    arguments = json.dumps(case["doc"]), json.dumps(case["patch"])
    if "error" in case:
        with pytest.raises((InvalidPatch, PatchFailed)):
            sql("json_apply_patch", *arguments)
    else:
        assert exact(sql("json_apply_patch", *arguments)) == exact(json.dumps(case["expected"]))


@pytest.mark.parametrize("case", THREE_WAY)
def test_three_way(case):
    sides = case["base"], case["ours"], case["theirs"], case.get("options", "{}")
    if "want" in case:
        assert exact(sql("json_merge3", *sides)) == exact(case["want"])
    else:
        with pytest.raises(MergeConflict):
            sql("json_merge3", *sides)
    assert (sql("json_merge3_conflicts", *sides) == "[]") == ("want" in case)


def test_sequence_on_real_merges():
    def outcomes(options):
        for line in (FOLDER / "real-merges.jsonl").read_bytes().splitlines():
            case = json.loads(line)
            try:
                merged = sql("json_merge3", case["base"], case["ours"], case["theirs"], options)
                yield "same" if exact(merged) == exact(case["committed"]) else "different"
            except MergeConflict:
                yield "conflict"

    default, sequence = Counter(outcomes("{}")), Counter(outcomes('{"arrays":"sequence"}'))
    assert default["same"] == 30
    assert sequence["same"] >= 44
    assert sequence["different"] <= 4

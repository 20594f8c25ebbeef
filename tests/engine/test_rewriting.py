"""The parts of the engine that spare `migrate` from opening or comparing a whole document."""

import json
import random
import tracemalloc
from itertools import starmap

import pytest
from hypothesis import given
from hypothesis import strategies as st
from json_cases import seeds, texts
from json_models import dumps
from migrate_model import Object, parse, write
from msgspec import Raw

from sqlite_mergepatch.engine.c_reader import HAS_C
from sqlite_mergepatch.engine.options import read_options
from sqlite_mergepatch.engine.places import pattern_of
from sqlite_mergepatch.engine.rewriting import splitting
from sqlite_mergepatch.engine.rewriting.edits import MergePatch, Operations
from sqlite_mergepatch.engine.rewriting.survey import Survey

KEYS = ['"a"', r'"\u0061"', '"é"', r'"\u00E9"', '""', r'"\""', r'"\ud83d"', r'"\ud83d\ude00"']


@pytest.mark.parametrize("has_c", [True, False])
@given(st.lists(st.tuples(st.sampled_from(KEYS), texts)), st.sets(st.sampled_from(KEYS)))
def test_an_object_is_cut_at_every_member_that_has_one_of_the_names(has_c, members, keys):
    text = write(Object((key, parse(value)) for key, value in members))
    names = set(map(json.loads, keys))
    with pytest.MonkeyPatch.context() as patch:
        if not has_c:
            patch.setattr(splitting, "split_at_names", lambda *_: None)
        found = splitting.split_at(Raw(text), splitting.as_names(names))
    parts = [part.decode() for part in found]
    pieces = parts[:1]
    for at in range(1, len(parts), 3):
        pieces += f"{parts[at]}:{parts[at + 1]}", parts[at + 2]
    assert "{" + ",".join(filter(None, pieces)) + "}" == text
    assert not any(names & json.loads(f"{{{run}}}").keys() for run in parts[::3])


@pytest.mark.skipif(not HAS_C, reason="it is the C that cuts an object")
@pytest.mark.parametrize("odd", [r'"gr\u00f6\u00dfe":1', '"k1":1'])
@pytest.mark.parametrize(
    "edit",
    [MergePatch('{"v":1}', True), Operations('[{"op":"add","path":"/v","value":1}]', True)],
)
def test_one_odd_key_does_not_open_a_wide_object(edit, odd):
    start = "{" + "".join(f'"k{n}":{n},' for n in range(50_000)) + odd
    row = Raw(f"{start}}}".encode())
    tracemalloc.start()
    text, _ = edit.apply(row)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (text.decode(), peak < 6 * len(row)) == (f'{start},"v":1}}', True)


def test_an_operation_sees_the_whole_of_a_wide_object_that_was_edited():
    value = {"pad": "." * 600, "a": 1}
    operations = [
        {"op": "add", "path": "/b", "value": 2},
        {"op": "test", "path": "", "value": value | {"b": 2}},
        {"op": "copy", "from": "", "path": "/c"},
    ]
    text, _ = Operations(dumps(operations), True).apply(Raw(dumps(value)))
    assert text.decode() == dumps(value | {"b": 2, "c": value | {"b": 2}})


def _value(chance, depth):
    if depth == 0 or chance.random() < 0.2:
        return chance.choice([1, 1.0, -2, "x", "é", None])
    if chance.random() < 0.5:
        return {key: _value(chance, depth - 1) for key in chance.sample("abé", 2)}
    return [_value(chance, depth - 1) for _ in range(chance.randint(0, 3))]


def _edited(chance, value):
    if isinstance(value, dict):
        return {
            key: item if key == "id" else _edited(chance, item)
            for key, item in value.items()
            if key in ("id", "l") or chance.random() < 0.9
        }
    if isinstance(value, list):
        items = [_edited(chance, item) for item in value if chance.random() < 0.9]
        return chance.sample(items, len(items)) if chance.random() < 0.2 else items
    return _value(chance, 1) if chance.random() < 0.2 else value


@pytest.mark.parametrize("options", ["{}", '{"keyed":{"/l":"id"}}'])
def test_the_outline_has_what_the_diff_has(options):
    def line(op, place, *_):
        return op, pattern_of(place)

    survey = Survey(frozenset(), read_options(options).keyed)
    for seed in seeds(500):
        chance = random.Random(seed)
        value = {"l": [{"id": n, "v": _value(chance, 2)} for n in range(3)], "é": _value(chance, 3)}
        pair = [value, _edited(chance, value)][:: chance.choice([1, -1])]
        spell = chance.choice([dumps, lambda x: json.dumps(x, separators=(",", ":"))])
        old, new = (Raw(spell(side)) for side in pair)
        expected = {line(found.op, found.where.now) for found in survey.differences(old, new)}
        assert set(starmap(line, survey.outline(old, new))) == expected, f"seed {seed}"

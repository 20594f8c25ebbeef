"""Merging by shape, from outside: who decides, the cache, its memory, and the GIL."""

import json
from contextlib import contextmanager
from importlib.util import find_spec

import apsw
import pytest
from calling import python
from json_cases import nested
from json_models import dumps, model_patch
from platforms import native_only, posix_only, require
from reader_cases import new_shape, on_each_miss

import sqlite_mergepatch as mp
from sqlite_mergepatch.engine import depth, document, merge
from sqlite_mergepatch.engine.document import members


@pytest.fixture(autouse=True)
def _has_the_c():
    require(find_spec("sqlite_mergepatch.engine._reader"), "The C")


def one(connection, query, *values):
    [[value]] = connection.execute(query, values)
    return value


@contextmanager
def counted_misses():
    misses = []
    with on_each_miss(mp, lambda: misses.append(1)):
        yield misses


@pytest.mark.parametrize("name", ["merge_patch", "merge_preserve"])
@pytest.mark.parametrize("prefix", ["json", "jsonb"])
def test_replacing_the_python_merge_changes_what_sql_returns(connect, monkeypatch, prefix, name):
    def first_wins(target, other):
        return members(other) | members(target)

    monkeypatch.setattr(getattr(merge, name), "__code__", first_wins.__code__)
    db = connect()
    query = f"SELECT CAST({prefix}_{name}(?, ?) AS BLOB)"
    with counted_misses() as misses:
        for number in range(3):
            found = one(db, query, dumps({"x": 0, "a": number}), '{"a":"new","b":2}')
            text = apsw.jsonb_decode(found) if prefix == "jsonb" else json.loads(found)
            assert list(text.items()) == [("a", number), ("b", 2), ("x", 0)]
    assert len(misses) == 1


@pytest.mark.parametrize("name", ["json_merge_patch", "jsonb_merge_patch", "json_merge_preserve"])
def test_python_merges_each_shape_once_on_each_connection(connect, name):
    rows = ['{"a":1}', '{ "a": "x" }', '{"a":null}', '{"a":[1]}', '{"a":[2,3]}', '{"b":1,"c":2}']
    for db in connect(), connect():
        with counted_misses() as misses:
            for number, row in enumerate(rows * 3):
                one(db, f"SELECT {name}(?, ?, ?)", row, dumps({"a": number}), '{"z":null}')
        assert len(misses) == 4


def test_the_python_api_goes_by_shape():
    mp.merge_patch({"a": 0}, {"a": 1})
    with counted_misses() as misses:
        assert mp.merge_patch({"b": "x"}, {"b": 2}) == {"b": 2}
        assert mp.text.merge_patch('{"c":1}', '{"c":true}') == '{"c":true}'
    assert not misses


def test_a_full_cache_starts_afresh(db):
    def merge_shape(number):
        target, patch = new_shape(number)
        found = one(db, "SELECT json_merge_patch(?, ?)", dumps(target), dumps(patch))
        assert found == dumps(model_patch(target, patch))

    with counted_misses() as misses:
        for number in [*range(1_000), 0]:
            merge_shape(number)
        assert len(misses) == 1_000
        for number in [*range(1_000, 5_000), 0, 0]:
            merge_shape(number)
        assert len(misses) == 5_001


def test_a_shape_larger_than_the_cache_is_merged_and_evicts_nothing(db):
    target, wide = {"x": "x" * 16_000_000}, dict.fromkeys(map(str, range(50_000)), 1)
    with counted_misses() as misses:
        for patch in {"a": 1}, wide, {"b": 2}, wide:
            found = one(db, "SELECT json_merge_patch(?, ?)", dumps(target), dumps(patch))
            assert found == dumps(target | patch)
    assert len(misses) == 3


@pytest.mark.parametrize("name", ["json_merge_patch", "json_merge_preserve"])
@pytest.mark.parametrize(("keys", "shapes"), [(1_000, 1), (10_000, 0)])
def test_a_patch_that_dwarfs_its_target_is_declined(db, name, keys, shapes):
    patch = dumps({"new": dict.fromkeys(map(str, range(keys)), 1)})
    with counted_misses() as misses:
        assert one(db, f"SELECT {name}('{{}}', ?)", patch) == patch
    assert len(misses) == shapes


@pytest.mark.parametrize("error", [KeyboardInterrupt, ZeroDivisionError])
def test_an_exception_during_a_miss_ends_the_query(db, error):
    def fail():
        raise error

    with on_each_miss(mp, fail), pytest.raises(error):
        one(db, """SELECT json_merge_patch('{}', '{"a":1}')""")
    assert one(db, """SELECT json_merge_patch('{}', '{"a":1}')""") == '{"a":1}'


@pytest.mark.parametrize("call", ["merge_patch", "merge_preserve"])
def test_too_deep_a_patch_is_scanned_only_a_few_times(monkeypatch, call):
    deep, scanned = nested(300, dumps("x" * 100_000)), []
    split = document.split_object
    monkeypatch.setattr(document, "split_object", lambda x: scanned.append(len(x)) or split(x))
    with pytest.raises(mp.LimitExceeded, match="argument 2 exceeds the nesting depth limit of 256"):
        getattr(mp.text, call)(deep, deep)
    assert len(deep) < sum(scanned) < 10 * len(deep)


@pytest.mark.parametrize(
    "deep",
    [nested(300, "1", '{"b":'), f"[{nested(300)}]", f'{{"a":{nested(300)},"a":1}}',
     dumps({str(number): {} for number in range(300)})],
    ids=["other keys", "in an array", "shadowed", "wide"],
)  # fmt: skip
def test_depth_that_a_merge_does_not_enter_is_no_fault(deep):
    assert mp.text.merge_preserve(nested(300), nested(5, deep))
    if '"b"' not in deep:
        assert mp.text.merge_patch("{}", nested(5, deep))


@pytest.fixture
def parsed_ahead(monkeypatch):
    """The length of each text that a merge parses in order to judge its depth."""
    lengths, parse = [], depth._parse
    monkeypatch.setattr(depth, "_parse", lambda text: lengths.append(len(text)) or parse(text))
    return lengths


@pytest.mark.parametrize("name", ["json_group_merge_patch", "json_group_merge_preserve"])
def test_many_objects_are_not_taken_for_deep_ones(db, parsed_ahead, name):
    wide = nested(3, dumps({str(number): {"a": {}} for number in range(300)}))
    assert one(db, f"SELECT {name}(column1) FROM (VALUES (?1), (?1))", wide) == wide
    assert not parsed_ahead


def test_looking_ahead_does_not_read_an_aggregates_result_again(db, parsed_ahead):
    rows = [nested(3, f'{{"{number}":{nested(300)}}}') for number in range(20)]
    query = "SELECT json_group_merge_preserve(value) FROM json_each(?)"
    assert len(json.loads(one(db, query, dumps(rows)))["a"]["a"]["a"]) == 20
    assert 0 < sum(parsed_ahead) <= sum(map(len, rows))


@pytest.mark.parametrize("call", ["merge_patch", "merge_preserve"])
@pytest.mark.parametrize("braces", ["", "{" * 300, "}" * 300], ids=["none", "opening", "closing"])
def test_braces_in_a_string_do_not_move_the_limit(call, braces):
    def merge_to(levels):
        deep = nested(3, f'{{"s":"{braces}","s":"","a":{nested(levels - 4)}}}')
        return getattr(mp.text, call)(deep, deep)

    assert merge_to(256).count("{") == 256
    with pytest.raises(mp.LimitExceeded):
        merge_to(257)


START = """
    import apsw, ctypes, signal, sys, threading, sqlite_mergepatch
    sqlite_mergepatch.register(db := apsw.Connection(":memory:"))
"""


@native_only
@posix_only
def test_a_hit_needs_no_gil():
    """This thread lets go of the GIL only 150 times, each too briefly for more than a few rows."""
    script = """
    query = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200000) "
    query += "SELECT count(json_merge_patch('{}', json_object('a', i))) FROM n"
    found = []
    thread = threading.Thread(target=lambda: found.append(db.execute(query).get))
    sys.setswitchinterval(1e-6)  # We take the GIL back as soon as we can.
    thread.start()
    sleep = ctypes.PyDLL(None).usleep  # A call through PyDLL does not let go of the GIL.
    for _ in range(150):
        if not found:
            sleep(50_000)
    print(found)
    thread.join()
    """
    assert python(START + script) == (0, "[200000]\n", "")


def test_ctrl_c_ends_a_query_that_only_hits():
    script = """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    try:
        endless = "WITH n(i) AS (SELECT 1 UNION ALL SELECT i FROM n) "
        db.execute(endless + "SELECT max(json_merge_patch('{}', json_object('a', i))) FROM n")
    except KeyboardInterrupt:
        print("interrupted")
    """
    assert python(START + script) == (0, "interrupted\n", "")


@pytest.mark.parametrize("name", ["json_merge_patch", "jsonb_merge_patch", "json_merge_preserve"])
def test_ctrl_c_undoes_an_update_of_few_slow_rows(name):
    """Each row scans the whole table inside SQLite, where no Python runs."""
    script = """
    signal.signal(signal.SIGINT, signal.default_int_handler)
    db.execute(f'''
        CREATE TABLE t AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 200000)
        SELECT i, '{{}}' AS doc FROM n;
        SELECT {sys.argv[1]}('{{}}', json_object('rank', 0))
    ''').get
    threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
    try:
        rank = "json_object('rank', (SELECT count(*) FROM t AS u WHERE u.i < t.i))"
        db.execute(f"UPDATE t SET doc = {sys.argv[1]}(doc, {rank}) WHERE i <= 1000")
    except KeyboardInterrupt:
        print(db.execute("SELECT count(*) FROM t WHERE doc <> '{}'").get)
    """
    assert python(START + script, name) == (0, "0\n", "")

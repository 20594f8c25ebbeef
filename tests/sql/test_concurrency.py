"""Threads, forks and long runs share the patch caches and nothing else."""

import json
import multiprocessing
import sys
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import apsw
import pytest

from sqlite_mergepatch import register


def wrong_answers(worker):
    db = apsw.Connection(":memory:")
    register(db)
    query = """
        WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000),
        t(doc, patch) AS (
            SELECT json_object('a', json_object('worker', ?, 'i', i)),
                   json_object('a', json_object('i', NULL, 'p', i % 300))
            FROM n
        )
        SELECT total(
            json(jsonb_merge_patch(jsonb(doc), patch)) IS NOT json_patch(doc, patch)
            OR json_apply_patch(doc, json_diff(doc, patch)) ->> '$.a.p' IS NOT patch ->> '$.a.p'
        ), count(*) FROM t
    """
    return db.execute(query, (worker,)).get


def test_eight_threads():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert list(pool.map(wrong_answers, range(8))) == [(0, 1000)] * 8
    finally:
        sys.setswitchinterval(interval)


@pytest.mark.skipif(sys.platform != "linux", reason="needs fork")
def test_a_forked_child():
    assert wrong_answers(0) == (0, 1000)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert pool.apply(wrong_answers, [1]) == (0, 1000)
    assert wrong_answers(2) == (0, 1000)


@pytest.mark.parametrize(("count", "size"), [(10_000, 900), (100, 200_000), (20, 1_000_000)])
def test_distinct_patches_do_not_pile_up(db, count, size):
    query = "SELECT count(json_merge_patch('{}', json_object(key, ?))) FROM json_each(?)"
    arguments = "x" * size, json.dumps(dict.fromkeys(range(count)))
    tracemalloc.start()
    try:
        assert db.execute(query, arguments).get == count
        assert tracemalloc.get_traced_memory()[0] < 2_000_000
    finally:
        tracemalloc.stop()

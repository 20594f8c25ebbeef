"""The memory of merging by shape. A sanitizer has its own malloc, so these cannot run under one."""

import platform
from importlib.util import find_spec

import pytest
from calling import python
from platforms import require


@pytest.fixture(autouse=True)
def _has_the_c():
    require(find_spec("sqlite_mergepatch.engine._reader"), "The C")


START = """
    import apsw, ctypes, sys, sqlite_mergepatch
    sqlite_mergepatch.register(db := apsw.Connection(":memory:"))
"""
IN_USE = """
    class Statistics(ctypes.Structure):
        _fields_ = [(f"field{number}", ctypes.c_size_t) for number in range(10)]
    mallinfo = ctypes.CDLL("libc.so.6").mallinfo2
    mallinfo.restype = Statistics
    def in_use():
        return mallinfo().field7 + mallinfo().field4  # These are uordblks and hblkhd.
"""
glibc_only = pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="it asks glibc's malloc")


@glibc_only
def test_the_cache_is_bounded_and_goes_with_its_connection():
    script = """
    import json
    names = [f"k{number}" for number in range(16)]
    patch = json.dumps(dict.fromkeys(names, 1))
    def new_shapes(db, numbers):
        for number in numbers:
            row = {name: number >> at & 1 or None for at, name in enumerate(names)}
            db.execute("SELECT json_merge_patch(?, ?)", (json.dumps(row), patch)).get
    new_shapes(db, range(100))
    before, growth = in_use(), []
    sqlite_mergepatch.register(other := apsw.Connection(":memory:"))
    for start in range(0, 20_000, 100):
        new_shapes(other, range(start, start + 100))
        growth.append(in_use() - before)
    other.close()
    print(max(growth), in_use() - before)
    """
    status, output, errors = python(START + IN_USE + script)
    assert (status, errors) == (0, "")
    most, after_closing = map(int, output.split())
    assert 900_000 < most < 1_300_000
    assert after_closing < 100_000


@pytest.mark.skipif(platform.system() != "Linux", reason="the memory cap needs Linux")
@pytest.mark.parametrize("name", ["json_merge_patch", "jsonb_merge_patch", "text"])
def test_running_out_of_memory_is_an_error_of_ours_or_sqlites(name):
    script = """
    import re, resource
    row = '{"a": 1, "b": "%s"}' % ("x" * 20_000_000)
    db.execute("CREATE TABLE t AS SELECT ? AS doc", [row])
    def merge():
        if sys.argv[1] == "text":
            return sqlite_mergepatch.text.merge_patch(row, "{}")
        return db.execute(f"SELECT count({sys.argv[1]}(doc, '{{}}')) FROM t").get
    used = int(re.search(r"VmSize:\\s*(\\d+)", open("/proc/self/status").read())[1]) * 1024
    outcomes = []
    for spare in range(5, 200, 10):
        resource.setrlimit(resource.RLIMIT_AS, (used + spare * 10**6, resource.RLIM_INFINITY))
        try:
            outcomes.append(bool(merge()))
        except sqlite_mergepatch.LimitExceeded:
            outcomes.append(False)
        except (apsw.NoMemError, MemoryError):  # APSW raises either for SQLite's own error.
            assert sys.argv[1] != "text"
            outcomes.append(False)
    print(outcomes[:4], outcomes[-1])
    """
    assert python(START + script, name) == (0, f"{[False] * 4} True\n", "")

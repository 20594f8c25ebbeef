"""The C check for minified UTF-8, against a plain Python one."""

import pytest
from helpers import plain_scan, require, sql, texts
from hypothesis import given
from hypothesis import strategies as st

from sqlite_mergepatch import InvalidJSON
from sqlite_mergepatch.engine import reader
from sqlite_mergepatch.engine.scan import SPACED, scan_roughly

BLOCK = 64

# Among them, the first and last of each length of character, and their invalid neighbours.
PIECES = [b'"', b"\\", b'\\"', b'\\\\"', b" ", b"\t", b"\n", b"\r", b"\0", b"!", b"\x7f", b"x" * 61]
PIECES += [char.encode() for char in "\x80\u07ff\u0800\ud7ff\ue000\uffff\U00010000\U0010ffff"]
BROKEN = "80 c1bf c2 e09fbf e180 eda080 f08fbfbf f18080 f4908080 f5808080 ff e1c080"
BROKEN = [bytes.fromhex(digits) for digits in BROKEN.split()]


@pytest.fixture(scope="module", params=["scan", "scan_plainly"])
def scan(request):
    try:
        from sqlite_mergepatch.engine import _scan
    except ImportError:
        require(False, "The C")
    return getattr(_scan, request.param)


@pytest.mark.parametrize("piece", PIECES + BROKEN)
def test_each_piece_at_every_offset(scan, piece):
    for offset in range(2 * BLOCK + 2):
        for opening in b"", b'"':
            for ending in b"", b" ", b'" ', "é".encode() * BLOCK + b" ":
                data = opening + b"x" * offset + piece + ending
                assert scan(data) == plain_scan(data), data


@given(st.lists(st.sampled_from(PIECES * 8 + BROKEN), max_size=30).map(b"".join))
def test_mixtures_at_every_offset(scan, mixture):
    for offset in range(BLOCK):
        data = b"x" * offset + mixture
        assert scan(data) == plain_scan(data)


def test_runs_of_backslashes(scan):
    for count in range(3 * BLOCK):
        data = b'"' + b"\\" * count + b'" '
        assert (scan(data) == SPACED) == (count % 2 == 0)


@given(texts, texts)
def test_an_install_without_the_c_gives_the_same_bytes(target, patch):
    expected = sql("json_patch", target, patch), sql("json", target)
    with pytest.MonkeyPatch.context() as patcher:
        patcher.setattr(reader, "scan", scan_roughly)
        assert (
            sql("json_merge_patch", target, patch),
            bytes(reader.read(target)).decode(),
        ) == expected
        with pytest.raises(InvalidJSON, match="not valid UTF-8"):
            reader.read(b'"\xff"')

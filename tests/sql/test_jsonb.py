"""The jsonb_ twins."""

from concurrent.futures import ThreadPoolExecutor

import apsw
import pytest
from calling import sql
from hypothesis import given
from json_cases import texts

from sqlite_mergepatch import InvalidJSON
from sqlite_mergepatch.sql.functions import FUNCTIONS
from sqlite_mergepatch.sql.private import _idle_cursors


@given(texts, texts)
def test_each_twin_equals_its_text_form(old, new):
    special = {
        "json_apply_patch": (old, sql("json_diff", old, new)),
        "json_merge_patch_with": ('{"arrays":"append"}', old, new),
        "json_merge3": ("{}", old, new, '{"conflicts":"theirs"}'),
        "json_merge3_conflicts": ("{}", old, new),
        "json_group_merge_patch": (old,),
        "json_group_merge_preserve": (old,),
    }
    for name in FUNCTIONS:
        arguments = special.get(name, (old, new))
        blob = sql(name.replace("json", "jsonb"), *[sql("jsonb", text) for text in arguments])
        assert sql("json_valid", blob, 8)
        assert sql("json", blob) == sql(name, *arguments)


def test_the_stored_bytes():
    blob = sql("jsonb_merge_patch", '{"a":1.10,"b":[null,true]}', r'{"c":"\n","d":-1}')
    assert (
        blob.hex(" ") == "cc 16 17 61 45 31 2e 31 30 17 62 2b 00 01 17 63 28 5c 6e 17 64 23 2d 31"
    )


def test_connection_hooks_and_sweeps_do_not_disturb_them(db, monkeypatch):
    def hook(connection):
        connection.exec_trace = lambda *_: False
        connection.convert_jsonb = lambda *_: "converted"

    def merge_twice():
        first = db.execute("SELECT jsonb_merge_patch(1, 2)").get
        for cursor in _idle_cursors:
            cursor.connection.close()
        return first, db.execute("SELECT jsonb_merge_patch(1, 2)").get

    monkeypatch.setattr(apsw, "connection_hooks", [hook])
    with ThreadPoolExecutor(1) as new_thread:
        assert new_thread.submit(merge_twice).result() == (b"\x132", b"\x132")


def test_null_and_errors():
    assert sql("jsonb_merge_patch", None, "{}") is None
    with pytest.raises(InvalidJSON, match=r"^jsonb_diff: argument 1"):
        sql("jsonb_diff", "{", "{}")


def test_no_built_in_is_replaced(db):
    query = "SELECT name FROM pragma_function_list WHERE name LIKE 'json%' AND builtin = ?"
    ours = set(db.execute(query, (False,)).get)
    assert len(ours) == 2 * len(FUNCTIONS) + 1
    assert not ours & set(apsw.Connection(":memory:").execute(query, (True,)).get)

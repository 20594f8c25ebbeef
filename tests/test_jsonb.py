"""The jsonb_ twins."""

import apsw
import pytest
from helpers import sql, texts
from hypothesis import given

from sqlite_mergepatch import InvalidJSON
from sqlite_mergepatch.sql.functions import FUNCTIONS


@given(texts, texts)
def test_each_twin_equals_its_text_form(old, new):
    special = {
        "json_apply_patch": (old, sql("json_diff", old, new)),
        "json_merge_patch_with": ('{"arrays":"append"}', old, new),
        "json_group_merge_patch": (old,),
        "json_group_merge_preserve": (old,),
    }
    for name in FUNCTIONS:
        arguments = special.get(name, (old, new))
        blob = sql(name.replace("json", "jsonb"), *[sql("jsonb", text) for text in arguments])
        assert sql("json_valid", blob, 8)
        assert sql("json", blob) == sql(name, *arguments)


def test_null_and_errors():
    assert sql("jsonb_merge_patch", None, "{}") is None
    with pytest.raises(InvalidJSON, match=r"^jsonb_diff: argument 1"):
        sql("jsonb_diff", "{", "{}")


def test_no_built_in_is_replaced(db):
    query = "SELECT name FROM pragma_function_list WHERE name LIKE 'json%' AND builtin = ?"
    ours = set(db.execute(query, (False,)).get)
    assert len(ours) == 2 * len(FUNCTIONS) + 1
    assert not ours & set(apsw.Connection(":memory:").execute(query, (True,)).get)

"""Which Python values the ORM modules take for unparsed JSON text, or for RFC 6902 operations."""

import pytest

from sqlite_mergepatch import InvalidArgument
from sqlite_mergepatch.engine import mistaken_operations
from sqlite_mergepatch.orm.mistakes import is_json_text, refuse_json_text, warn_if_operations


@pytest.mark.parametrize("patch", ['{"a":1}', "{}", ' {"é": null}\n', "[1]"])
def test_json_text_is_refused(patch):
    with pytest.raises(InvalidArgument, match=r"json\.loads"):
        refuse_json_text(patch)


@pytest.mark.parametrize("patch", ["dark", "", "{name}", "[draft]", "1", {"a": "{}"}, None])
def test_any_other_value_is_a_patch(patch):
    assert not is_json_text(patch)


@pytest.mark.parametrize("array", [list, tuple])
def test_an_array_of_operations_warns(caplog, monkeypatch, array):
    monkeypatch.setattr(mistaken_operations, "_has_warned", False)
    warn_if_operations("merge", 2, array([{"op": "remove", "path": "/a"}]))
    [message] = caplog.messages
    assert message.startswith("merge: argument 2 is a list of RFC 6902 operations")

"""Which Python values the ORM modules take for JSON text that should have been parsed."""

import pytest

from sqlite_mergepatch import InvalidArgument
from sqlite_mergepatch.orm.mistakes import is_json_text, refuse_json_text


@pytest.mark.parametrize("patch", ['{"a":1}', "{}", ' {"é": null}\n', "[1]"])
def test_json_text_is_refused(patch):
    with pytest.raises(InvalidArgument, match=r"json\.loads"):
        refuse_json_text(patch)


@pytest.mark.parametrize("patch", ["dark", "", "{name}", "[draft]", "1", {"a": "{}"}, None])
def test_any_other_value_is_a_patch(patch):
    assert not is_json_text(patch)

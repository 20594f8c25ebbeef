"""The scripts in sql/."""

import re

import pytest
from helpers import ROOT, command

OUTPUTS = {
    "migration.sql": [
        'before|{"name":"Ada","theme":"dark","beta":true,"credit":1.10}',
        'before|{"name":"Lin","ui":{"font":14},"theme":"light"}',
        'after|{"name":"Ada","credit":1.10,"ui":{"theme":"dark"},"version":2}',
        'after|{"name":"Lin","ui":{"font":14,"theme":"light"},"version":2}',
    ],
    "layered_settings.sql": [
        'ada|{"theme":"dark","alerts":{"email":false,"pager":true}}',
        'lin|{"theme":"light","alerts":{"email":true}}',
    ],
    "upsert.sql": ['fan|{"on":true}', 'lamp|{"on":true,"level":40}'],
    "audit_undo.sql": [
        'change|[{"op":"replace","path":"/owner","value":"ada"}]',
        'undone|{"title":"Draft","owner":null}',
    ],
    "event_log.sql": [
        'now|1|{"status":"paid"}',
        'now|2|{"status":"new"}',
        'after event|1|{"status":"new","hold":"payment"}',
        'after event|3|{"status":"paid"}',
    ],
    "optimistic_locking.sql": ['{"version":8,"plan":"pro"}'],
}


@pytest.mark.parametrize("path", sorted((ROOT / "sql").iterdir()), ids=lambda path: path.name)
def test_output(path):
    assert command(stdin=path.read_bytes()) == (0, "\n".join(OUTPUTS[path.name]) + "\n", "")


def test_a_stale_optimistic_update_fails():
    script = (ROOT / "sql/optimistic_locking.sql").read_text()
    update = re.search(r"^UPDATE.*?;", script, re.MULTILINE | re.DOTALL)[0]
    status, _, errors = command(stdin=script + update)
    assert status == 1
    assert '("test" "/version")' in errors

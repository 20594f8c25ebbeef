"""A patch, applied on a real MariaDB as often as `passes_for` says, gives the RFC's result."""

import json
import random

import pytest
import servers
from json_cases import seeds
from json_models import dumps, model_patch
from shared_servers import socket_of

from sqlite_mergepatch.orm.mariadb_patch import passes_for


def document(chance, depth, leaves):
    """An object with few names, so that a patch often deletes the first member of its target."""
    return {
        name: document(chance, depth - 1, leaves)
        if depth and chance.random() < 0.5
        else chance.choice(leaves)
        for name in chance.sample("abc", chance.randint(1, 3))
    }


def test_enough_passes_give_the_right_result():
    with servers.connect(socket_of("MariaDB")) as connection:
        cursor = connection.cursor()
        for chance in map(random.Random, seeds(1_000)):
            target, patch = document(chance, 3, [1]), document(chance, 3, [2, None])
            passes = passes_for(patch)
            cursor.execute(
                f"SELECT JSON_MERGE_PATCH(%s{', %s' * passes})",
                [dumps(target), *[dumps(patch)] * passes],
            )
            assert json.loads(cursor.fetchone()[0]) == model_patch(target, patch), (target, patch)


@pytest.mark.parametrize("patch", [{"a": 1, "b": {"c": 2}}, {"a": None}, [None, 1], None])
def test_a_patch_that_is_at_no_risk_is_applied_once(patch):
    assert passes_for(patch) == 1

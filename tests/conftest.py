import apsw
import pytest
from hypothesis import HealthCheck, settings

import sqlite_mergepatch

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=200,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture
def db():
    connection = apsw.Connection(":memory:")
    sqlite_mergepatch.register(connection)
    yield connection
    connection.close()

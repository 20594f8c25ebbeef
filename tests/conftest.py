import compileall
import signal
import sqlite3

import apsw
import pytest
from hypothesis import HealthCheck, settings
from json_cases import seeds

import sqlite_mergepatch

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=len(seeds(100)),
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

# A job in the background ignores Ctrl-C, and the processes that we start would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)


def pytest_configure(config):
    """Many tests start a Python. Under PYTHONDONTWRITEBYTECODE, each would compile the package."""
    if not hasattr(config, "workerinput"):
        compileall.compile_dir(sqlite_mergepatch.__path__[0], quiet=2)


@pytest.fixture
def db():
    connection = apsw.Connection(":memory:")
    sqlite_mergepatch.register(connection)
    yield connection
    connection.close()


@pytest.fixture(params=["apsw", "sqlite3"])
def connect(request):
    """Opens registered connections, on each driver in turn."""
    opened = []

    def connect(path=":memory:", **options):
        if request.param == "apsw":
            opened.append(apsw.Connection(str(path)))
        else:
            opened.append(sqlite3.connect(path, isolation_level=None))
        sqlite_mergepatch.register(opened[-1], **options)
        return opened[-1]

    yield connect
    for connection in opened:
        connection.close()

"""Each test of migrate works in a folder of its own, on the table t of app.db."""

import apsw
import pytest

from sqlite_mergepatch import register


@pytest.fixture
def db(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    connection = apsw.Connection("app.db")
    register(connection)
    connection.pragma("synchronous", "off")  # Some tests insert thousands of rows one by one.
    connection.execute("""
        CREATE TABLE t (id INTEGER PRIMARY KEY, doc);
        INSERT INTO t VALUES (1, '{"a":[1]}'), (2, '{ "a": [2.0] }'), (3, NULL);
    """)
    yield connection
    connection.close()

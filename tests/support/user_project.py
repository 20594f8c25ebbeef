"""A user's project in the current folder, whose app.db has one row to patch."""

import sqlite3
import subprocess
import sys
from contextlib import closing


def create_users():
    with closing(sqlite3.connect("app.db")) as connection:
        connection.executescript("""
            CREATE TABLE users (id INTEGER PRIMARY KEY, doc TEXT);
            INSERT INTO users VALUES (1, '{"n":1.10,"beta":true}');
        """)


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


def assert_patched(done):
    assert done.returncode == 0, done.stderr
    with closing(sqlite3.connect("app.db")) as connection:
        rows = connection.execute("SELECT doc FROM users").fetchall()
    assert rows == [('{"n":1.10,"theme":"dark"}',)]

"""sqlite-utils and Datasette load the functions as a plugin."""

import json
import sqlite3
from contextlib import closing
from urllib.parse import urlencode

import pytest
import sqlite_utils
from platforms import native_only
from user_project import assert_patched, create_users, python

from sqlite_mergepatch import register


@pytest.fixture
def project(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    create_users()


def test_sqlite_utils(project):
    update = """UPDATE users SET doc = json_merge_patch(doc, '{"theme":"dark","beta":null}')"""
    assert_patched(python("-m", "sqlite_utils", "app.db", update))


def test_sqlite_utils_has_windows_on_the_portable_path(project, monkeypatch):
    monkeypatch.setenv("SQLITE_MERGEPATCH_PORTABLE", "1")
    query = "SELECT json_group_merge_patch(doc) OVER (ORDER BY id) AS x FROM users"
    done = python("-m", "sqlite_utils", "app.db", query)
    assert done.returncode == 0, done.stderr
    assert json.loads(done.stdout) == [{"x": '{"n":1.10,"beta":true}'}]


def datasette(query):
    path = "/app.json?" + urlencode({"sql": query, "_shape": "arrays"})
    return json.loads(python("-m", "datasette", "app.db", "--get", path).stdout)


def test_datasette(project):
    query = """SELECT json_group_merge_patch(json_merge_patch(doc, '{"beta":null}')) FROM users"""
    assert datasette(query)["rows"] == [['{"n":1.10}']]


def test_a_datasette_visitor_cannot_reach_the_crash_in_sqlite3(project, monkeypatch):
    monkeypatch.setenv("SQLITE_MERGEPATCH_PORTABLE", "1")
    frame = "ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING"
    answer = datasette(f"SELECT json_group_merge_patch(doc) OVER ({frame}) FROM users")
    assert "may not be used as a window function" in answer["error"]


NESTED = "SELECT json_object('k', json_merge_patch(doc, '{\"beta\":null}')) AS x FROM users"
EMPTY_FRAME = """SELECT json_group_merge_patch(doc)
    OVER (ROWS BETWEEN UNBOUNDED PRECEDING AND 1 PRECEDING) AS x FROM users"""
FAILING = "SELECT json_merge_patch(doc, '{') FROM users"


@native_only
def test_datasette_takes_the_native_path(project):
    assert datasette(NESTED)["rows"] == [['{"k":{"n":1.10}}']]
    assert datasette(EMPTY_FRAME)["rows"] == [[None]]
    assert "argument 2 is not valid JSON" in datasette(FAILING)["error"]


@native_only
def test_sqlite_utils_takes_the_native_path(project):
    def query(text):
        return python("-m", "sqlite_utils", "app.db", text)

    assert json.loads(query(NESTED).stdout) == [{"x": '{"k":{"n":1.10}}'}]
    assert json.loads(query(EMPTY_FRAME).stdout) == [{"x": None}]
    assert "Error: json_merge_patch: argument 2" in query(FAILING).stderr


def test_a_plugin_keeps_the_applications_choice_of_windows():
    with closing(sqlite3.connect(":memory:")) as connection:
        register(connection, windows=False)
        with pytest.raises(sqlite3.OperationalError, match="window function"):
            sqlite_utils.Database(connection).execute("SELECT json_group_merge_patch(1) OVER ()")

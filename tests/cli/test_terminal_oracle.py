"""A command line that we suggest, pasted into the system's real shell, gives back its words."""

import os
import random
import sys

import pytest
from calling import command, pasted
from json_cases import seeds
from platforms import windows_only

from sqlite_mergepatch.cli.terminal import typed

PIECES = [
    *"\"\"\\\\%%&|<>^()!$`'*?~#;,= ", " ", "a", "é", "%PATH%", "%PATH:a=b%", "$PATH", "$'", "[a]",
]  # fmt: skip


@pytest.mark.parametrize("seed", seeds(10))
def test_the_shell_gives_back_the_words(seed):
    chance = random.Random(seed)
    words = ["".join(chance.choices(PIECES, k=chance.randint(0, 6))) for _ in range(30)]
    assert pasted(typed(words)) == words


@pytest.mark.parametrize(
    ("system", "word", "spelling"),
    [
        ("linux", "--source", "--source"),
        ("linux", "doc ->> '$'", "\"doc ->> '$'\""),
        ("linux", 'json("a b")', "'json(\"a b\")'"),
        ("win32", r"old\app.db", r"old\app.db"),
        ("win32", "doc ->> '$.a'", "\"doc ->> '$.a'\""),
        ("win32", "a LIKE '%b%'", '"a LIKE \'"%"b"%"\'"'),
        ("win32", '"a" > 5', r'^"\^"a\^" ^> 5^"'),
    ],
)
def test_a_word_is_quoted_no_more_than_it_needs(monkeypatch, system, word, spelling):
    monkeypatch.setattr(sys, "platform", system)
    assert typed([word]) == spelling


@windows_only
@pytest.mark.parametrize(
    "words", ["'app.db' .tables", "'my app.db'", "app.db 'SELECT 1'", "app.db -cmd '.tables'"]
)
def test_the_shell_refuses_the_single_quotes_that_cmd_has_left(tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    status, _, errors = command(*pasted(words))
    assert (status, "use double quotes" in errors, os.listdir()) == (2, True, [])


@windows_only
def test_the_error_tells_of_quotes_that_cmd_has_dropped():
    status, _, errors = command(*pasted(""":memory: "SELECT json_diff('{"zip":"12345"}', 1)" """))
    assert (status, "Windows has dropped them" in errors) == (1, True)


def test_single_quotes_that_may_be_meant_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "'old'").touch()
    assert command("'old'", "-nullvalue", "''", "SELECT 'a', NULL") == (0, "a|''\n", "")


@windows_only
def test_doubled_quotes_keep_json_whole_in_cmd():
    assert pasted('"{""a"":""b & c""}"') == ['{"a":"b & c"}']

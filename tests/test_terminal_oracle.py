"""A command line that we suggest, pasted into the system's real shell, gives back its words."""

import json
import os
import random
import subprocess
import sys

import pytest
from helpers import COMMAND, WINDOWS, seeds, windows_only

from sqlite_mergepatch.cli.single_quotes import refuse_single_quotes
from sqlite_mergepatch.cli.terminal import typed

PIECES = [
    *"\"\"\\\\%%&|<>^()!$`'*?~#;,= ", " ", "a", "é", "%PATH%", "%PATH:a=b%", "$PATH", "$'", "[a]",
]  # fmt: skip


def received(words, folder):
    (folder / "show.py").write_text("import json, sys; print(json.dumps(sys.argv[1:]))")
    line = typed([sys.executable, "-IS", "show.py", *words])
    # A string reaches cmd as it is. With /s, cmd removes only the outer quotes.
    shell = f'{os.environ["COMSPEC"]} /d /s /c "{line}"' if WINDOWS else ["sh", "-c", line]
    return json.loads(subprocess.check_output(shell, cwd=folder))


@pytest.mark.parametrize("seed", seeds(10))
def test_the_shell_gives_back_the_words(tmp_path, seed):
    chance = random.Random(seed)
    words = ["".join(chance.choices(PIECES, k=chance.randint(0, 6))) for _ in range(30)]
    assert received(words, tmp_path) == words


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


@pytest.mark.parametrize(
    "arguments",
    [
        ["'app.db'", "SELECT 1"],
        ["'my", "app.db'"],
        ["app.db", "'SELECT", "1'"],
        ["-cmd", "'.tables'"],
        ["migrate", "app.db", "t", "doc", "'{beta:null}'"],
        ["migrate", "--where", "'id=5'"],
        ["migrate", "--where", "'id", "=", "5'"],
        ["migrate", "--source", "'json(doc)", "'"],
        ["migrate", "--backup='old.db'"],
    ],
)
def test_single_quotes_that_cmd_passed_on_are_refused(capsys, arguments):
    with pytest.raises(SystemExit, match="2"):
        refuse_single_quotes(arguments)
    assert "use double quotes" in capsys.readouterr().err


def test_single_quotes_that_may_be_meant_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "'old'").touch()
    refuse_single_quotes(["'old'", "Ada's.db", "SELECT 'a'", "-nullvalue", "''", "-separator='"])
    refuse_single_quotes(["migrate", "--where", "'a' = doc ->> 'b'", "--source", "'{}'"])


@windows_only
def test_quotes_in_the_real_cmd(tmp_path):
    def run(words):
        line = f'{os.environ["COMSPEC"]} /d /s /c "{typed(COMMAND)} {words}"'
        done = subprocess.run(line, cwd=tmp_path, capture_output=True)
        return done.returncode, done.stdout

    assert (run("'app.db' .tables"), os.listdir(tmp_path)) == ((2, b""), [])
    assert run("""app.db "SELECT '{""a"":""b & c""}'" """) == (0, b'{"a":"b & c"}\n')

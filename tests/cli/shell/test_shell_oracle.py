"""What the shell writes out, it reads back in as the same values, whatever their line ends."""

import random
from contextlib import closing

import apsw
import pytest
from calling import command
from json_cases import seeds

PIECES = ["\n", "\r", "\r\n", "\n\r", "\x1a", '"', "'", ",", ";\n", "\\", " ", "\t", "é", "😀", "a"]
PIECES += ["\\r", "1"]  # A dump writes a carriage return with these.

# How to write the rows, and how to read them back from the file `saved`.
WAYS = {
    "dump": ([".dump"], [".read saved"]),
    "insert": ([".mode insert t", "SELECT * FROM t"], [".read saved"]),
    "csv": ([".mode csv", "SELECT * FROM t"], [".mode csv", ".import saved t"]),
    "tabs": ([".mode tabs", "SELECT * FROM t"], [".mode tabs", ".import saved t"]),
}


@pytest.mark.parametrize("seed", seeds(1))
@pytest.mark.parametrize("to_file", [False, True])
@pytest.mark.parametrize("way", WAYS)
def test_values_come_back(tmp_path, monkeypatch, way, to_file, seed):
    monkeypatch.chdir(tmp_path)
    chance = random.Random(f"{way} {to_file} {seed}")
    rows = [
        tuple("".join(chance.choices(PIECES, k=chance.randint(0, 5))) for _ in "ab")
        for _ in range(100)
    ]
    with closing(apsw.Connection("old.db")) as db, db:
        db.execute("CREATE TABLE t (a, b)").executemany("INSERT INTO t VALUES (?, ?)", rows)
    writing, reading = WAYS[way]
    status, output, errors = command("old.db", *[".output saved"] * to_file, *writing)
    assert (status, errors) == (0, "")
    if not to_file:
        (tmp_path / "saved").write_bytes(output.encode())
    # SQL must hold no raw carriage return, which a reader could take for a line end.
    if way in ("dump", "insert"):
        assert b"\r" not in (tmp_path / "saved").read_bytes()
    assert command("new.db", "CREATE TABLE t (a, b)", *reading) == (0, "", "")
    with closing(apsw.Connection("new.db")) as db:
        assert db.execute("SELECT * FROM t").fetchall() == rows

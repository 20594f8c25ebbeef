"""An application on another SQLite follows migrate's advice, and must then find its schema whole.

The application is the `sqlite3` module. The older its SQLite, the more this test can find.
"""

import json
import random
import re
import sqlite3
from contextlib import closing

import pytest
from calling import command_in_process
from json_cases import seeds

pytestmark = pytest.mark.skipif(sqlite3.sqlite_version_info < (3, 38), reason="it needs ->>")

EXPRESSIONS = [
    "round(doc ->> 'v', 2)",
    "(doc ->> 'v') || ''",
    "doc ->> 'v'",
    "doc ->> 'v'",
    "\"DOC\" -> '$.v'",
    "json_extract(doc, '$.v')",
    "doc ->> '$.o.v'",
    "round(price, 2)",
]

# `{table}` is the patched table, or one that a trigger writes.
USES = [
    "CREATE INDEX {name} ON {table} ({expression})",
    "CREATE INDEX {name} ON {table} (id, ({expression}) COLLATE NOCASE DESC)",
    "CREATE INDEX {name} ON {table} (id) WHERE {expression} > 2.67",
    "CREATE INDEX {name} ON {table} (virtual)",
    "CREATE INDEX {name} ON {table} (stored)",
]

# Each is JSON text. The first few are read alike by all versions.
PLAIN = ['"ada"', '"é"', r'"\u00e9\n"', "7", "true", "null"]
VALUES = [*PLAIN, "5.35", "2.675", "2.675", "3.3000000000000003", "1e-7", "-9223372036854775808"]
VALUES += ["8.41e21", "0.1234567890123456789", r'"a\u0000b"', r'"\ud83d"', "[1.10]"]


def document(chance, values):
    key = chance.choice(['"v"'] * 3 + [r'"\u0076"'] * (values is VALUES))
    return f'{{{key}:{chance.choice(values)},"o":{{"v":{chance.choice(values)}}}}}'


def create(app, chance):
    """Returns the expression of the stored column, if there is one."""
    app.execute(f"PRAGMA journal_mode = {chance.choice(['wal', 'delete'])}")
    stored = chance.choice([None, None, chance.choice(EXPRESSIONS), "round(price, 2)"])
    columns = f"id INTEGER PRIMARY KEY, price, doc TEXT, virtual AS ({chance.choice(EXPRESSIONS)})"
    columns += f", stored AS ({stored}) STORED" if stored else ", stored"
    if chance.random() < 0.3:  # Only the application's version could break this.
        columns += f", CHECK (({chance.choice(EXPRESSIONS[:-1])}) IS NOT 2.68)"
    for table in "t", "copy":
        app.execute(f"CREATE TABLE {table} ({columns})")
        rows = [(2.675, document(chance, PLAIN)) for _ in range(3)]
        app.executemany(f"INSERT INTO {table} (price, doc) VALUES (?, ?)", rows)
    if chance.random() < 0.5:
        value = chance.choice(["new.doc", f"'{document(chance, VALUES)}'"])
        copying = f"UPDATE copy SET doc = {value} WHERE id = new.id"
        app.execute(f"CREATE TRIGGER copies AFTER UPDATE ON t BEGIN {copying}; END")
    for name in chance.sample(["i", '"by price"', "nocase"], chance.randint(1, 2)):
        table, expression = chance.choice(["t", "copy"]), chance.choice(EXPRESSIONS)
        app.execute(chance.choice(USES).format(name=name, table=table, expression=expression))
    return stored


def advice_in(errors):
    return re.findall(r"run this in the application: (.*)", errors)


def test_the_application_finds_its_schema_whole(tmp_path):
    finished = 0
    for seed in seeds(150):
        print(f"seed {seed}")
        chance, path = random.Random(seed), tmp_path / f"{seed}.db"
        with closing(sqlite3.connect(path, isolation_level=None)) as app:
            app.execute("PRAGMA synchronous = OFF")
            stored = create(app, chance)
            if chance.random() < 0.5:  # The header now names migrate's own version.
                command_in_process(path, "PRAGMA user_version = 1")
            values = chance.choice([VALUES, VALUES, PLAIN])
            documents = json.dumps([document(chance, values) for _ in range(4)])
            job = "migrate", path, "t", "doc", "--source", f"'{documents}' ->> id"
            dry_run = command_in_process(*job, "--dry-run")[2]
            status, _, errors = command_in_process(*job)
            if status:
                assert "disagrees with what the index" in errors or "CHECK constraint" in errors
                continue
            assert advice_in(errors) == advice_in(dry_run)
            app.execute("PRAGMA ignore_check_constraints = ON")
            app.executescript("".join(advice_in(errors)))
            app.execute("PRAGMA ignore_check_constraints = OFF")
            for table in "t", "copy":
                check = f"PRAGMA integrity_check({table});"
                allowed = {"ok", f"CHECK constraint failed in {table}" * (check in errors)}
                assert {line for (line,) in app.execute(check)} <= allowed
            for table in ("t", "copy") if stored else ():
                stale = f"SELECT id FROM {table} WHERE stored IS NOT ({stored})"
                assert app.execute(stale).fetchall() == []
            finished += 1
    assert finished > len(seeds(150)) / 2

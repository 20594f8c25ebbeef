"""Running migrate on the table t of app.db, and reading what it did and said."""

import os
import re
import subprocess
import sysconfig

from calling import command

BEFORE = ['{"a":[1]}', '{ "a": [2.0] }', None]


def migrate(*arguments, **how):
    return command("migrate", "app.db", "t", "doc", *arguments, **how)


def docs(db):
    return db.execute("SELECT doc FROM t ORDER BY id").get


def assert_refused(result, message):
    status, output, errors = result
    assert (status > 0, output, errors.count("\n")) == (True, "", 1)
    assert message in errors


def fill(db, *values):
    db.execute("DELETE FROM t")
    db.executemany("INSERT INTO t (doc) VALUES (?)", zip(values))
    return list(values)


def summary(errors):
    lines = errors.partition("what would change:\n")[2].splitlines()
    return [" ".join(line.split()) for line in lines]


def as_if_written_by_3_40():
    with open("app.db", "r+b") as file:
        file.seek(96)
        file.write((3_040_001).to_bytes(4))


def paste_command(errors):
    [line] = re.findall(r"^sqlite-mergepatch migrate .*?(?=\r?$)", errors, re.MULTILINE)
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    subprocess.run(line, shell=True, check=True, env=os.environ | {"PATH": path})

"""Throwaway MySQL and MariaDB servers, each on a socket in a temporary folder and on no port.

The benchmark uses them too, so nothing here depends on pytest.
"""

import getpass
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import pymysql

DATABASE = "app"
_SECONDS_TO_START = 120

# The data is thrown away, so MySQL need not make it durable. That is most of its time to start.
_MYSQL_OPTIONS = [
    "--innodb-flush-method=nosync",
    "--innodb-doublewrite=OFF",
    "--innodb-flush-log-at-trx-commit=0",
    "--innodb-redo-log-capacity=32M",
    "--innodb-use-native-aio=OFF",
    "--performance-schema=OFF",
    "--skip-log-bin",
]


def find_mysql():
    """The path of MySQL's server, or None. MariaDB also installs a program named mysqld."""
    if os.name == "nt":
        return None
    if chosen := os.environ.get("MERGEPATCH_MYSQL"):
        return chosen
    found = _which("mysqld")
    is_mysql = found and b"MariaDB" not in subprocess.check_output([found, "--version"])
    return found if is_mysql else None


def find_mariadb():
    return None if os.name == "nt" else _which("mariadbd")


@contextmanager
def mysql(program):
    """Run MySQL, and give the path of its socket."""
    with _new_server(program) as (folder, command):
        command += _MYSQL_OPTIONS
        if subprocess.run([*command, "--initialize-insecure"]).returncode:
            raise _failure(folder)
        # Without these, it would open a second socket elsewhere, and make certificates.
        options = ["--mysqlx=OFF", "--tls-version=", "--auto-generate-certs=OFF"]
        with _serving(folder, command + options) as socket:
            yield socket


@contextmanager
def mariadb(program):
    """Run MariaDB, and give the path of its socket."""
    with _new_server(program) as (folder, command):
        options = ["--skip-grant-tables", "--innodb-flush-log-at-trx-commit=0"]
        with _serving(folder, command + options) as socket:
            yield socket


# For each server, how to find its program and how to start it.
KINDS = {"MySQL": (find_mysql, mysql), "MariaDB": (find_mariadb, mariadb)}


def connect(socket, database=DATABASE):
    return pymysql.connect(unix_socket=socket, user="root", database=database, autocommit=True)


def _which(name):
    return shutil.which(name, path=os.environ["PATH"] + ":/usr/sbin")


@contextmanager
def _new_server(program):
    # A socket's path may have only about 100 characters, which pytest's folders can exceed.
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "data").mkdir()
        places = [f"--datadir={folder}/data", f"--tmpdir={folder}", f"--log-error={folder}/log.err"]
        yield folder, [program, "--no-defaults", f"--user={getpass.getuser()}", *places]


@contextmanager
def _serving(folder, command):
    socket = folder / "socket"
    command = [*command, f"--socket={socket}", "--skip-networking"]
    with subprocess.Popen(command, stderr=subprocess.DEVNULL) as process:
        try:
            deadline = time.monotonic() + _SECONDS_TO_START
            while not socket.exists():
                if process.poll() is not None or time.monotonic() > deadline:
                    raise _failure(folder)
                time.sleep(0.02)
            with connect(str(socket), database=None) as connection:
                connection.cursor().execute(f"CREATE DATABASE {DATABASE} CHARACTER SET utf8mb4")
            yield str(socket)
        finally:
            process.kill()


def _failure(folder):
    log = folder / "log.err"
    details = log.read_text("utf-8", "replace") if log.exists() else "It wrote no log."
    return RuntimeError(f"The server did not start.\n{details}")

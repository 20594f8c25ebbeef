"""The loadable extension and --sqlite3, in the real programs, with a bare environment."""

import os
import shlex
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
import venv
from pathlib import Path

import apsw
import apsw.sqlite_extra
import pytest
from calling import command, python, wait_for
from pages import ROOT
from platforms import native_only, needs_extension, posix_only, require

import sqlite_mergepatch
from sqlite_mergepatch.sql.functions import FUNCTIONS

pytestmark = posix_only

# The environment is empty, except for what the sanitizers need.
BARE = {name: os.environ[name] for name in ("LD_PRELOAD", "ASAN_OPTIONS") if name in os.environ}
NESTED = """SELECT json_object('k', json_merge_patch('{}', '{"é":1.10}'))"""


class Install:
    """A copy of the package in an environment of its own, which borrows our dependencies."""

    def __init__(self, parent):
        prefix = parent / 'it\'s "an" é install'
        venv.create(prefix, symlinks=True)
        self.python = prefix / "bin/python"
        [self.packages] = prefix.glob("lib/*/site-packages")
        (self.packages / "borrowed.pth").write_text(sysconfig.get_path("platlib"))
        self.package = self.packages / "sqlite_mergepatch"
        shutil.copytree(Path(sqlite_mergepatch.__file__).parent, self.package)
        self.command = [self.python, "-m", "sqlite_mergepatch"]
        extension = str(self.package / "native/mergepatch.so")
        self.load = '.load "{}"'.format(extension.replace('"', r"\""))


@pytest.fixture(scope="module")
def install(tmp_path_factory):
    return Install(tmp_path_factory.mktemp("install"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def system():
    if sys.platform == "darwin":
        pytest.skip("Apple's sqlite3 cannot load extensions")
    return require(shutil.which("sqlite3"), "sqlite3")


@pytest.fixture(params=["system", "apsw"])
def program(request):
    if request.param == "system":
        return request.getfixturevalue("system")
    require(apsw.sqlite_extra.has("sqlite3_shell"), "APSW's sqlite3")
    return str(apsw.sqlite_extra.path("sqlite3_shell"))


@pytest.fixture
def path(program):
    """A PATH on which --sqlite3 takes this program: APSW's folder has none of that name."""
    return os.path.dirname(program)


def run(*arguments, stdin="", **environment):
    done = subprocess.run(
        arguments, input=stdin, capture_output=True, text=True, env=BARE | environment, timeout=60
    )
    return done.returncode, done.stdout, done.stderr


@native_only
def test_the_path_is_printed(install):
    expected = f"{install.package}/native/mergepatch.so\n"
    assert run(*install.command, "--extension") == (0, expected, "")
    assert command("--extension")[1] == sqlite_mergepatch.loadable_path() + "\n"


@needs_extension
def test_every_function_loads(install, program):
    calls = []
    for name, row in FUNCTIONS.items():
        arguments = ["'[]'" if "apply" in name else "'{}'"] * getattr(row, "arguments", 1)
        calls += [f"{twin}({','.join(arguments)})" for twin in (name, "jsonb" + name[4:])]
    query = "SELECT " + ", ".join(f"hex({call})" for call in [*calls, "json_merge_preserve(1, 2)"])
    expected = command("", query)[1] + '{"k":{"é":1.10}}\n[1,2]\n'
    result = run(program, "", install.load, query, NESTED, "SELECT json_merge(1, 2)")
    assert result == (0, expected, "")


@needs_extension
@pytest.mark.parametrize("arrays", ['"replace"', '"set"', '"by_key","key":"id"', '"sequence"'])
def test_the_options_of_a_three_way_merge(install, program, arrays):
    sides = """'[{"id":1}]', '[{"id":1,"a":1}]', '[{"id":1,"a":2}]'"""
    for winner in "ours", "theirs":
        arguments = f"""{sides}, '{{"arrays":{arrays},"conflicts":"{winner}"}}'"""
        query = f"SELECT json_merge3({arguments}), hex(jsonb_merge3_conflicts({arguments}))"
        assert run(program, "", install.load, query) == (0, command("", query)[1], "")


@needs_extension
def test_the_function_of_djangos_generated_fields_loads(install, program):
    query = """SELECT mergepatch_as_django_writes('{"é":[1,2]}', 1, 1, 1)"""
    assert run(program, "", install.load, query) == (0, '{"\\u00e9": [1, 2]}\n', "")


@needs_extension
def test_an_error_is_ours_and_is_shown_once(install, program):
    status, _, errors = run(program, "", install.load, "SELECT json_merge_patch(1, '{')")
    assert (status, errors.count("json_merge_patch: argument 2 is not valid JSON")) == (1, 1)


@needs_extension
def test_this_very_install_loads(system):
    """It may be an editable one."""
    assert run(system, "", f".load '{sqlite_mergepatch.loadable_path()}'", NESTED)[0] == 0


@native_only
def test_python_uses_its_running_self(monkeypatch):
    monkeypatch.setenv("SQLITE_MERGEPATCH_PYTHON", "/missing")
    db = apsw.Connection("")
    db.enable_load_extension(True)
    db.load_extension(sqlite_mergepatch.loadable_path())
    assert db.execute(NESTED).get == '{"k":{"é":1.10}}'
    with pytest.raises(apsw.SQLError, match="argument 2 is not valid JSON"):
        db.execute("SELECT json_merge_patch(1, '{')")
    with pytest.raises(apsw.SQLError, match="a statement is running"):
        db.execute("SELECT load_extension(?)", (sqlite_mergepatch.loadable_path(),))


@needs_extension
def test_nothing_is_imported_from_the_current_folder(install, system):
    for name in "apsw", "json", "sysconfig", "sitecustomize", "sqlite_mergepatch":
        Path(f"{name}.py").write_text("open('imported', 'w')")
    assert run(system, "", install.load, NESTED, PYTHONPATH=".")[0] == 0
    assert not Path("imported").exists()


@needs_extension
@pytest.mark.skipif(sys.platform != "linux", reason="it reads /proc")
def test_the_host_keeps_its_signals_and_its_input(install, program):
    signals = ".shell grep -e SigIgn -e SigCgt /proc/$PPID/status"
    script = f"{signals}\n{install.load}\nSELECT json_merge(1, 2) WHERE 0;\n{signals}\n"
    lines = run(program, stdin=script, PATH=os.defpath)[1].splitlines()
    # The C library keeps the signals from 32 on for its threads.
    masks = [int(line.split()[1], 16) & (2**31 - 1) for line in lines]
    assert (len(masks), masks[:2]) == (4, masks[2:])


def python_that(first):
    """A Python that runs some code before the script that it is given."""
    code = f"import runpy, sys, sysconfig; {first}; runpy.run_path(sys.argv[3], None, '__main__')"
    return f'exec {shlex.quote(sys.executable)} -c {shlex.quote(code)} "$@"'


NO_LIBRARY = "sysconfig.get_config_vars()['LDVERSION'] = 'x'"


@needs_extension
@pytest.mark.parametrize(
    ("interpreter", "cause", "cure"),
    [
        (None, "cannot run ./python: No such file", "set SQLITE_MERGEPATCH_PYTHON"),
        ("echo hello", "did not answer as Python 3.11", "set SQLITE_MERGEPATCH_PYTHON"),
        (python_that(NO_LIBRARY), "has no shared libpython", "--enable-shared"),
        (r"printf './python\0x\0x' >&3", "cannot open ./python", "reinstall that Python"),
        (r"printf 'libc.so.6\0x\0x' >&3", "a Python other than libc", "install into that"),
        (python_that("sys.executable = './bin/x'"), "did not start", "repair"),
    ],
    ids=range(6),
)
def test_a_python_that_will_not_do(install, system, interpreter, cause, cure):
    if interpreter:
        Path("python").write_text(f"#!/bin/sh\n{interpreter}\n")
        Path("python").chmod(0o700)
    Path("bin").mkdir()
    Path("bin/x._pth").write_text("no standard library")
    script = f"{install.load}\nSELECT 'alive';"
    _, output, errors = run(system, stdin=script, SQLITE_MERGEPATCH_PYTHON="./python")
    assert (output, cause in errors, cure in errors) == ("alive\n", True, True), errors
    assert "set SQLITE_MERGEPATCH_PYTHON" in errors


@needs_extension
@pytest.mark.parametrize(
    ("damaged", "text", "cause"),
    [
        ("apsw.py", "raise ImportError('no apsw')", "no apsw"),
        ("apsw.py", "raise SystemExit(3)", "SystemExit"),
        ("sqlite_mergepatch/native/_binding.abi3.so", "", "_binding"),
    ],
)
def test_a_broken_install(tmp_path, system, damaged, text, cause):
    broken = Install(tmp_path)
    (broken.packages / damaged).write_text(text)
    _, output, errors = run(system, stdin=f"{broken.load}\n{broken.load}\nSELECT 'alive';")
    assert (output, cause in errors, errors.count("reinstall the package")) == ("alive\n", True, 2)
    assert errors.count("set SQLITE_MERGEPATCH_PYTHON") == 2


@native_only
def test_a_host_whose_sqlite_is_too_old():
    script = """
        from ctypes import CDLL, CFUNCTYPE, byref, c_char_p, c_int, c_void_p, cast
        import sqlite_mergepatch
        version = CFUNCTYPE(c_int)(lambda: 3_024_000)
        mprintf = CFUNCTYPE(c_void_p, c_void_p)(lambda text: text)
        routines, error = (c_void_p * 70)(), c_char_p()
        routines[67], routines[69] = cast(version, c_void_p), cast(mprintf, c_void_p)
        entry = CDLL(sqlite_mergepatch.loadable_path()).sqlite3_mergepatch_init
        print(entry(None, byref(error), routines), error.value.decode())
    """
    message = "sqlite-mergepatch: this program's SQLite is older than 3.25; use a newer one"
    assert python(script) == (0, f"1 {message}\n", "")


@needs_extension
def test_a_chosen_python_serves_where_none_is_found(tmp_path, system):
    moved = Install(tmp_path)
    shutil.rmtree(moved.python.parent)
    assert "cannot run python3." in run(system, "", moved.load, PATH="/missing")[2]
    assert run(system, "", moved.load, NESTED, SQLITE_MERGEPATCH_PYTHON=sys.executable)[0] == 0


@pytest.mark.parametrize("option", ["--extension", "--sqlite3"])
def test_the_portable_path_says_why_not(option):
    status, output, errors = command(option, SQLITE_MERGEPATCH_PORTABLE="1")
    assert (status, output, "SQLITE_MERGEPATCH_PORTABLE is set" in errors) == (1, "", True)


@native_only
def test_a_failed_build_says_why_not(tmp_path):
    unbuilt = Install(tmp_path)
    (unbuilt.package / "native/mergepatch.so").unlink()
    assert "is missing; reinstall" in run(*unbuilt.command, "--sqlite3")[2]
    (unbuilt.package / "native/_binding.abi3.so").unlink()
    (unbuilt.package / "native/build_failure.txt").write_text("no compiler")
    errors = run(unbuilt.python, "-c", "import sqlite_mergepatch as s; s.loadable_path()")[2]
    assert "errors.Error: the loadable extension needs" in errors and "(no compiler)" in errors
    assert "uv cache clean" in errors


@native_only
def test_sqlite3_does_not_start_without_libpython():
    script = f"import sysconfig; {NO_LIBRARY}; import sqlite_mergepatch.__main__"
    status, output, errors = python(script, "--sqlite3", "", "SELECT 1")
    assert (status, output, "no shared libpython" in errors) == (1, "", True)


@pytest.fixture
def apples_path(tmp_path):
    """A PATH whose sqlite3 says that it was built without extensions, and can do nothing else."""
    claim = "sqlite_compileoption_used('OMIT_LOAD_EXTENSION')"
    script = f'case "$*" in *"{claim}"*) echo 1;; *) echo unknown command: load; exit 1;; esac'
    Path("sqlite3").write_text(f"#!/bin/sh\n{script}\n")
    Path("sqlite3").chmod(0o700)
    return str(tmp_path)


@needs_extension
def test_a_sqlite3_without_extensions_is_passed_over(install, apples_path):
    require(apsw.sqlite_extra.has("sqlite3_shell"), "APSW's sqlite3")
    result = run(*install.command, "--sqlite3", stdin=NESTED, PATH=apples_path)
    assert result == (0, '{"k":{"é":1.10}}\n', "")


@needs_extension
def test_no_sqlite3_that_loads_extensions(apples_path):
    script = """
        import apsw.sqlite_extra
        apsw.sqlite_extra.path = {}.__getitem__
        import sqlite_mergepatch.__main__
    """
    status, _, errors = python(script, "--sqlite3", PATH=apples_path)
    assert (status, "/sqlite3 cannot load extensions" in errors) == (1, True)


@needs_extension
@pytest.mark.parametrize(
    ("arguments", "stdin"),
    [
        (["-markdown", "", "SELECT 'é' AS a"], ""),
        (["-version"], ""),
        (["-nonsense"], ""),
        (["-echo"], ".param init\nSELECT x;\nSELECT 2;\n.exit 7"),
        (["-bail"], "SELECT x;\nSELECT 2;"),
        (["-cmd", ".mode csv", "-init", "missing"], "SELECT 1, 2;"),
    ],
)
def test_sqlite3_is_the_real_program(install, program, path, arguments, stdin):
    ours = run(*install.command, "--sqlite3", *arguments, stdin=stdin, PATH=path)
    assert ours == run(program, *arguments, stdin=stdin, PATH=path)


@needs_extension
def test_sqlite3_has_the_functions_in_init_and_after_open(install, path):
    Path("it's.sql").write_text(NESTED + ";")
    arguments = "--sqlite3", "-init", "it's.sql", "a.db", ".open b.db", NESTED
    assert run(*install.command, *arguments, PATH=path) == (0, '{"k":{"é":1.10}}\n' * 2, "")


@needs_extension
@pytest.mark.parametrize("recipe", sorted((ROOT / "sql").iterdir()), ids=lambda path: path.name)
def test_sqlite3_runs_the_recipes(install, program, path, recipe):
    script = recipe.read_text("utf-8")
    version = run(program, "-version")[1].split(".")
    if "Needs SQLite 3.44" in script and int(version[1]) < 44:
        pytest.skip("this sqlite3 cannot parse it")
    assert run(*install.command, "--sqlite3", stdin=script, PATH=path) == command(stdin=script)


ENDLESS = "WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n) SELECT {} FROM n"


@needs_extension
def test_ctrl_c_in_our_function_is_as_in_a_built_in_one(install, program, path):
    def interrupted(start, function):
        endless = ENDLESS.format(f"max({function}('{{}}', json_object('a', i)))")
        statements = "BEGIN; CREATE TABLE t (x)", endless, "COMMIT"
        environment = BARE | {"PATH": path}
        arguments = [*start, f"{function}.db", *statements]
        with subprocess.Popen(arguments, stderr=subprocess.PIPE, env=environment) as process:
            try:
                wait_for(Path(f"{function}.db-journal").exists)
                time.sleep(0.3)  # For the endless statement to start.
                process.send_signal(signal.SIGINT)
                return process.wait(30), b"interrupted" in process.stderr.read()
            finally:
                process.kill()

    ours = interrupted([*install.command, "--sqlite3"], "json_merge_patch")
    assert ours == interrupted([program], "json_patch")
    assert ours[1]


@needs_extension
def test_a_closed_pipe_ends_sqlite3(install, path):
    arguments = [*install.command, "--sqlite3", "", ENDLESS.format("json_merge_patch(0, i)")]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, env=BARE | {"PATH": path}) as process:
        assert process.stdout.readline() == b"1\n"
        process.stdout.close()
        assert process.wait(30) == -signal.SIGPIPE

"""Imports point one way, the engine knows nothing of SQL, and the tests mirror the package."""

import ast
from importlib.util import resolve_name

import pytest
from pages import ROOT

from sqlite_mergepatch.python import records

# What each part may import besides itself and `errors`.
ALLOWED = {
    "engine": set(),
    "native": set(),
    "sql": {"engine", "native", "apsw", "sqlite3"},
    "python": {"engine"},
    "text": {"engine", "python"},
    "plugin": {"sql", "sqlite3"},
    "orm": {"engine"},
    "django": {"engine", "orm", "sql"},
    "sqlalchemy": {"engine", "orm", "python", "sql"},
    "cli": {"engine", "native", "sql", "text", "apsw"},
}


PACKAGE = ROOT / "sqlite_mergepatch"


def imported_names(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = alias.name
                if isinstance(node, ast.ImportFrom):
                    name = (
                        resolve_name("." * node.level + (node.module or ""), package) + f".{name}"
                    )
                yield name.removeprefix("sqlite_mergepatch.")


@pytest.mark.parametrize("part", ALLOWED)
def test_imports_point_one_way(part):
    paths = [*PACKAGE.glob(f"{part}/**/*.py"), *PACKAGE.glob(f"{part}.py")]
    found = {name.partition(".")[0] for path in paths for name in imported_names(path)}
    assert paths
    assert found & {*ALLOWED, "apsw", "sqlite3"} <= ALLOWED[part] | {part}


def test_every_part_has_a_folder_of_tests():
    parts = {path.parent.name for path in PACKAGE.glob("*/__init__.py")}
    assert parts and [part for part in parts if not any(ROOT.glob(f"tests/{part}/test_*"))] == []


def reached_from_outside(folder):
    """Each file outside a folder that imports from it, with the name that it imports."""
    return {
        (path.relative_to(PACKAGE).as_posix(), name)
        for path in PACKAGE.rglob("*.py")
        if not path.is_relative_to(PACKAGE / folder)
        for name in imported_names(path)
        if f"{name}.".startswith(folder.replace("/", ".") + ".")
    }


def test_only_the_calls_reach_the_three_way_merge():
    found = reached_from_outside("engine/three_way")
    assert found == {("engine/calls.py", "engine.three_way.merge3")}


def test_records_are_reached_only_through_their_front():
    found = reached_from_outside("python/records")
    assert {name for _, name in found} == {f"python.records.{name}" for name in records.__all__}
    assert all(path.startswith("python/") for path, _ in found)

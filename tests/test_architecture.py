"""Imports point one way, and the engine knows nothing of SQL."""

import ast
from importlib.util import resolve_name

import pytest
from helpers import ROOT

# What each part may import besides itself and `errors`.
ALLOWED = {
    "engine": set(),
    "native": set(),
    "sql": {"engine", "native", "apsw", "sqlite3"},
    "python": {"engine"},
    "text": {"engine", "python"},
    "plugin": {"sql", "sqlite3"},
    "django": {"engine", "sql"},
    "cli": {"engine", "native", "sql", "text", "apsw"},
}


def imported_parts(path):
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            for alias in node.names:
                name = alias.name
                if isinstance(node, ast.ImportFrom):
                    name = (
                        resolve_name("." * node.level + (node.module or ""), package) + f".{name}"
                    )
                yield name.removeprefix("sqlite_mergepatch.").partition(".")[0]


@pytest.mark.parametrize("part", ALLOWED)
def test_imports_point_one_way(part):
    package = ROOT / "sqlite_mergepatch"
    paths = [*package.glob(f"{part}/**/*.py"), *package.glob(f"{part}.py")]
    found = {name for path in paths for name in imported_parts(path)}
    assert paths
    assert found & {*ALLOWED, "apsw", "sqlite3"} <= ALLOWED[part] | {part}

"""Every example in the README and docs gives the result that it shows."""

import doctest
import os
import re
import subprocess
import sys
import sysconfig
import textwrap

import pytest
from pages import ROOT, blocks
from platforms import NO_EXTENSION, PORTABLE, posix_only

import sqlite_mergepatch
from sqlite_mergepatch.sql.functions import FUNCTIONS

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(language):
    return [pytest.param(text, id=page.name) for page in PAGES for text in blocks(page, language)]


@pytest.mark.parametrize("example", examples("sql"))
def test_sql(db, example):
    if PORTABLE and "-- native" in example:
        pytest.skip("the portable path was chosen")
    steps = re.findall(r"((?:^(?!--).+\n)+)((?:^--.*\n)*)", example, re.MULTILINE)
    assert steps
    for statement, comments in steps:
        try:
            rows = [
                "|".join("NULL" if value is None else str(value) for value in row)
                for row in db.execute(statement)
            ]
        except sqlite_mergepatch.Error as error:
            rows = [f"{type(error).__name__}: {error}"]
        assert [f"-- {row}" for row in rows] == comments.splitlines()


# The Django page needs a model, so test_django_page.py runs it.
@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "pycon") and page.stem != "django"], ids=str
)
def test_python(page):
    session = "\n".join(blocks(page, "pycon"))
    if "pydantic" in session:
        pytest.importorskip("pydantic", exc_type=ImportError)  # Wine cannot load it.
    test = doctest.DocTestParser().get_doctest(session, {"__name__": __name__}, page.name, None, 0)
    failed, attempted = doctest.DocTestRunner().run(test)
    assert attempted and not failed


@posix_only
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "console")], ids=str)
def test_console(page, tmp_path):
    path = sysconfig.get_path("scripts") + os.pathsep + os.environ["PATH"]
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", "".join(blocks(page, "console")), re.MULTILINE)
    assert steps
    (tmp_path / ".venv").symlink_to(sys.prefix)  # The README's commands make this.
    for line, shown in steps:
        if NO_EXTENSION and "--sqlite3" in line:
            continue
        output = subprocess.check_output(
            line, shell=True, cwd=tmp_path, env=os.environ | {"PATH": path}, text=True
        )
        assert output == shown


def test_the_contributors_page_quotes_the_source():
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("sqlite_mergepatch/*/*.py"))
    quotes = re.findall(r"```python\n(.*?) *```", page, re.DOTALL)
    assert quotes
    for quote in quotes:
        assert textwrap.dedent(quote) in source


def test_the_architecture_page_names_tests_that_exist():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    source = "".join(path.read_text("utf-8") for path in ROOT.glob("tests/**/*.py"))
    named = set(re.findall(r"`(test_\w+)`", page))
    assert named and named <= set(re.findall(r"^def (test_\w+)", source, re.MULTILINE))


def test_the_contributors_page_lists_every_oracle():
    page = (ROOT / "docs/contributing.md").read_text("utf-8")
    oracles = [path.relative_to(ROOT / "tests") for path in ROOT.glob("tests/**/test_*_oracle.py")]
    assert oracles and [path for path in oracles if f"`{path.as_posix()}`" not in page] == []


@pytest.mark.parametrize("name", [*FUNCTIONS, "json_merge"])
def test_every_function_has_an_entry(name):
    assert f"\n## {name}\n" in (ROOT / "docs/functions.md").read_text("utf-8")


@pytest.mark.parametrize("name", sqlite_mergepatch.__all__)
def test_every_exported_name_is_documented(name):
    assert any(re.search(rf"`(\w+\.)?{name}[`(]", page.read_text("utf-8")) for page in PAGES)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists()
        if anchor:
            headings = re.findall(r"^#+ (.*)", linked.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w-]", "", x.lower().replace(" ", "-")) for x in headings]

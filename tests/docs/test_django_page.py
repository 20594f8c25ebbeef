"""The examples of docs/django.md give the results that they show, on every database."""

import ast
import doctest
import json
from contextlib import suppress

import pytest
from django.db import models
from django_app import DATABASES, User, using, with_generated_field
from pages import ROOT, blocks

from sqlite_mergepatch.django import JSONMergePatch

PAGE = ROOT / "docs/django.md"


class AnyOrderOfKeys(doctest.OutputChecker):
    """MySQL sorts the keys of an object."""

    def check_output(self, want, got, optionflags):
        with suppress(SyntaxError, ValueError):
            want, got = (json.dumps(ast.literal_eval(x), sort_keys=True) for x in (want, got))
        return super().check_output(want, got, optionflags)


@pytest.mark.parametrize("database", DATABASES)
def test_the_session(database):
    session = "\n".join(blocks(PAGE, "pycon"))
    test = doctest.DocTestParser().get_doctest(session, {"User": User}, PAGE.name, None, 0)
    with using(database):
        failed, attempted = doctest.DocTestRunner(AnyOrderOfKeys()).run(test)
    assert attempted and not failed


@pytest.mark.parametrize("database", DATABASES)
def test_the_generated_field(database):
    names = {"models": models, "JSONMergePatch": JSONMergePatch}
    exec(blocks(PAGE, "python")[1], names)
    expression = names["full"].expression
    with using(database) as connection, with_generated_field(connection, expression) as model:
        model.objects.create(id=1, doc={"n": 1})
        assert model.objects.get().full == {"n": 1, "theme": "dark"}

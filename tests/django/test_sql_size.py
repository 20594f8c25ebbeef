"""How the SQL of the Django expressions grows, and where a server refuses it."""

from contextlib import nullcontext

import pytest
from django.db import NotSupportedError
from django.db.models import Case, F, Value, When, Window
from django.db.models.fields.json import KeyTransform
from django.db.models.functions import (
    Abs,
    Coalesce,
    Greatest,
    Least,
    Mod,
    NullIf,
    RowNumber,
    Upper,
)
from django_app import User, with_generated_field
from django_sample import (
    TEXT,
    on_servers,
    on_sqlite,
    sql_of,
    value_of,
)

from sqlite_mergepatch.django import JSONMergePatch

pytestmark = pytest.mark.usefixtures("sample_row")


STEPS = {
    "a clamp": lambda x: Greatest(Least(Coalesce(x, "doc__n"), 100), 0) + 1,
    "a divisor": lambda x: F("doc__n") / x,
    "a computed divisor": lambda x: F("doc__n") / Abs(x * 2 - 1),
    "a clamped divisor": lambda x: F("doc__n") / (Greatest(Least(Coalesce(x, 1), 9), 1) + 1),
    "a remainder": lambda x: Mod(7, F("doc__n") % x),
    "Coalesce": lambda x: Coalesce(x, "doc__n"),
    "NullIf": lambda x: NullIf(x, 0),
    "NullIf of text": lambda x: NullIf(Upper(x, output_field=TEXT), Value("")),
    "Case": lambda x: Case(When(doc__2024=1, then=x), default=F("count")) + 1,
    "a merge": lambda x: KeyTransform("1", JSONMergePatch("doc", {"1": x})),
}


@on_sqlite
@pytest.mark.parametrize("step", STEPS)
def test_on_sqlite_the_sql_grows_in_proportion(connection, step):
    member, sizes = F("doc__n"), []
    for _ in range(12):
        member = STEPS[step](member)
        sizes.append(len(sql_of(connection, member)))
    assert sizes[11] - sizes[10] == sizes[2] - sizes[1]
    assert "->" not in sql_of(connection, member)  # SQLite 3.37 lacks it.


@on_servers
def test_a_server_refuses_a_merge_that_would_be_huge(connection):
    member = F("doc__n")
    for _ in range(25):
        member = STEPS["a clamp"](member)
    with pytest.raises(NotSupportedError, match="1,000,000 characters"):
        sql_of(connection, member)


@pytest.mark.parametrize("connection", ["MySQL"], indirect=True)
def test_mysql_takes_127_windows(connection):
    with pytest.raises(NotSupportedError, match="more than 127 times"):
        User.objects.annotate(x=JSONMergePatch({}, [Window(RowNumber())] * 128)).get()
    assert value_of([Window(RowNumber())] * 127) == [1] * 127


@on_servers
def test_only_a_schema_on_mariadb_has_the_lower_limit(connection):
    member = [F("count") + number for number in range(500)]
    assert len(sql_of(connection, member)) > 50_000
    refusal = pytest.raises(NotSupportedError, match="50,000 characters")
    with (
        refusal if connection.alias == "MariaDB" else nullcontext(),
        with_generated_field(connection, JSONMergePatch({}, member)),
    ):
        pass

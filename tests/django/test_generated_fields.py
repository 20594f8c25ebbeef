"""A merge in a GeneratedField, whose SQL Django must be able to read back."""

from datetime import timedelta

import pytest
from django.db import migrations, models
from django.db.migrations.state import ModelState, ProjectState
from django.db.models import ExpressionWrapper, F, Q, Value
from django.db.models.functions import (
    Coalesce,
    Upper,
)
from django.db.models.lookups import Exact
from django_app import with_generated_field
from django_sample import (
    CREATED,
    DATETIME,
    TEXT,
    on_sqlite,
)
from pages import ROOT, blocks

from sqlite_mergepatch.django import JSONMergePatch


@pytest.mark.parametrize("text", ["a, b, c", ", , , ", "\\", "\\'", "\ue000, 1, "])
def test_django_reads_the_constraints_of_a_generated_field(connection, text):
    patch = {"l": [1, 2, 3], "s": text, "c": Coalesce("name", Value(text), output_field=TEXT)}
    patch["t"] = Upper(Value(text))
    with with_generated_field(connection, JSONMergePatch({}, patch)) as model:
        model.objects.create(pk=1)
        assert model.objects.get().full == {"l": [1, 2, 3], "s": text, "c": text, "t": text.upper()}
        assert connection.introspection.get_constraints(connection.cursor(), "app_generated")


@on_sqlite
@pytest.mark.parametrize("text", ["\\", "\\'"])
def test_django_reads_the_constraints_beside_a_backslash(connection, text):
    """If Django missed the end of the first string, it would take the second for SQL."""
    found = []
    for first in text, "a":
        patch = [Upper(Value(first)), Upper(Value("CHECK (doc)"))]
        with with_generated_field(connection, JSONMergePatch({}, patch)):
            cursor = connection.cursor()
            found.append(connection.introspection.get_constraints(cursor, "app_generated"))
    assert found[0] == found[1]


def test_django_reads_the_constraints_beside_a_pattern(connection):
    patch = [Q(name__startswith="a"), "1, ", Q(name__endswith="a"), [1, 2, F("count")]]
    with with_generated_field(connection, JSONMergePatch({}, patch)) as model:
        model.objects.create(pk=1, name="ab")
        assert model.objects.get().full == [True, "1, ", False, [1, 2, None]]
        found = connection.introspection.get_constraints(connection.cursor(), "app_generated")
        assert any(x["primary_key"] for x in found.values())


def test_a_generated_field_compares_computed_datetimes(connection):
    later = ExpressionWrapper(Value(CREATED - timedelta(1)) + timedelta(1), DATETIME)
    patch = [Exact(Coalesce("created", Value(CREATED)), later)]
    with with_generated_field(connection, JSONMergePatch({}, patch)) as model:
        model.objects.bulk_create([model(pk=1), model(pk=2, created=CREATED)])
        assert [row.full for row in model.objects.all()] == [[True], [True]]


@on_sqlite
def test_the_upgrade_step_for_a_generated_field(connection):
    page = {}
    exec(blocks(ROOT / "docs/differences.md", "python")[0], page)
    cursor = connection.cursor()
    cursor.execute("""
        CREATE TABLE "app_item" ("id" integer NOT NULL PRIMARY KEY AUTOINCREMENT,
            "doc" text NOT NULL CHECK ((JSON_VALID("doc") OR "doc" IS NULL)),
            "full" text GENERATED ALWAYS AS (mergepatch_as_django_writes(
                JSON_MERGE_PATCH("doc", '{"theme": "dark"}'), 1, 1, 1)) STORED)""")
    cursor.execute("""INSERT INTO app_item (doc) VALUES ('{"n": 1.10}')""")
    with pytest.raises(IndexError):
        connection.introspection.get_constraints(cursor, "app_item")
    fields = [("id", models.AutoField(primary_key=True)), ("doc", models.JSONField())]
    state, migration = ProjectState(), migrations.Migration("again", "app")
    state.add_model(ModelState("app", "Item", [*fields, ("full", page["full"].clone())]))
    migration.operations = page["operations"]
    with connection.schema_editor() as editor:
        migration.apply(state, editor)
    assert connection.introspection.get_constraints(cursor, "app_item")
    found = cursor.execute("SELECT full FROM app_item").fetchall()
    cursor.execute("DROP TABLE app_item")
    assert found == [('{"n": 1.10, "theme": "dark"}',)]

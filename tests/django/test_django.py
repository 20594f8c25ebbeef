"""The Django expressions, on an old and a new SQLite, MySQL and MariaDB."""

import json
from datetime import date
from types import SimpleNamespace

import django
import pytest
from calling import command, python
from django.db import NotSupportedError, migrations, models
from django.db.migrations.state import ModelState, ProjectState
from django.db.models import (
    Case,
    ExpressionWrapper,
    F,
    Func,
    OuterRef,
    Q,
    Subquery,
    Value,
    When,
    Window,
)
from django.db.models.fields.json import KT
from django.db.models.functions import (
    Cast,
    Coalesce,
    FirstValue,
    JSONObject,
    Lag,
    LastValue,
    Lead,
    NthValue,
    NullIf,
    Upper,
)
from django_app import Router, User
from pages import ROOT, blocks
from platforms import native_only

from sqlite_mergepatch import InvalidArgument, InvalidJSON
from sqlite_mergepatch.django import JSONMergePatch, JSONMergePreserve


@pytest.fixture
def users(connection):
    User.objects.all().delete()
    return User.objects


def as_stored(value):
    """A value as JSON text. MySQL sorts keys, and holds an integer beyond 64 bits as a double."""
    if Router.alias != "MySQL":
        return json.dumps(value)
    return json.dumps(value, sort_keys=True).replace(str(2**70), repr(2.0**70))


def test_the_example(users):
    users.create(doc={"n": 1, "beta": True})
    exec(blocks(ROOT / "docs/django.md", "python")[0], {"User": User})
    assert users.get().doc == {"n": 1, "theme": "dark"}


def test_the_example_patches_a_null_field(users):
    users.create(doc=None)
    exec(blocks(ROOT / "docs/django.md", "python")[0], {"User": User})
    assert users.get().doc == {"theme": "dark"}


@pytest.mark.parametrize(
    "text", ["größe", "%s", "100%", "%(a)s", "it's", 'a"b', "a\\b", "😀", "a, b: c", "?", "\n\x7f"]
)
@pytest.mark.parametrize("merge", [JSONMergePatch, JSONMergePreserve])
def test_any_text_is_stored_and_found(users, merge, text):
    users.create(doc={text: 5, "in": {text: text}})
    expected = {text: 5, "in": {text: text, text + "2": [text]}}
    lookups = [{f"doc__{text}": 5}, {"doc__has_key": text}, {f"doc__in__{text}": text}]
    before = [users.filter(**lookup).count() for lookup in lookups]
    patched = merge("doc", {"in": {text + "2": [text]}})
    assert users.annotate(new=patched).get().new == expected
    users.update(doc=patched)
    assert users.get(doc=expected).doc == expected
    assert [users.filter(**lookup).count() for lookup in lookups] == before
    # SQLite 3.40 cannot have a double quote in a path.
    assert before == [1, 1, 1] or '"' in text


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        (JSONMergePatch("doc", {"a": None}, {"b": 1}), {"s": "12", "b": 1}),
        (JSONMergePatch(F("doc"), F("other")), {"a": [True], "s": "12", "o": 1}),
        (JSONMergePatch("other", JSONMergePatch("other", {"p": 2})), {"o": 1, "p": 2}),
        (JSONMergePatch("other", Value({"p": 2}, models.JSONField())), {"o": 1, "p": 2}),
        (JSONMergePatch({"o": 0, "d": 0}, F("other")), {"o": 1, "d": 0}),
        (JSONMergePatch("other", JSONObject(p=Value("x"))), {"o": 1, "p": "x"}),
        (JSONMergePatch("other", {"on": date(2020, 1, 2)}), {"o": 1, "on": "2020-01-02"}),
        (JSONMergePatch("doc", "other"), "other"),
        (JSONMergePatch(Coalesce("doc__x", "other"), {}), {"o": 1}),
        (JSONMergePreserve("doc__s", F("doc__a__0"), None), ["12", True, None]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*is a JSON string")
def test_arguments(users, expression, expected):
    users.create(doc={"a": [True], "s": "12"}, other={"o": 1})
    users.update(doc=expression)
    assert json.dumps(users.get().doc) == as_stored(expected)


JSON = models.JSONField()
KEY = F("doc__a")
WAYS_TO_A_KEY = {
    "itself": KEY,
    "Coalesce": Coalesce("doc__x", "doc__a"),
    "Coalesce twice": Coalesce(Coalesce("doc__x", "doc__y"), Coalesce("doc__a", "doc__x")),
    "Case": Case(When(doc__k=2, then=F("doc__k")), When(doc__k=1, then=KEY), default=F("doc__k")),
    "Case's default": Case(When(doc__k=2, then=F("doc__k")), default=KEY),
    "NullIf": NullIf(KEY, F("doc__x")),
    "ExpressionWrapper": ExpressionWrapper(KEY, JSON),
    "Cast": Cast(KEY, JSON),
    "Func": Func(F("doc__x"), KEY, function="ifnull"),
    "Window": Window(FirstValue(KEY), partition_by="pk"),
    "LastValue": Window(LastValue(KEY), partition_by="pk"),
    "NthValue": Window(NthValue(KEY, 1), partition_by="pk"),
    "Subquery": Subquery(User.objects.filter(pk=OuterRef("pk")).values("doc__a")),
}
TYPED = [True, "true", "12", None, "null", 0, 0.1 + 0.2, 2**70, '{"x":1}', {"x": [False]}, 'é"%s']


@pytest.mark.parametrize("way", WAYS_TO_A_KEY)
def test_a_key_keeps_its_type_at_any_depth(users, way):
    users.bulk_create(User(doc={"a": value, "k": 1}) for value in TYPED)
    key = WAYS_TO_A_KEY[way]
    patches = {
        "argument": ([], JSONMergePreserve([], JSONMergePatch({}, key))),
        "object": ({}, JSONObject(b=JSONObject(c=key))),
        "dict": ({}, {"b": {"c": key}}),
        "list": ({}, {"b": [1, key]}),
    }
    merged = {f"as_{name}": JSONMergePreserve(*patches[name]) for name in patches}
    found = users.annotate(**merged).order_by("pk").values_list(*merged)
    expected = [([x], {"b": {"c": x}}, {"b": {"c": x}}, {"b": [1, x]}) for x in TYPED]
    assert json.dumps(list(found)) == as_stored(expected)


def test_a_key_of_the_row_before_keeps_its_type(users):
    users.bulk_create(User(doc={"a": value}) for value in [*TYPED, "last"])
    merged = JSONMergePreserve({}, {"b": Window(Lag(KEY), order_by="pk")})
    found = users.annotate(x=merged).order_by("pk").values_list("x", flat=True)
    assert json.dumps(list(found)) == as_stored([{}, *({"b": x} for x in TYPED)])


def test_a_key_of_the_next_row_keeps_its_type(users):
    users.bulk_create(User(doc={"a": value}) for value in ["first", *TYPED])
    merged = JSONMergePreserve({}, {"b": Window(Lead(KEY), order_by="pk")})
    found = users.annotate(x=merged).order_by("pk").values_list("x", flat=True)
    assert json.dumps(list(found)) == as_stored([*({"b": x} for x in TYPED), {}])


def test_a_key_keeps_its_type_in_the_databases_own_if(users, connection):
    users.bulk_create(User(doc={"a": value}) for value in TYPED)
    function = "IIF" if connection.vendor == "sqlite" else "IF"
    chosen = [Func(Value(x), KEY, KEY, function=function, output_field=JSON) for x in (1, 0)]
    found = users.annotate(x=JSONMergePatch({}, chosen)).order_by("pk").values_list("x", flat=True)
    assert json.dumps(list(found)) == as_stored([[x, x] for x in TYPED])


@pytest.mark.skipif(django.VERSION < (5, 2), reason="this Django has no JSONArray")
def test_an_empty_json_array(users):
    users.create()
    assert users.annotate(x=JSONMergePatch({}, {"v": models.functions.JSONArray()})).get().x == {
        "v": []
    }


@pytest.mark.skipif(django.VERSION < (5, 2), reason="this Django has no JSONArray")
def test_a_key_keeps_its_type_in_a_json_array(users):
    users.bulk_create(User(doc={"a": value}) for value in TYPED)
    merged = JSONMergePreserve([], models.functions.JSONArray(KEY, Coalesce("doc__x", "doc__a")))
    found = users.annotate(x=merged).order_by("pk").values_list("x", flat=True)
    assert json.dumps(list(found)) == as_stored([[x, x] for x in TYPED])


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (F("other"), {"o": 1}),
        (KT("doc__s"), "ab"),
        (Upper(KT("doc__s")), "AB"),
        (Cast(KT("doc__n"), models.IntegerField()) + 1, 3),
        (Coalesce(F("doc__x"), Value("[1]"), output_field=JSON), "[1]"),
        (Coalesce(F("doc__x"), Value([1], JSON)), [1]),
        (Value(0.1 + 0.2), 0.1 + 0.2),
        (Value(False), False),
        (ExpressionWrapper(Q(doc__n=2), models.BooleanField()), True),
        (Value(None, models.IntegerField()), None),
        (JSONMergePatch("other", {"p": F("doc__n")}), {"o": 1, "p": 2}),
    ],
)
def test_other_expressions_in_a_dict(users, value, expected):
    users.create(doc={"s": "ab", "n": 2}, other={"o": 1})
    for patch in {"v": value}, JSONObject(v=value):
        found = users.annotate(x=JSONMergePreserve({}, patch)).get().x
        assert json.dumps(found) == json.dumps({"v": expected})


def test_a_subquery_still_sorts_numbers_as_numbers(users, connection):
    users.bulk_create(User(doc={"a": n}) for n in (9, 10))
    first = users.order_by("doc__a").values("doc__a")[:1]
    assert users.annotate(x=JSONMergePatch({}, {"v": Subquery(first)}))[0].x == {
        "v": first.get()["doc__a"]
    }


def test_renaming_a_key_twice_loses_nothing(users):
    users.create(doc={"a": True, "n": 1})
    for _ in range(2):
        users.update(doc=JSONMergePatch("doc", {"b": F("doc__a"), "a": None, 1: F("doc__n")}))
        assert json.dumps(users.get().doc) == as_stored({"n": 1, "b": True, "1": 1})


def test_other_programs_can_write_to_a_table_with_a_generated_field(tmp_path):
    path = tmp_path / "app.db"
    script = """
        import sys
        from django import conf, db, setup
        engine = {"ENGINE": "django.db.backends.sqlite3", "NAME": sys.argv[1]}
        conf.settings.configure(DATABASES={"default": engine})
        setup()
        from django.db import models
        from sqlite_mergepatch.django import JSONMergePatch
        class Item(models.Model):
            doc = models.JSONField()
            full = models.GeneratedField(
                expression=JSONMergePatch("doc", {"é": models.F("doc__a")}),
                output_field=models.JSONField(),
                db_persist=True,
            )
            class Meta:
                app_label = "app"
        with db.connection.schema_editor() as editor:
            editor.create_model(Item)
    """
    assert python(script, path) == (0, "", "")
    assert command(path, "INSERT INTO app_item (doc) VALUES ('{}')")[0] == 0
    assert command("migrate", path, "app_item", "doc", '{"a":true}')[0] == 0
    assert command(path, "SELECT full FROM app_item")[1] == '{"a": true, "\\u00e9": true}\n'


def test_null_stays_null(users):
    users.create(doc=None)
    users.update(doc=JSONMergePatch("doc", {"a": 1}))
    assert users.filter(doc__isnull=True).count() == 1


def test_the_fields_encoder_decides_the_spelling(users):
    users.create(other={"é": [1, 2]})
    users.update(other=JSONMergePatch("other", {"b": "ü"}))
    assert users.filter(other={"é": [1, 2], "b": "ü"}).count() == 1


def test_numbers_keep_their_spelling(users, connection):
    cursor = connection.cursor()
    cursor.execute("""INSERT INTO app_user (doc) VALUES ('{"n":1.10000000000000000001}')""")
    users.update(doc=JSONMergePatch("doc", {"b": 1}))
    cursor.execute("SELECT doc FROM app_user")
    if connection.alias == "MySQL":  # It rounded the number when the row was inserted.
        assert cursor.fetchone() == ('{"b": 1, "n": 1.1}',)
    else:
        assert cursor.fetchone() == ('{"n": 1.10000000000000000001, "b": 1}',)


def test_lookups_on_an_annotation_and_saving(users):
    user = users.create(doc={"größe": 5})
    merged = users.annotate(new=JSONMergePatch("doc", {"é": 1}))
    assert merged.filter(new__größe=5, new__has_key="é").count() == 1
    for _ in users.iterator(chunk_size=1):
        user.doc = JSONMergePatch("doc", {"b": 1})
        user.save()
    assert users.get().doc == {"größe": 5, "b": 1}


@native_only
def test_it_nests(users):
    users.create(doc={})
    assert users.annotate(x=JSONObject(k=JSONMergePatch("doc", {"a": 1}))).get().x == {
        "k": {"a": 1}
    }


def test_a_data_migration(users, connection):
    def forwards(apps, editor):
        apps.get_model("app", "User").objects.update(doc=JSONMergePatch("doc", {"é": "%s"}))

    users.create(doc={"a": 1})
    migration, state = migrations.Migration("patch", "app"), ProjectState()
    migration.operations = [migrations.RunPython(forwards)]
    state.add_model(ModelState.from_model(User))
    with connection.schema_editor() as editor:
        migration.apply(state, editor)
    assert users.get().doc == {"a": 1, "é": "%s"}


def test_refusals(users):
    with pytest.raises(InvalidArgument, match="not JSON text"):
        JSONMergePatch("doc", '{"a":1}')
    with pytest.raises(InvalidJSON, match="not JSON"):
        str(users.annotate(x=JSONMergePatch("doc", {"a": float("nan")})).query)
    with pytest.raises(NotSupportedError, match="needs SQLite"):
        JSONMergePatch("doc", {}).as_sql(None, SimpleNamespace(vendor="postgresql"))


def test_a_lookup_with_a_merge_is_refused_on_another_database(users, connection, monkeypatch):
    compiler = users.filter(doc=JSONMergePatch("doc", {})).query.get_compiler(connection.alias)
    monkeypatch.setattr(connection, "vendor", "another")
    with pytest.raises(NotSupportedError, match="needs SQLite"):
        compiler.as_sql()


def test_a_connection_that_was_open_before_the_import():
    script = """
        from django import conf, db, setup
        engine = {"ENGINE": "django.db.backends.sqlite3", "NAME": ":memory:"}
        conf.settings.configure(DATABASES={"default": engine})
        setup()
        cursor = db.connection.cursor()
        from django.db.models.sql import Query
        from sqlite_mergepatch.django import JSONMergePreserve
        compiler = Query(None).get_compiler("default")
        sql, values = compiler.compile(JSONMergePreserve([1], 2))
        print(cursor.execute(f"SELECT {sql}", values).fetchone())
    """
    assert python(script) == (0, "('[1, 2]',)\n", "")

"""What the Django expressions spell, what they refuse, and how their SQL grows."""

import json
from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import django
import pytest
from django.core.serializers.json import DjangoJSONEncoder
from django.db import NotSupportedError, migrations, models
from django.db.migrations.state import ModelState, ProjectState
from django.db.models import Case, ExpressionWrapper, F, Func, Q, Value, When, Window
from django.db.models.fields.json import KT, KeyTransform
from django.db.models.functions import (
    Cast,
    Coalesce,
    Floor,
    Greatest,
    Lag,
    Least,
    Lower,
    NullIf,
    Round,
    RowNumber,
    TruncDay,
    Upper,
)
from django.db.models.lookups import Exact, In
from django.test import override_settings
from django_app import DATABASES, User, with_generated_field
from pages import ROOT, blocks

from sqlite_mergepatch.django import JSONMergePatch

BOOLEAN, DATETIME, TEXT = models.BooleanField(), models.DateTimeField(), models.TextField()
CREATED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
DATA = {"on": True, "n": 7, "2024": 5, "-1": 6, "l": [1, 2], "seen": "2030-01-02T03:00:00Z"}
DATA |= {"uid": str(UUID(int=10)), "same": "2030-01-02T04:04:05+01:00", "day": "2030-01-03"}
DATA |= {"hour": "03:04:00", "price": "1.25", "name": "AB", "minute": 60_000_000}
DURATION, INTEGER = models.DurationField(), models.BigIntegerField()

on_sqlite = pytest.mark.parametrize("connection", DATABASES[:2], indirect=True)
on_servers = pytest.mark.parametrize("connection", DATABASES[2:], indirect=True)


@pytest.fixture(scope="module")
def connection(connection):
    columns = {"created": CREATED, "uid": UUID(int=10), "price": Decimal("1.5"), "count": 3}
    columns |= {"day": CREATED.date(), "hour": time(3, 4), "took": timedelta(1), "name": "ab"}
    User.objects.create(data=DATA, doc=DATA, **columns)
    return connection


def value_of(member, target="data"):
    return User.objects.annotate(x=JSONMergePatch(target, {"v": member})).get().x.get("v")


def with_encoder(default):
    encoder = type("Own", (json.JSONEncoder,), {"default": lambda self, value: default(value)})
    return Value({}, models.JSONField(encoder=encoder))


def sql_of(connection, member):
    query = User.objects.annotate(x=JSONMergePatch("doc", {"v": member})).values("x").query
    return query.get_compiler(connection.alias).as_sql()[0]


RIGHT = {
    "a negated key": (~Cast("data__on", BOOLEAN), False),
    "digits in When": (Case(When(data__2024=5, then=True), default=False), True),
    "digits in Q": (Q(data__2024__gt=4), True),
    "digits in a JSON function": (Func("data__2024", function="JSON_VALID") + 0, 1),
    "a dash in an object": (F("data__-1"), 6),
    "a dash in an array": (F("data__l__-1"), 2),
    "a datetime": (F("created"), "2030-01-02T03:04:05Z"),
    "a UUID": (F("uid"), "00000000-0000-0000-0000-00000000000a"),
    "a UUID from a key": (NullIf(Cast(KT("data__uid"), models.UUIDField()), "uid"), None),
    "a decimal": (F("price"), "1.50"),
    "a decimal as a number": (Cast("price", models.FloatField()), 1.5),
    "a difference": (F("created") - Value(CREATED - timedelta(1, 1)), "P1DT00H00M01S"),
    "a wrapped duration": (
        ExpressionWrapper(F("count") * 10, models.DurationField()),
        "P0DT00H00M00.000030S",
    ),
    "the later time": (
        Greatest(Cast(KT("data__seen"), DATETIME), "created"),
        "2030-01-02T03:04:05Z",
    ),
    "a truncation in UTC": (TruncDay("created", tzinfo=UTC), "2030-01-02T00:00:00Z"),
    "a clamp": (Greatest(Least(Coalesce("data__n", 0), 100), 0) + 1, 8),
    "the same datetime": (Q(created=Cast(KT("data__same"), DATETIME)), True),
    "the same time": (Q(hour=Cast("data__hour", models.TimeField())), True),
    "a date and a key": (Q(day__lt=F("data__day")), True),
    "a decimal and a key": (Q(price__gt=F("data__price")), True),
    "text and a computed key": (Q(name=Lower("data__name")), True),
    "days from a key": (Cast(KT("data__day"), models.DateField()) - F("day"), "P1DT00H00M00S"),
    "a key as a bound": (Q(count__range=(1, F("data__2024"))), True),
    "a key in a list": (Q(count__in=[1, F("data__2024") - 2]), True),
    "a cast as a condition": (Case(When(Cast("data__on", BOOLEAN), then=1), default=2), 1),
    "a decimal quotient": (Cast(F("price") * 2 / 4, models.FloatField()), 0.75),
    "a small difference": (F("price") - Decimal("1.49"), "0.01"),
    "a product of decimals": (F("price") * Decimal("0.2") * F("count"), "0.900"),
    "a quotient of a difference": (
        Cast((F("price") + 20 - Decimal("21.49")) / 2, models.FloatField()),
        0.005,
    ),
    "a difference as a number": (Cast(F("price") - Decimal("1.49"), models.FloatField()), 0.01),
    "a clamped decimal": (Greatest(F("price") - Decimal("1.49"), 0), "0.01"),
    "a share of a clamped decimal": (
        Cast(Greatest(F("price") * 2, 0) / 4, models.FloatField()),
        0.75,
    ),
    "a share of a rounded float": (Round(Value(2.001), 2) / 4, 0.5),
    "a rounded decimal": (Round(F("price") * Decimal("1.19"), 2), "1.79"),
    "a filtered total": (models.Sum("price", filter=Q(count=3)), "1.50"),
    "a running total": (Window(models.Sum("price")), "1.50"),
    "whole cents": (Cast(Floor((F("price") + 20 - Decimal("21.48")) * 100), INTEGER), 2),
    "the time of a datetime": (Cast(KT("data__seen"), models.TimeField()), "03:00:00"),
    "the time of an offset": (Cast(KT("data__same"), models.TimeField()), "03:04:05"),
    "a doubled duration": (
        ExpressionWrapper(Cast("took", INTEGER) * 2, DURATION),
        "P2DT00H00M00S",
    ),
    "a duration from a key": (Cast(Cast("data__minute", INTEGER), DURATION), "P0DT00H01M00S"),
}


@pytest.mark.parametrize("name", RIGHT)
def test_a_member_has_the_right_value(connection, name):
    member, expected = RIGHT[name]
    assert json.dumps(value_of(member)) == json.dumps(expected)


@pytest.mark.parametrize("order_by", ["data__2024", F("data__2024").asc()])
def test_a_window_is_ordered_by_a_key_of_digits(connection, order_by):
    User.objects.create(data={"2024": 10})
    merged = JSONMergePatch({}, [Window(RowNumber(), order_by=order_by)])
    found = list(User.objects.annotate(x=merged).order_by("pk").values_list("x", flat=True))
    User.objects.filter(count=None).delete()
    assert found == [[1], [2]]


def test_a_merge_keeps_the_encoder_when_django_asks_early_for_its_type(connection):
    """A migration does, and then makes the table again with the same expression."""
    merge = JSONMergePatch("data", {"v": F("created")})
    assert not merge.conditional
    assert User.objects.annotate(x=merge).get().x["v"] == "2030-01-02T03:04:05Z"


@override_settings(USE_TZ=False)
def test_a_naive_datetime_has_no_z(connection):
    assert value_of(F("created")) == "2030-01-02T03:04:05"


def test_an_encoder_of_ones_own(connection):
    assert value_of(F("uid"), with_encoder(str)) == str(UUID(int=10))
    assert value_of(F("price"), with_encoder(float)) == 1.5
    assert value_of(Value(CREATED), with_encoder(str)) == "2030-01-02 03:04:05+00:00"
    with pytest.raises(NotSupportedError, match="spell a datetime as Own does; compute"):
        value_of(F("created"), with_encoder(str))


def test_a_nested_merge_has_the_outer_encoder(connection):
    expected = json.loads(json.dumps([CREATED], cls=DjangoJSONEncoder))
    assert value_of(JSONMergePatch({}, [F("created")])) == expected


@pytest.mark.parametrize(
    ("member", "way_round"),
    [
        (Greatest("data__seen", "created"), r"Cast\(KT"),
        (Least(KT("data__seen"), Value(CREATED)), r"Cast\(KT"),
        (F("data__seen") + timedelta(1), r"Cast\(KT"),
        (Case(When(created__gt=F("data__seen"), then=1)), r"Cast\(KT"),
        (Case(When(created__range=(F("data__seen"), CREATED), then=1)), "DateTimeField"),
        (F("data__day") - F("day"), "DateField"),
        (Q(uid=F("data__uid")), "UUIDField"),
        (Greatest("data__n", "took"), "microseconds"),
        (F("took") * 2, "ExpressionWrapper"),
        (Greatest("day", "created"), "ExpressionWrapper"),
        (Greatest("data__n", "price"), "DecimalField"),
        (F("data__n") * F("price"), "DecimalField"),
        (Q(data__price__gt=Decimal(10)), "DecimalField"),
        (Q(data__seen__gt=CREATED), "DateTimeField"),
        (Q(data__n__range=(0, 9)), "gte and lte"),
        (In(ExpressionWrapper(F("data__n"), models.JSONField()), [7, 8]), "__in="),
        (ExpressionWrapper(F("data__n") * F("took"), DURATION), "BigIntegerField"),
        (Cast("data__n", models.DurationField()), "in Python"),
        (TruncDay("created"), "America/Chicago"),
        (Value(b"x"), "TextField"),
    ],
)
def test_what_would_be_wrong_is_refused(connection, member, way_round):
    with pytest.raises(NotSupportedError, match=way_round):
        value_of(member)


def test_a_key_in_the_list_of_a_lookup_class(connection):
    member = In(Value(5), [1, F("data__2024")])
    if django.VERSION >= (5, 2):
        assert value_of(member) is True
    else:
        with pytest.raises(NotSupportedError, match="keyword of Q"):
            value_of(member)


@on_sqlite
def test_sqlite_adds_a_duration_only_to_a_datetime(connection):
    with pytest.raises(NotSupportedError, match="Cast the time to a DateTimeField"):
        value_of(F("hour") + timedelta(hours=1))
    later = Cast("hour", DATETIME) + timedelta(hours=1)
    assert value_of(Cast(later, models.TimeField())) == "04:04:00"


@on_servers
def test_a_server_adds_up_durations_in_a_window_only_as_integers(connection):
    with pytest.raises(NotSupportedError, match="BigIntegerField"):
        value_of(Window(models.Sum("took")))
    total = ExpressionWrapper(Window(models.Sum(Cast("took", INTEGER))), DURATION)
    assert value_of(total) == "P1DT00H00M00S"


@pytest.mark.parametrize("connection", ["MariaDB"], indirect=True)
@pytest.mark.parametrize("member", [Window(Lag("count", default=0)), F("data__-x")])
def test_what_mariadb_lacks_is_refused(connection, member):
    with pytest.raises(NotSupportedError):
        value_of(member)


STEPS = {
    "a clamp": lambda x: Greatest(Least(Coalesce(x, "doc__n"), 100), 0) + 1,
    "a divisor": lambda x: F("doc__n") / x,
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


@pytest.mark.parametrize("text", ["a, b, c", ", , , ", "\\", "\\'", "\ue000, 1, "])
def test_django_reads_the_constraints_of_a_generated_field(connection, text):
    patch = {"l": [1, 2, 3], "s": text, "c": Coalesce("name", Value(text), output_field=TEXT)}
    patch["t"] = Upper(Value(text))
    with with_generated_field(connection, JSONMergePatch({}, patch)) as model:
        model.objects.create(pk=1)
        assert model.objects.get().full == {"l": [1, 2, 3], "s": text, "c": text, "t": text.upper()}
        assert connection.introspection.get_constraints(connection.cursor(), "app_generated")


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

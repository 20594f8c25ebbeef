"""What the Django expressions spell, what they refuse, and how their SQL grows."""

import json
from contextlib import closing, nullcontext, suppress
from datetime import UTC, date, datetime, time, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import django
import pytest
from django.core.serializers.json import DjangoJSONEncoder
from django.db import DatabaseError, NotSupportedError, migrations, models
from django.db.migrations.state import ModelState, ProjectState
from django.db.models import Case, ExpressionWrapper, F, Func, Q, Value, When, Window
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KT, HasKey, KeyTransform
from django.db.models.functions import (
    Abs,
    Cast,
    Ceil,
    Coalesce,
    Concat,
    Floor,
    Greatest,
    JSONObject,
    Lag,
    Lead,
    Least,
    Length,
    Lower,
    Mod,
    NullIf,
    Replace,
    Round,
    RowNumber,
    TruncDate,
    TruncDay,
    Upper,
)
from django.db.models.lookups import Exact, GreaterThan, In
from django.test import override_settings
from django_app import DATABASES, User, with_generated_field
from pages import ROOT, blocks

from sqlite_mergepatch.django import JSONMergePatch

BOOLEAN, DATETIME, TEXT = models.BooleanField(), models.DateTimeField(), models.TextField()
CREATED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
DATA = {"on": True, "n": 7, "2024": 5, "-1": 6, "l": [1, 2], "seen": "2030-01-02T03:00:00Z"}
DATA |= {"uid": str(UUID(int=10)), "same": "2030-01-02T04:04:05+01:00", "day": "2030-01-03"}
DATA |= {"hour": "03:04:00", "price": "1.25", "name": "AB", "minute": 60_000_000}
DATA |= {"off": False, "digits": "12", "null": None, "7": {"a": 1}, "big": 2**53 + 1}
DATA |= {"ab": {"a": 1, "b": 2}, "ba": {"b": 2, "a": 1}, "accent": "é"}
DATA |= {"yes": "true", "no": "false", "lower": "ab", "8": "12"}
DURATION, INTEGER = models.DurationField(), models.BigIntegerField()
JSON, FLOAT, CHAR = models.JSONField(), models.FloatField(), models.CharField(max_length=40)

# This is 0.01, and in floating point it is a little more.
CENT = F("price") + 20 - Decimal("21.49")

on_sqlite = pytest.mark.parametrize("connection", DATABASES[:2], indirect=True)
on_servers = pytest.mark.parametrize("connection", DATABASES[2:], indirect=True)


@pytest.fixture(scope="module")
def connection(connection):
    columns = {"created": CREATED, "uid": UUID(int=10), "price": Decimal("1.5"), "count": 3}
    columns |= {"day": CREATED.date(), "hour": time(3, 4), "took": timedelta(1), "name": "ab"}
    User.objects.create(data=DATA, doc=DATA, other=DATA, **columns)
    return connection


def value_of(member, target="data"):
    return User.objects.annotate(x=JSONMergePatch(target, {"v": member})).get().x.get("v")


class SetField(models.JSONField):
    def get_prep_value(self, value):
        return sorted(value)


def with_encoder(default):
    encoder = type("Own", (json.JSONEncoder,), {"default": lambda self, value: default(value)})
    return Value({}, models.JSONField(encoder=encoder))


def sql_of(connection, member):
    query = User.objects.annotate(x=JSONMergePatch("doc", {"v": member})).values("x").query
    return query.get_compiler(connection.alias).as_sql()[0]


def behind_digits(key):
    """This key, which is chosen by a condition that Django alone would read as an index."""
    return Case(When(data__2024=5, then=key), default="data__missing")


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
    "a tuple": ((F("count"), 1), [3, 1]),
    "a constant with its own encoder": (
        Value({1}, with_encoder(list).output_field),
        [1],
    ),
    "IFNULL of a null key": (Func("data__null", "data__digits", function="IFNULL"), "12"),
    "equal objects in another order": (Q(data__ab=F("data__ba")), True),
    "equal strings with other escapes": (Q(data__accent=F("other__accent")), True),
    "a key equal to a chosen key": (Q(data__n=behind_digits("data__n")), True),
    "a key above a chosen key": (Q(data__n__gt=behind_digits("data__2024")), True),
    "a decimal and a chosen key": (Q(price__gt=behind_digits("data__price")), True),
    "a date and a chosen key": (Q(day__lt=behind_digits("data__day")), True),
    "a time and a chosen key": (Q(hour=behind_digits("data__hour")), True),
    "true above a decimal": (Q(data__on__gt=F("price") - 1), True),
    "a key with a default below text": (
        GreaterThan(F("name"), Coalesce("data__digits", Value("x"))),
        True,
    ),
    "a key with a default as a number": (GreaterThan(Coalesce("data__n", 0), Value(10)), False),
    "a chosen key against a constant": (Exact(Coalesce("data__x", "data__name"), "AB"), True),
    "a chosen object with a key": (HasKey(Coalesce("data__x", "data__ab"), "a"), True),
    "a computed key as a prefix": (Q(name__startswith=Lower("data__name")), True),
    "a computed datetime against a constant": (
        Exact(
            Coalesce("created", Value(CREATED)), CREATED.astimezone(timezone(timedelta(hours=2)))
        ),
        True,
    ),
    "a datetime against text": (Q(created__gt=Value("2029-01-01")), True),
    "a negated missing key in When": (Case(When(~Q(data__x=1), then=1), default=2), 2),
    "a constant that its field prepares": (Value({2, 1}, SetField()), [1, 2]),
    "a declared boolean unless zero": (NullIf(ExpressionWrapper(F("count"), BOOLEAN), 0), True),
    "a key of a chosen key": (KeyTransform("a", Coalesce("data__null", "data__ab")), 1),
    "the text true as a number": (Cast(KT("data__yes"), INTEGER), 1),
    "the text false as a number": (Cast(KT("data__no"), INTEGER), 0),
    "a whole quotient": (F("data__n") / 7, 1),
    "a rounded half of a cent": (
        Round((F("price") + 20 - Decimal("21.48")) * Decimal("0.25"), 2),
        "0.01",
    ),
    "two keys with defaults": (
        GreaterThan(Coalesce("data__minute", 0), Coalesce("data__n", 0)),
        True,
    ),
    "two keys declared floats": (
        GreaterThan(*[ExpressionWrapper(F(x), FLOAT) for x in ("data__minute", "data__n")]),
        True,
    ),
    "a key declared a boolean": (
        Exact(ExpressionWrapper(F("data__n"), BOOLEAN), Value(True)),
        True,
    ),
    "a negated function of a missing key": ([~Abs("data__x", output_field=BOOLEAN)], [None]),
    "the greater of casts to JSON": (Greatest(Cast(Value("10"), JSON), Cast(Value("9"), JSON)), 10),
    "an integer that is the greater float": (
        Greatest(Value(0.5), "count", output_field=FLOAT),
        3.0,
    ),
    "a sum with a key as a float": (Cast(KT("data__n"), FLOAT) + 1, 8.0),
    "the lesser of big sums": (Least(F("data__big") + 2, F("data__big") + 4), 2**53 + 3),
    "a key declared a number": (
        Exact(ExpressionWrapper(F("data__digits"), INTEGER), F("data__n") + 5),
        True,
    ),
    "a condition on a NULL column": ([Q(ratio__gt=1)], [None]),
    "a product with a whole decimal": (F("price") * Decimal(2), "3.00"),
    "a date and text joined": (Concat("day", "name"), "2030-01-02ab"),
    "a negated missing key": ([~Cast("data__x", BOOLEAN)], [None]),
    "the text of an array": (
        Replace(Func("data__on", function="JSON_ARRAY", output_field=TEXT), Value(" ")),
        "[true]",
    ),
    "the longest duration in a window": (Window(models.Max("took")), "P1DT00H00M00S"),
    "a float or a key unless text": (
        NullIf(Coalesce("ratio", KT("data__8")), Value("x")),
        "12",
    ),
    "the length of a NULL field": (Length("copy"), None),
    "a key in a list of text": (Q(name__in=[F("data__lower")]), True),
    "digits in a chosen field": (Exact(KeyTransform("2024", behind_digits("data")), 5), True),
    "the next day": (ExpressionWrapper(F("day") + timedelta(1), models.DateField()), "2030-01-03"),
    "a difference as a divisor": (Cast(F("price") / CENT, FLOAT), 150.0),
    "digits deep in a JSON function": (
        Func(Coalesce("data__2024", "data__x"), function="JSON_VALID") + 0,
        1,
    ),
    "a true key plus one": (F("data__on") + 1, 2),
    "the absolute value of true": (Abs("data__on"), 1),
    "a whole decimal from a key": (
        Cast("data__n", models.DecimalField(max_digits=5, decimal_places=1)),
        "7.0",
    ),
    "a union of an annotation": (
        models.Subquery(
            User.objects.annotate(k=F("data__on"))
            .union(User.objects.annotate(k=F("data__on")))
            .values("k")
        ),
        True,
    ),
    "a cast decimal against a constant": (
        GreaterThan(Cast("data__minute", models.DecimalField(max_digits=12, decimal_places=2)), 7),
        True,
    ),
    "digits inside a path in Q": (Q(data__7__a=1), True),
    "an integer declared a float": (Value(1, FLOAT), 1.0),
    "an integer declared a boolean": (Value(1, BOOLEAN), True),
    "the least decimal": (models.Min("price", filter=Q(count=3)), "1.50"),
    "the greatest decimal": (models.Max("price", filter=Q(count=3)), "1.50"),
    "a sum with a decimal or NULL": (Case(When(count=3, then="price")) + 1, "2.50"),
    "an absolute decimal": (Abs(CENT * -1), "0.01"),
    "the lesser decimal": (Least(CENT, "price"), "0.01"),
    "a decimal unless zero": (NullIf(CENT, 0), "0.01"),
    "a decimal times a float": (F("price") * 1.5, 2.25),
    "a decimal rounded by a column": (Cast(Round("price", F("count")), FLOAT), 1.5),
    "a decimal rounded to a whole": (Round(F("price") + 1), "3"),
    "cents rounded up": (Cast(Ceil(CENT * 100), INTEGER), 1),
    "a merge by its SQL name": (
        Func("data__7", Value('{"b": 2}'), function="JSON_MERGE_PATCH", output_field=TEXT),
        {"a": 1, "b": 2},
    ),
    "an object with a computed name": (
        Func("name", "data__l", Value("cd"), Value(True), function="JSON_OBJECT"),
        {"ab": [1, 2], "cd": True},
    ),
    "an extracted string": (
        Func("data", Value("$.digits"), function="JSON_EXTRACT", output_field=JSON),
        "12",
    ),
    "an array from raw SQL": (RawSQL("JSON_ARRAY(1)", []), [1]),
    "an array from a template": (Func("count", template="json_array(%(expressions)s)"), [3]),
    "the text of an object": (
        Replace(JSONObject(a="data__on"), Value(" "), output_field=TEXT),
        '{"a":true}',
    ),
    "text unless it is a key": (NullIf("name", "data__name"), "ab"),
    "a boolean unless false": (NullIf(Value(True), False), True),
    "a float unless 0 or 1": (NullIf(NullIf(Value(2.0), 0), 1), 2.0),
    "a chosen float unless zero": (NullIf(Coalesce("ratio", 2.0), 0), 2.0),
    "one of two types unless zero": (NullIf(Coalesce("ratio", Value(True)), 0), True),
    "one of two types that is zero": ([NullIf(Coalesce("ratio", Value(False)), 0)], [None]),
    "a boolean key as characters": (Cast("data__on", CHAR), "true"),
    "a UUID from characters": (Q(uid=Cast(Cast("data__uid", CHAR), models.UUIDField())), True),
    "the length of a JSON constant": (Length(Value("ab", JSON)), 2),
    "the greater of raw JSON": (Greatest(RawSQL("'10'", [], JSON), 9), 10),
    "a key against a whole field": (Q(data__l=F("data__l")) & Q(data=F("doc")), True),
    "a key from a subquery in Q": (Q(count__lt=User.objects.values("data__n")[:1]), True),
    "keys from a subquery in Q": (
        Q(day__in=User.objects.values("day"))
        & Q(name__in=User.objects.values(x=Lower(KT("data__name")))),
        True,
    ),
    "a datetime from a subquery in Q": (Q(created__in=User.objects.values("created")), True),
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


@pytest.mark.parametrize(
    ("column", "is_its_own"),
    [
        ("created", lambda value: value.microsecond),
        ("created", lambda value: value.tzinfo),
        ("day", lambda value: True),
        ("hour", lambda value: value.microsecond),
        ("hour", lambda value: not value.second),
        ("took", lambda value: True),
        ("uid", lambda value: True),
        ("price", lambda value: True),
    ],
)
def test_an_encoder_that_spells_some_values_in_its_own_way(connection, column, is_its_own):
    target = with_encoder(lambda x: repr(x) if is_its_own(x) else DjangoJSONEncoder().default(x))
    with pytest.raises(NotSupportedError, match="as Own does"):
        value_of(F(column), target)


@pytest.mark.parametrize(
    ("member", "expected"),
    [
        (F("day"), "2030-01-02"),
        (Value(date(2030, 1, 2)), "2030-01-02"),
        (F("took"), 86_400_000_000),
        (CENT, 0.01),
        (F("doc__n") * F("price"), 10.5),
        (Cast("doc__n", models.DecimalField(max_digits=5, decimal_places=1)), 7.0),
    ],
)
def test_an_encoder_that_does_not_know_the_type(connection, member, expected):
    assert value_of(member, "doc") == expected


def test_a_database_in_another_zone_is_refused(connection, monkeypatch):
    monkeypatch.setattr(connection, "timezone_name", "Asia/Tokyo")
    with pytest.raises(NotSupportedError, match="Asia/Tokyo"):
        value_of(F("created"))


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        (KT("data__digits"), 12),
        (Cast("data__on", CHAR), True),
        (Cast("count", TEXT), 3),
        (Lower("data__digits"), "12"),
        (Cast("data__2024", TEXT), 5),
        (RawSQL("'12'", []), 12),
        (NullIf(Value("12"), "data__digits"), None),
        (Replace("data__l", Value("1"), Value("3"), output_field=JSON), [3, 2]),
        (NullIf(Value("12"), "data__n"), 12),
        (NullIf(Value("12"), Value("")), 12),
        (F("day"), "2030-01-02"),
    ],
)
def test_a_whole_argument_has_the_right_value(connection, argument, expected):
    merged = JSONMergePatch(Value({}, models.JSONField(encoder=DjangoJSONEncoder)), argument)
    assert json.dumps(User.objects.annotate(x=merged).get().x) == json.dumps(expected)


@pytest.mark.parametrize(
    "condition",
    [
        Q(data__name=Value('"AB"')),
        Q(data__n=Value("7")),
        Q(data__n=Value("8")),
        Q(data__price=Decimal("1.25")),
        Q(data__seen=CREATED.replace(minute=0, second=0)),
    ],
)
def test_a_lookup_with_a_constant_matches_as_in_a_filter(connection, condition):
    assert value_of(condition) is User.objects.filter(condition).exists()


def test_a_computed_datetime_equals_a_constant_in_another_zone(connection):
    same = Q(start=CREATED.astimezone(timezone(timedelta(hours=2))))
    rows = User.objects.alias(start=Coalesce("created", Value(CREATED)))
    assert rows.annotate(x=JSONMergePatch({}, [same])).get().x == [True]


@pytest.mark.parametrize("total", [models.Sum, models.Avg])
def test_a_total_takes_true_for_one(connection, total):
    assert User.objects.aggregate(x=JSONMergePatch({}, [total("data__on")])) == {"x": [1]}


def test_an_aggregate_of_an_annotation_in_a_slice(connection):
    rows = User.objects.annotate(k=Cast(KT("data__n"), INTEGER))[:5]
    merged = JSONMergePatch({}, {"sum": models.Sum("k"), "most": models.Max("k")})
    assert rows.aggregate(x=merged) == {"x": {"sum": 7, "most": 7}}


def test_an_aggregate_of_a_key_as_a_member(connection):
    merged = JSONMergePatch({}, {"sum": models.Sum(Cast(KT("data__n"), INTEGER))})
    assert User.objects.aggregate(x=merged) == {"x": {"sum": 7}}


def test_text_that_is_not_json_cannot_add_a_member(connection):
    merged = JSONMergePatch({}, {"v": Cast(Value('1, "admin": true'), JSON)})
    with suppress(DatabaseError):
        assert "admin" not in (User.objects.annotate(x=merged).get().x or {})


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
        (Coalesce(TruncDay("created"), "created"), "America/Chicago"),
        (Q(took=F("data__n")), "microseconds"),
        (F("took") + F("data__n"), "microseconds"),
        (F("data__hour") - F("hour"), r"Cast\(KT.*, TimeField"),
        (F("data__seen") - F("created"), "DateTimeField"),
        (NullIf("data__seen", "created"), "DateTimeField"),
        (Greatest(Value("2030-01-02T03:00:00Z", JSON), "created"), "DateTimeField"),
        (Greatest(Upper("data__seen", output_field=CHAR), "created"), "DateTimeField"),
        (Greatest(Upper("data__seen"), "created"), "DateTimeField"),
        (Q(data__seen__gte=CREATED), "DateTimeField"),
        (Q(data__seen__lt=CREATED), "DateTimeField"),
        (Q(data__n__lte=timedelta(1)), "microseconds"),
        (Q(doc__price__gt=Decimal(10)), "DecimalField"),
    ],
)
def test_what_would_be_wrong_is_refused(connection, member, way_round):
    with pytest.raises(NotSupportedError, match=way_round):
        value_of(member)


def test_the_keys_own_encoder_decides_on_a_decimal_constant(connection):
    with pytest.raises(NotSupportedError, match="DecimalField"):
        value_of(Q(data__price__gt=Decimal(10)), "doc")


@pytest.mark.skipif(django.VERSION < (5, 1), reason="this Django takes the bounds for text")
def test_a_key_as_the_last_day_of_a_range(connection):
    assert value_of(Q(day__range=(F("day"), F("data__day")))) is True


def test_a_key_in_the_list_of_a_lookup_class(connection):
    member = In(Value(5), [1, F("data__2024")])
    if django.VERSION >= (5, 2):
        assert value_of(member) is True
    else:
        with pytest.raises(NotSupportedError, match="keyword of Q"):
            value_of(member)


@on_sqlite
def test_a_local_date_can_be_cast_to_a_datetime(connection):
    """The servers of the tests do not know the zones."""
    assert value_of(Cast(TruncDate("created"), DATETIME)) == "2030-01-01T00:00:00Z"


@on_sqlite
def test_sqlite_adds_a_duration_only_to_a_datetime(connection):
    with pytest.raises(NotSupportedError, match="Cast the time to a DateTimeField"):
        value_of(F("hour") + timedelta(hours=1))
    later = Cast("hour", DATETIME) + timedelta(hours=1)
    assert value_of(Cast(later, models.TimeField())) == "04:04:00"


@on_servers
def test_a_server_gives_the_exact_remainder_of_a_big_key(connection):
    assert value_of(Mod("data__big", 10, output_field=INTEGER)) == (2**53 + 1) % 10


@pytest.mark.parametrize("connection", ["MySQL"], indirect=True)
def test_any_value_keeps_the_type_of_a_key(connection):
    assert value_of(Func("data__on", function="ANY_VALUE")) is True


@on_sqlite
def test_a_lookup_with_no_merge_still_compares_text(connection):
    assert not User.objects.filter(data__ab=F("data__ba")).exists()


@pytest.mark.parametrize("connection", ["default"], indirect=True)
def test_a_new_connection_has_the_functions_before_any_merge(connection):
    another = connection.copy()
    another.connect()
    with closing(another.connection) as raw:
        assert raw.execute("SELECT JSON_MERGE_PRESERVE('1', '2')").fetchone() == ("[1,2]",)


@on_servers
def test_a_server_adds_a_duration_to_a_time(connection):
    assert value_of(F("hour") + timedelta(hours=1)) == "04:04:00"


def test_only_sqlite_multiplies_a_duration(connection):
    doubled = ExpressionWrapper(F("took") * 2, DURATION)
    if connection.vendor == "sqlite":
        assert value_of(doubled) == "P2DT00H00M00S"
    else:
        with pytest.raises(NotSupportedError, match="cannot multiply or divide a duration"):
            value_of(doubled)


@on_sqlite
def test_sqlite_adds_up_durations_in_a_window(connection):
    assert value_of(Window(models.Sum("took"))) == "P1DT00H00M00S"


def test_a_cast_to_an_integer_rounds_as_the_database_does(connection):
    whole = Cast("price", INTEGER)
    assert value_of(whole) == User.objects.annotate(x=whole).get().x


@on_sqlite
def test_a_merge_is_compiled_after_its_connection_was_closed(connection, monkeypatch):
    before = sql_of(connection, F("count"))
    monkeypatch.setattr(connection, "connection", None)
    assert sql_of(connection, F("count")) == before


@on_sqlite
def test_sqlite_casts_to_a_decimal_with_no_places(connection):
    assert value_of(Cast("data__price", models.DecimalField())) == "1.25"


@on_servers
def test_a_server_adds_up_durations_in_a_window_only_as_integers(connection):
    with pytest.raises(NotSupportedError, match="BigIntegerField"):
        value_of(Window(models.Sum("took")))
    with pytest.raises(NotSupportedError, match="BigIntegerField"):
        value_of(Window(models.Avg("took")))
    total = ExpressionWrapper(Window(models.Sum(Cast("took", INTEGER))), DURATION)
    assert value_of(total) == "P1DT00H00M00S"


@pytest.mark.parametrize("connection", ["MariaDB"], indirect=True)
@pytest.mark.parametrize(
    "member", [Window(Lag("count", default=0)), Window(Lead("count", default=0)), F("data__-x")]
)
def test_what_mariadb_lacks_is_refused(connection, member):
    with pytest.raises(NotSupportedError):
        value_of(member)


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


@pytest.mark.parametrize("text", ["a, b, c", ", , , ", "\\", "\\'", "\ue000, 1, "])
def test_django_reads_the_constraints_of_a_generated_field(connection, text):
    patch = {"l": [1, 2, 3], "s": text, "c": Coalesce("name", Value(text), output_field=TEXT)}
    patch["t"] = Upper(Value(text))
    with with_generated_field(connection, JSONMergePatch({}, patch)) as model:
        model.objects.create(pk=1)
        assert model.objects.get().full == {"l": [1, 2, 3], "s": text, "c": text, "t": text.upper()}
        assert connection.introspection.get_constraints(connection.cursor(), "app_generated")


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

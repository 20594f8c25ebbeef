"""The value that each kind of Django expression gives in a patch, and how it is spelled."""

import json
from contextlib import closing, suppress
from datetime import UTC, date, timedelta, timezone
from decimal import Decimal
from uuid import UUID

import pytest
from django.core.serializers.json import DjangoJSONEncoder
from django.db import DatabaseError, NotSupportedError, models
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
    Least,
    Length,
    Lower,
    Mod,
    NullIf,
    Replace,
    Round,
    RowNumber,
    TruncDay,
)
from django.db.models.lookups import Exact, GreaterThan
from django.test import override_settings
from django_app import User
from django_sample import (
    BOOLEAN,
    CENT,
    CHAR,
    CREATED,
    DATETIME,
    DURATION,
    FLOAT,
    INTEGER,
    JSON,
    TEXT,
    on_servers,
    on_sqlite,
    sql_of,
    value_of,
)

from sqlite_mergepatch.django import JSONMergePatch

pytestmark = pytest.mark.usefixtures("sample_row")


class SetField(models.JSONField):
    def get_prep_value(self, value):
        return sorted(value)


class ArrayOf(Func):
    template = "JSON_ARRAY(%(expressions)s)"


def with_encoder(default):
    encoder = type("Own", (json.JSONEncoder,), {"default": lambda self, value: default(value)})
    return Value({}, models.JSONField(encoder=encoder))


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
    "a negated missing key in a filter": (models.Count("pk", filter=~Q(data__x=1)), 0),
    "a quotient by a whole decimal": (Cast(F("count") / Decimal(2), FLOAT), 1.5),
    "a comma in raw SQL": (RawSQL("'one, two'", []), "one, two"),
    "a percent sign that is no wildcard": (Q(data__share__endswith="%"), True),
    "a big product": (F("data__big") * 3, (2**53 + 1) * 3),
    "a float with an exponent": (F("count") * 1e20, 3e20),
    "a duration with a part of a microsecond": (
        ExpressionWrapper(Cast("took", INTEGER) / 7.0, DURATION),
        "P0DT03H25M42.857143S",
    ),
    "a UUID in capitals": (
        Cast(KT("data__capitals"), models.UUIDField()),
        "00000000-0000-0000-0000-00000000000a",
    ),
    "indexes before the start": ([F("data__l__-3"), F("data__l__-4")], [None, None]),
    "an array from a class with a template": (ArrayOf("count"), [3]),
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
    """A migration asks early, and then makes the table again with the same expression."""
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


def test_an_encoder_of_ones_own_spells_a_constant_that_is_a_whole_argument(connection):
    merged = JSONMergePatch(with_encoder(str), Value(CREATED))
    assert User.objects.annotate(x=merged).get().x == str(CREATED)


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


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        (KT("data__digits"), 12),
        (Cast("data__on", CHAR), True),
        (Cast("count", TEXT), 3),
        (Lower("data__digits"), "12"),
        (Lower("data__wide"), "\N{FULLWIDTH LEFT SQUARE BRACKET}1]"),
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
        Q(Exact(KT("data__null"), "null")),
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

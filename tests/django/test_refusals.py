"""What the Django expressions refuse, and what is allowed just beside that."""

from datetime import timedelta
from decimal import Decimal

import django
import pytest
from django.db import NotSupportedError, models
from django.db.models import Case, ExpressionWrapper, F, Q, Value, When, Window
from django.db.models.fields.json import KT
from django.db.models.functions import (
    Cast,
    Coalesce,
    Greatest,
    Lag,
    Lead,
    Least,
    NullIf,
    TruncDate,
    TruncDay,
    Upper,
)
from django.db.models.lookups import In
from django_sample import (
    CHAR,
    CREATED,
    DATETIME,
    DURATION,
    INTEGER,
    JSON,
    on_servers,
    on_sqlite,
    value_of,
)

pytestmark = pytest.mark.usefixtures("sample_row")


def test_a_database_in_another_zone_is_refused(connection, monkeypatch):
    monkeypatch.setattr(connection, "timezone_name", "Asia/Tokyo")
    with pytest.raises(NotSupportedError, match="Asia/Tokyo"):
        value_of(F("created"))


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

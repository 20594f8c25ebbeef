"""One row that has a value of each kind, for the Django tests that work by example."""

from datetime import UTC, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

import pytest
from django.db import models
from django.db.models import F
from django_app import DATABASES, User

from sqlite_mergepatch.django import JSONMergePatch

BOOLEAN, DATETIME, TEXT = models.BooleanField(), models.DateTimeField(), models.TextField()
CREATED = datetime(2030, 1, 2, 3, 4, 5, tzinfo=UTC)
DATA = {"on": True, "n": 7, "2024": 5, "-1": 6, "l": [1, 2], "seen": "2030-01-02T03:00:00Z"}
DATA |= {"uid": str(UUID(int=10)), "same": "2030-01-02T04:04:05+01:00", "day": "2030-01-03"}
DATA |= {"hour": "03:04:00", "price": "1.25", "name": "AB", "minute": 60_000_000}
DATA |= {"off": False, "digits": "12", "null": None, "7": {"a": 1}, "big": 2**53 + 1}
DATA |= {"ab": {"a": 1, "b": 2}, "ba": {"b": 2, "a": 1}, "accent": "é"}
DATA |= {"yes": "true", "no": "false", "lower": "ab", "8": "12"}
DATA |= {"share": "5%", "capitals": str(UUID(int=10)).upper()}
DATA |= {"wide": "\N{FULLWIDTH LEFT SQUARE BRACKET}1]"}
DURATION, INTEGER = models.DurationField(), models.BigIntegerField()
JSON, FLOAT, CHAR = models.JSONField(), models.FloatField(), models.CharField(max_length=40)

# This is 0.01, and in floating point it is a little more.
CENT = F("price") + 20 - Decimal("21.49")

on_sqlite = pytest.mark.parametrize("connection", DATABASES[:2], indirect=True)
on_servers = pytest.mark.parametrize("connection", DATABASES[2:], indirect=True)


def value_of(member, target="data"):
    return User.objects.annotate(x=JSONMergePatch(target, {"v": member})).get().x.get("v")


def save_the_row():
    columns = {"created": CREATED, "uid": UUID(int=10), "price": Decimal("1.5"), "count": 3}
    columns |= {"day": CREATED.date(), "hour": time(3, 4), "took": timedelta(1), "name": "ab"}
    User.objects.create(data=DATA, doc=DATA, other=DATA, **columns)


def sql_of(connection, member):
    query = User.objects.annotate(x=JSONMergePatch("doc", {"v": member})).values("x").query
    return query.get_compiler(connection.alias).as_sql()[0]

"""A number that is declared to have another type is written as that type, through any choice."""

import json
from datetime import timedelta
from decimal import Decimal

import pytest
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Case, ExpressionWrapper, F, OuterRef, Subquery, Value, When
from django.db.models.functions import Cast, Coalesce, Greatest, NullIf
from django_app import User

from sqlite_mergepatch.django import JSONMergePatch

MICROSECONDS = Cast("took", models.BigIntegerField()) * 2
# For each field, a number that the database stores alike, and its Python value.
STAND_INS = {
    "duration": (models.DurationField(), MICROSECONDS, timedelta(2)),
    "boolean": (models.BooleanField(), F("count") - 2, True),
    "float": (models.FloatField(), F("price"), 1.5),
    "decimal": (models.DecimalField(max_digits=9, decimal_places=0), F("count"), Decimal(3)),
}
CHOICES = {
    "Coalesce": lambda x, **declared: Coalesce(x, x, **declared),
    "Case": lambda x, **declared: Case(When(count=3, then=x), **declared),
    "NullIf": lambda x, **declared: NullIf(x, Value(None), **declared),
    "Greatest": lambda x, **declared: Greatest(x, x, **declared),
    "Subquery": lambda x, **declared: Subquery(
        User.objects.filter(pk=OuterRef("pk")).annotate(v=x).values("v"), **declared
    ),
}


@pytest.mark.parametrize("choice", CHOICES)
@pytest.mark.parametrize("name", STAND_INS)
def test_the_declared_type_is_spelled(connection, name, choice):
    field, stand_in, expected = STAND_INS[name]
    User.objects.all().delete()
    User.objects.create(data={}, took=timedelta(1), count=3, price="1.50")
    choose = CHOICES[choice]
    members = [ExpressionWrapper(choose(stand_in), field), choose(stand_in, output_field=field)]
    found = User.objects.annotate(x=JSONMergePatch("data", members)).get().x
    assert json.dumps(found) == json.dumps([expected] * 2, cls=DjangoJSONEncoder)


@pytest.mark.parametrize(
    ("target", "expected"), [("data", '["1.50", "0.00"]'), ("doc", "[1.5, 0]")]
)
def test_the_default_of_a_price(connection, target, expected):
    User.objects.all().delete()
    User.objects.bulk_create(User(doc={}, data={}, price=price) for price in ("1.50", None))
    price = Coalesce("price", 0, output_field=models.DecimalField())
    rows = User.objects.annotate(x=JSONMergePatch(target, {"p": price})).order_by("pk")
    assert json.dumps([row.x["p"] for row in rows]) == expected

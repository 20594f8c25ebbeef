"""Lookups that compare a key with an expression, beside Python's operators on the same values."""

import itertools
import operator
from datetime import date, time
from decimal import Decimal

import pytest
from django.db import transaction
from django.db.models import (
    Case,
    ExpressionWrapper,
    F,
    IntegerField,
    OuterRef,
    Q,
    Subquery,
    Value,
    When,
    lookups,
)
from django.db.models.functions import Abs, Coalesce, Lower
from django_app import User

from sqlite_mergepatch.django import JSONMergePatch

LOOKUPS = {
    lookups.Exact: operator.eq,
    lookups.GreaterThan: operator.gt,
    lookups.GreaterThanOrEqual: operator.ge,
    lookups.LessThan: operator.lt,
    lookups.LessThanOrEqual: operator.le,
}

VALUES = {
    "count": [-1, 9, 10],
    "ratio": [0.1 + 0.2, 0.3, 9.0, 10.5],
    "flag": [False, True],
    "name": ["", "10", "9", "a", "null", "true", "é"],
    "day": [date(2030, 1, 2), date(2030, 10, 1)],
    "hour": [time(3, 4), time(3, 4, 0, 500000), time(12)],
    "price": [Decimal("0.07"), Decimal("9.50"), Decimal("10.00")],
}

# Each has the value of the row's column, which the key "b" holds too.
OTHER_SIDES = [(column, F(column)) for column in VALUES]
OTHER_SIDES += [(column, F("data__b")) for column in VALUES if column != "price"]
OTHER_SIDES += [
    ("count", F("count") + 0),
    ("count", F("data__b") * 1),
    ("count", Abs(F("data__b") + 5) - 5),
    ("count", Coalesce("data__missing", "data__b")),
    ("count", Coalesce("data__b", 0)),
    ("count", ExpressionWrapper(F("data__b"), IntegerField())),
    ("name", Lower("name")),
    ("name", Lower("data__b")),
    ("price", F("price") * 1),
]


@pytest.fixture
def rolled_back(connection):
    with transaction.atomic(connection.alias):
        yield
        transaction.set_rollback(True, connection.alias)


def results_of(condition):
    """Each row's result, with the condition as a value and in a When."""
    merged = JSONMergePatch({}, [condition, Case(When(condition, then=True), default=False)])
    return list(User.objects.annotate(x=merged).order_by("pk").values_list("x", flat=True))


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize(("column", "other"), OTHER_SIDES, ids=str)
def test_a_key_and_an_expression(column, other):
    pairs = list(itertools.product(VALUES[column], repeat=2))
    User.objects.bulk_create(User(data={"a": a, "b": b}, **{column: b}) for a, b in pairs)
    User.objects.create(data={"b": pairs[0][1]}, **{column: pairs[0][1]})
    for lookup, holds in LOOKUPS.items():
        forwards = [[holds(a, b)] * 2 for a, b in pairs] + [[False, False]]
        backwards = [[holds(b, a)] * 2 for a, b in pairs] + [[False, False]]
        assert results_of(Q(**{f"data__a__{lookup.lookup_name}": other})) == forwards, lookup
        assert results_of(lookup(F("data__a"), other)) == forwards, lookup
        assert results_of(lookup(other, F("data__a"))) == backwards, lookup
        if column == "count":
            declared = Coalesce("data__a", "data__missing", output_field=IntegerField())
            assert results_of(lookup(declared, other)) == forwards, lookup


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize("column", VALUES)
def test_a_key_and_a_constant_expression(column):
    values = VALUES[column]
    User.objects.bulk_create(User(data={"a": a}) for a in values)
    for (lookup, holds), b in itertools.product(LOOKUPS.items(), values):
        expected = [[holds(a, b)] * 2 for a in values]
        assert results_of(lookup(F("data__a"), Value(b))) == expected, (lookup, b)
        if lookup is not lookups.Exact or type(b) is not str:  # Django takes that for JSON text.
            keyword = Q(**{f"data__a__{lookup.lookup_name}": Value(b)})
            assert results_of(keyword) == expected, (lookup, b)


TEXT_LOOKUPS = {
    "startswith": str.startswith,
    "istartswith": str.startswith,
    "endswith": str.endswith,
    "iendswith": str.endswith,
    "contains": operator.contains,
    "icontains": operator.contains,
    "iexact": operator.eq,
    "regex": operator.contains,
    "iregex": operator.contains,
}


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize(
    "right", [F("data__b"), F("data__é"), Coalesce("data__missing", "data__b")], ids=str
)
@pytest.mark.parametrize("left", ["name", "data__a"])
def test_text_is_searched_for_the_value_of_a_key(left, right):
    pairs = list(itertools.product(["ab", "abc", "cab", "b", "%", "_", "10"], repeat=2))
    User.objects.bulk_create(User(name=a, data={"a": a, "b": b, "é": b}) for a, b in pairs)
    for name, holds in TEXT_LOOKUPS.items():
        if (left, name) != ("data__a", "contains"):  # On a key, that lookup is about JSON values.
            expected = [[holds(a, b)] * 2 for a, b in pairs]
            assert results_of(Q(**{f"{left}__{name}": right})) == expected, name


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize("selects", [F, lambda key: Coalesce("data__missing", key)])
@pytest.mark.parametrize("key", ["b", "2024", "é"])
def test_a_key_that_a_subquery_selects(key, selects):
    pairs = list(itertools.product(VALUES["count"], repeat=2))
    User.objects.bulk_create(User(count=a, data={key: b}) for a, b in pairs)
    rows = User.objects.filter(pk=OuterRef("pk"))
    by_name = rows.values(f"data__{key}")
    for values in by_name, rows.annotate(v=selects(f"data__{key}")).values("v"):
        # Django 6 needs a slice for an exact lookup, and the servers allow none inside IN.
        other = Subquery(values[:1])
        for lookup, holds in LOOKUPS.items():
            expected = [[holds(a, b)] * 2 for a, b in pairs]
            assert results_of(Q(**{f"count__{lookup.lookup_name}": other})) == expected, lookup
        assert results_of(Q(count__in=Subquery(values))) == [[a == b] * 2 for a, b in pairs]


@pytest.mark.usefixtures("rolled_back")
def test_the_spelling_of_a_value_does_not_decide_its_order():
    """The two fields have encoders that escape differently."""
    pairs = [*itertools.product([1, 1.0, 2], repeat=2), *itertools.product("eé", repeat=2)]
    User.objects.bulk_create(User(data={"a": a}, other={"b": b}) for a, b in pairs)
    for lookup, holds in LOOKUPS.items():
        expected = [[holds(a, b)] * 2 for a, b in pairs]
        assert results_of(lookup(F("data__a"), F("other__b"))) == expected, lookup


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize("column", VALUES)
def test_a_null_key_compares_with_no_column(column):
    User.objects.create(data={"b": None}, **{column: VALUES[column][-1]})
    for lookup in LOOKUPS:
        for condition in lookup(F(column), F("data__b")), lookup(F("data__b"), F(column)):
            assert results_of(condition) == [[False, False]], condition


@pytest.mark.usefixtures("rolled_back")
@pytest.mark.parametrize("name", ["é", "\x7f"], ids=repr)
@pytest.mark.parametrize("field", ["data", "other"])
def test_a_key_that_only_one_encoder_escapes(field, name):
    User.objects.create(**{field: {name: 1}})
    key = f"{field}__{name}"
    merged = JSONMergePatch({}, [F(key), Q(**{key: 1})])
    assert User.objects.annotate(x=merged).get().x == [1, True]

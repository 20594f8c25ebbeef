"""Generated trees of Django expressions, beside the same trees computed from the saved models."""

import json
from contextlib import contextmanager

import pytest
from django.db import NotSupportedError, models, transaction
from django.db.models import ExpressionWrapper, F, Q
from django_app import Twin, User, with_generated_field
from django_grammar import NO_VALUE, Grammar, Real
from django_rows import row
from json_cases import seeds

from sqlite_mergepatch.django import JSONMergePatch

SQL_NULL = object()

# In a statement that writes, the servers refuse to divide by zero.
ALLOWS = {
    "annotate": {"subquery", "window", "zero"},
    "group": {"subquery", "aggregate", "zero"},
    "update": {"subquery"},
    "filter": {"subquery"},
    "generate": set(),
}


def is_same(found, expected):
    """Equal as JSON, and with the types that Python has: true is not 1, and 2 is not 2.0."""
    if type(expected) is Real:
        return type(found) in (int, float) and found == pytest.approx(expected, rel=1e-12)
    if type(found) is not type(expected):
        return False
    if type(expected) is dict:
        return found.keys() == expected.keys() and all(
            is_same(found[k], expected[k]) for k in found
        )
    if type(expected) is list:
        return len(found) == len(expected) and all(map(is_same, found, expected))
    return found == expected


def values_of(expression, model=User):
    """Each row's value. Django itself would read both NULL and JSON null as None."""
    texts = model.objects.annotate(text=ExpressionWrapper(expression, models.TextField()))
    found = texts.order_by("pk").values_list("text", flat=True)
    return [SQL_NULL if text is None else json.loads(text) for text in found]


def computed(compute, saved):
    try:
        return compute(saved)
    except NO_VALUE:
        return SQL_NULL


class Case:
    """A generated merge, some rows, and the value that each row must give."""

    def __init__(self, connection, statement, seed):
        # The fields escape "é" differently. As the docs say, MariaDB takes those for two keys.
        fields = ["data"] if connection.alias == "MariaDB" else ["data", "other"]
        self.connection, self.seed = connection, seed
        # MariaDB allows no cast to a datetime in a generated column, with a merge or without.
        casts = set() if (connection.alias, statement) == ("MariaDB", "generate") else {"cast"}
        self.grammar = Grammar(f"{statement} {seed}", fields, ALLOWS[statement] | casts)
        self.rows = [row(self.grammar.chance, number) for number in range(1, 7)]
        self.expression, self.compute = self.grammar.merge(depth=seed % 4)

    def save(self, *models):
        for model in models:
            model.objects.bulk_create(model(**values) for values in self.rows)
        saved = list(models[0].objects.order_by("pk"))
        for before, each in zip([None, *saved], saved, strict=False):
            each.before = before
        self.expected = [computed(self.compute, each) for each in saved]

    def check(self, found):
        for value, expected in zip(found, self.expected, strict=True):
            assert is_same(value, expected), (self.seed, value, expected, self.expression)

    @contextmanager
    def unless_refused(self):
        """Only a server may refuse, and only what the docs say. SQLite must run everything."""
        try:
            yield
        except NotSupportedError as error:
            is_lag = self.grammar.has_lag_default and self.connection.alias == "MariaDB"
            is_deep = self.connection.vendor == "mysql" and self.seed % 4 > 0
            if not (is_lag if "Lag" in str(error) else is_deep and "more than" in str(error)):
                raise


@contextmanager
def saved_case(connection, statement, seed):
    case = Case(connection, statement, seed)
    with transaction.atomic(connection.alias):
        case.save(User, Twin)
        with case.unless_refused():
            yield case
        transaction.set_rollback(True, connection.alias)


@pytest.mark.parametrize("statement", ["annotate", "group"])
def test_queries(connection, statement):
    for seed in seeds(20):
        with saved_case(connection, statement, seed) as case:
            case.check(values_of(case.expression))


def test_updates(connection):
    for seed in seeds(20):
        with saved_case(connection, "update", seed) as case:
            # If nothing else in a row changed, MySQL would not write 2 in place of 2.0.
            User.objects.update(data=case.expression, doc={})
            case.check(values_of(F("data")))


def test_generated_fields(connection):
    for seed in seeds(10):
        case = Case(connection, "generate", seed)
        with case.unless_refused(), with_generated_field(connection, case.expression) as model:
            case.save(model)
            case.check(values_of(F("full"), model))
            with connection.cursor() as cursor:
                assert connection.introspection.get_constraints(cursor, model._meta.db_table)


def test_lookups(connection):
    """The odd rows hold the merge's value in `copy`, and the even rows hold another."""
    for seed in seeds(8):
        with saved_case(connection, "filter", seed) as case:
            User.objects.update(copy=case.expression)
            User.objects.filter(pk__in=[2, 4, 6]).update(copy="another")
            known = [pk for pk, value in enumerate(case.expected, 1) if value is not SQL_NULL]
            users = User.objects.filter(pk__in=known).order_by("pk").values_list("pk", flat=True)
            odd, even = ([pk for pk in known if pk % 2 == rest] for rest in (1, 0))
            for lookup in Q(copy=case.expression), Q(copy__0=case.expression):
                found = [*users.filter(lookup)], [*users.exclude(lookup)]
                assert found == (odd, even), (seed, case.expression)
                User.objects.update(copy=JSONMergePatch({}, [F("copy")]))

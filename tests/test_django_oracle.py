"""Generated trees of Django expressions, beside the same trees computed in plain Python.

Each generator returns an expression, and a function that computes its value from a row.
"""

import json
import operator
import random
from contextlib import contextmanager
from functools import reduce

import django
import pytest
from django.db import OperationalError, models, transaction
from django.db.models import (
    Case,
    Count,
    ExpressionWrapper,
    F,
    Max,
    Min,
    OuterRef,
    Q,
    Subquery,
    Sum,
    Value,
    When,
    Window,
)
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KT
from django.db.models.functions import (
    Abs,
    Cast,
    Coalesce,
    Concat,
    FirstValue,
    Greatest,
    JSONObject,
    Least,
    Left,
    Length,
    Lower,
    NullIf,
    Replace,
    RowNumber,
    Substr,
    Trim,
    Upper,
)
from django_app import DATABASES, Twin, User, using
from helpers import model_patch, model_preserve, seeds

from sqlite_mergepatch.django import JSONMergePatch, JSONMergePreserve

JSON, TEXT, INTEGER = models.JSONField(), models.TextField(), models.IntegerField()
BOOLEAN = models.BooleanField()

# Both are NULL in SQL. The second comes from an expression of the type JSONField.
NULL, NO_JSON = NULLS = object(), object()

KEYS = ["a", "b", "é", "%s'", "0", "2024"]
SCALARS = [None, True, False, 0, 2**53 + 1, 2.0, 0.1 + 0.2, "", "true", "null", "12", 'é"%s\\😀']

# In the order in which Greatest and the like put them.
ORDERED = [-10, -9, 0.5, 9, 10, 2**53, 2**53 + 1]
ORDERED += ["", "10", "9", "a", "a b", "true", "é", False, True]


def document(chance, depth):
    if depth == 0 or chance.random() < 0.4:
        return chance.choice([*SCALARS, ['{"x":1}']])
    items = {key: document(chance, depth - 1) for key in chance.sample(KEYS, chance.randint(0, 3))}
    return items if chance.random() < 0.7 else list(items.values())


def row(chance, number):
    def doc():
        typed = {"n": chance.choice([0, -7, 2**50]), "f": 0.1, "s": chance.choice(["", "ab", "12"])}
        typed |= {"t": chance.choice([' a"é😀\\ ', "ab", "true", "12", "[1]"]), "7": 7}
        typed |= {"big": chance.choice([2**53 + 1, -(2**60) - 1, 9, 10])}
        typed |= {"v": chance.choice(ORDERED), "w": chance.choice(ORDERED)}
        typed |= {"c": chance.choice([True, False, "12", "0", 12, 2.0])}
        typed = {key: x if chance.random() < 0.85 else None for key, x in typed.items()}
        typed |= {"o": {"42": dict(typed), **typed}}
        members = {key: document(chance, 2) for key in KEYS} | typed | {"l": [document(chance, 1)]}
        return {key: value for key, value in members.items() if chance.random() < 0.75}

    values = {"doc": doc(), "other": doc(), "flag": number % 2 == 0, "count": number % 3}
    values |= {"ratio": chance.choice([2.0, 0.1 + 0.2]), "name": chance.choice(["[1]", "é", "1"])}
    return {"pk": number} | {name: x for name, x in values.items() if chance.random() < 0.85}


def read(path, then=None):
    """Computes `then` of a field, or of a key in one. The row counts the keys that it lacked.

    For a function, a key that holds JSON null is lacking too.
    """

    def compute(row):
        value = row
        for key in path.split("__"):
            members = {str(i): x for i, x in enumerate(value)} if type(value) is list else value
            if type(members) is not dict or key not in members:
                row["lacked"] += "__" in path
                return NO_JSON if path in ("doc", "other") else NULL
            value = members[key]
        if then and value is None:
            row["lacked"] += 1
            return NULL
        return then(value) if then else value

    return compute


def operand(path):
    return read(path, lambda value: value)


def merged(merge, values):
    if merge is JSONMergePreserve:
        return NO_JSON if any(x in NULLS for x in values) else reduce(model_preserve, values)
    result = values[0]
    for patch in values[1:]:
        is_unknown = patch in NULLS or (result in NULLS and type(patch) is dict)
        result = NO_JSON if is_unknown else model_patch(result, patch)
    return result


def or_null(value):
    return None if value in NULLS else value


class Trees:
    """`whole` is true for an argument of a merge, where SQL text is read as JSON text."""

    def __init__(self, seed, fields, model=User, windows=False, grouped=False):
        self.chance, self.fields = random.Random(seed), fields
        self.model, self.windows, self.grouped = model, windows, grouped

    def path(self, key):
        """The path to one of the typed keys, which each document has at three depths."""
        return self.chance.choice(["doc__", "doc__o__", "doc__o__42__"]) + key

    def merge(self, depth, whole=True):
        merge = self.chance.choice([JSONMergePatch, JSONMergePreserve])
        field = self.chance.choice(self.fields)
        target = (field, read(field)) if self.chance.random() < 0.7 else self.tree(depth, True)
        patches = [self.patch(depth) for _ in range(self.chance.choice([1, 1, 2]))]
        arguments, computes = zip(target, *patches, strict=True)
        return merge(*arguments), lambda row: merged(merge, [f(row) for f in computes])

    def patch(self, depth):
        return self.dict(depth) if self.chance.random() < 0.6 else self.item(depth, whole=True)

    def item(self, depth, whole=False):
        """A Python value, which may hold expressions, or an expression."""
        if self.chance.random() < 0.15:
            value = document(self.chance, 2)
            return value, lambda row: value
        if depth > 0 and self.chance.random() < 0.25:
            return self.chance.choice([self.dict, self.list])(depth - 1)
        return self.tree(depth, whole)

    def dict(self, depth):
        keys = self.chance.sample(KEYS, self.chance.randint(1, 3))
        items = {key: self.chance.choice([self.item] * 5 + [self.branches])(depth) for key in keys}

        def compute(row):
            members = {}
            for key, (_, f) in items.items():
                lacked, value = row["lacked"], f(row)
                if value is not NO_JSON and not (value is NULL and row["lacked"] > lacked):
                    members[key] = or_null(value)
            return members

        return {key: item for key, (item, _) in items.items()}, compute

    def branches(self, depth):
        """A Case of no stated type, whose NULL means what it means in the branch that is taken."""
        branches = [(None, lambda row: None), (Value(1), lambda row: 1)]
        branches += [(F(name), read(name)) for name in (*self.fields, "doc__a", "count")]
        (first, f), (second, g) = self.chance.sample(branches, 2)
        case = Case(When(flag=True, then=first), default=second)
        return case, lambda row: f(row) if row.get("flag") else g(row)

    def list(self, depth):
        items = [self.item(depth) for _ in range(2)]
        return [item for item, _ in items], lambda row: [or_null(f(row)) for _, f in items]

    def tree(self, depth, whole):
        if depth <= 0 or self.chance.random() < 0.35:
            return self.leaf(whole)
        kinds = [self.merge, self.container, self.coalesce, self.case, self.wrapper]
        kinds += [self.subquery] * (self.model is User) + [self.window] * self.windows
        return self.chance.choice(kinds)(depth - 1, whole)

    def leaf(self, whole):
        choice = self.chance.choice
        value, scalar = document(self.chance, 1), choice([True, False, 0, 2.0, 0.1 + 0.2])
        key = f"{choice(self.fields)}__{choice([*KEYS, 'a__b', 'l__0'])}"
        field = choice([*self.fields, "flag", "count", "ratio"])
        plus_one, number = read("doc__n", lambda n: n + 1), operand("doc__n")
        whole_number, string = self.path(choice("n7")), self.path("s")
        leaves = [
            *[(F(key), read(key))] * 4,
            *[self.arithmetic(), self.comparison(), self.null_if(key), self.text(whole)] * 2,
            *[(F(field), read(field))] * 3,
            (Value(value, JSON), lambda row: value),
            (Value(None, JSON), lambda row: None),
            (Value(scalar), lambda row: scalar),
            (Value(None, INTEGER), lambda row: NULL),
            (RawSQL("%s", [json.dumps(value)], JSON), lambda row: value),
            (Cast(Value(json.dumps(value)), JSON), lambda row: value),
            (Cast(F(key), JSON), read(key)),
            (F("doc__n") + 1, plus_one),
            (ExpressionWrapper(F("doc__n") + 1, choice([INTEGER, JSON])), plus_one),
            (F("doc__f") + 0.2, read("doc__f", lambda f: f + 0.2)),
            (Abs("doc__n"), read("doc__n", abs)),
            (Cast(KT(whole_number), models.BigIntegerField()), operand(whole_number)),
            *[self.cast(), self.condition()] * 2,
            (NullIf("count", 0), read("count", lambda count: count or NULL)),
            (ExpressionWrapper(Q(count=1), models.BooleanField()), read("count", (1).__eq__)),
        ]
        if hasattr(models, "JSONNull"):
            leaves.append((models.JSONNull(), lambda row: None))
        if self.model is User:
            group = Twin.objects.filter(pk=OuterRef("pk")).values("flag")
            total, most = (group.annotate(x=x).values("x") for x in (Sum("count"), Max("doc__n")))
            leaves += [(Subquery(total), read("count")), (Subquery(most), of_other_rows(number))]
        if self.grouped:  # Each row is a group of its own.
            leaves += [(Count("pk"), lambda row: 1), (Sum("count"), read("count"))] * 6
        if self.windows:
            leaves.append((Window(RowNumber(), order_by="pk"), read("pk")))
        if whole:
            return choice([*leaves, (Value(json.dumps(value)), lambda row: value)])
        texts = [
            (F("name"), read("name")),
            (Value("[1]"), lambda row: "[1]"),
            (KT(string), operand(string)),
            (Upper(choice([KT, F])(string)), read(string, str.upper)),
            (NullIf(KT(string), Value("")), read(string, lambda text: text or NULL)),
        ]
        return choice(leaves + texts)

    def arithmetic(self):
        name = self.path(self.chance.choice(["big", "7"]))
        if self.chance.random() < 0.2:
            return self.division()
        key, f = F(name), operand(name)
        if self.chance.random() < 0.3:
            key, f = Coalesce(name, 0), lambda row: or_null(read(name)(dict(row))) or 0
        sign = self.chance.choice([operator.add, operator.sub, operator.mul])
        return sign(key, 2), lambda row: NULL if (x := f(row)) is NULL else sign(x, 2)

    def cast(self):
        path = self.path("c")
        casts = [(INTEGER, int), (models.FloatField(), float), (BOOLEAN, lambda x: bool(int(x)))]
        field, then = self.chance.choice(casts)
        return Cast(self.chance.choice([F, KT])(path), field), read(path, then)

    def condition(self):
        is_negated, condition = self.chance.choice([(False, Q(doc__big=9)), (True, ~Q(doc__big=9))])
        return (
            ExpressionWrapper(condition, BOOLEAN),
            lambda row: (row.get("doc", {}).get("big") == 9) != is_negated,
        )

    def division(self):
        divisors = [1, 0] if self.windows else [1]  # In an UPDATE, the servers refuse the zero.
        divisor = self.chance.choice(divisors)

        def compute(row):
            row["lacked"] += divisor == 0
            return operand("doc__7")(row) if divisor else NULL

        return F("doc__7") / divisor, compute

    def comparison(self):
        choice = self.chance.choice
        value, (function, pick) = choice(ORDERED), choice([(Greatest, max), (Least, min)])
        constant = choice([Value(value, JSON), Value(value)]), lambda row: value
        other, g = choice([(F("doc__w"), operand("doc__w")), constant])

        def compute(row):
            values = operand("doc__v")(row), g(row)
            return NULL if NULL in values else pick(values, key=rank)

        if self.model is Twin or self.chance.random() < 0.7:
            return function("doc__v", other), compute
        function, pick = choice([(Max, max), (Min, min)])
        rows = Twin.objects.annotate(all=Value(1)).values("all").annotate(x=function("doc__v"))

        def of_all(row):
            values = [x["doc"]["v"] for x in row["rows"] if x.get("doc", {}).get("v") is not None]
            return pick(values, key=rank, default=NO_JSON)

        return Subquery(rows.values("x")), of_all

    def null_if(self, key):
        value = self.chance.choice([*SCALARS, {}, []])
        is_json = value in (None, "null", {}, []) or self.chance.random() < 0.5

        def unless(row):
            return NULL if shown(x := read(key)(row)) == shown(value) else x

        if value == "null":  # It would match JSON null too.
            return NullIf(key, F(key)), lambda row: NO_JSON
        if is_json:
            return NullIf(key, Value(value, JSON)), typed_as(JSON, unless)
        return NullIf(key, Value(value)), unless

    def text(self, whole):
        """A function of a string. As a whole argument, one that gives text is read as JSON text."""
        if whole:
            return Lower("doc__s"), operand("doc__s")
        path = self.path("t")
        key = self.chance.choice([F, KT])(path)
        function, then = self.chance.choice(
            [
                (Lower(key), str.lower),
                (Trim(key), str.strip),
                (Length(key), len),
                (Left(key, 3), lambda text: text[:3]),
                (Substr(key, 2), lambda text: text[1:]),
                (Cast(key, TEXT), str),
                (Replace(key, Value("a"), Value('"')), lambda text: text.replace("a", '"')),
                (Concat(key, Value("!"), output_field=TEXT), None),
            ]
        )
        if then is None:  # Concat takes NULL for an empty string.
            return function, lambda row: (or_null(read(path)(dict(row))) or "") + "!"
        return function, read(path, then)

    def container(self, depth, whole):
        (first, f), (second, g) = self.tree(depth, False), self.tree(depth, False)
        if django.VERSION >= (5, 2) and self.chance.random() < 0.5:
            array = models.functions.JSONArray(first, second)
            return array, lambda row: [or_null(f(row)), or_null(g(row))]
        members = JSONObject(a=first, é=second)
        return members, lambda row: {"a": or_null(f(row)), "é": or_null(g(row))}

    def coalesce(self, depth, whole):
        (first, f), (second, g) = self.tree(depth, whole), self.tree(depth, whole)

        def compute(row):
            return next(x for x in (f(row), g(row), False) if or_null(x) is not None)

        return Coalesce(first, second, Value(False)), compute

    def case(self, depth, whole):
        (first, f), (second, g) = self.tree(depth, whole), self.tree(depth, whole)
        field = self.chance.choice([JSON, TEXT])
        case = Case(When(flag=True, then=first), default=second, output_field=field)
        return case, typed_as(field, lambda row: f(row) if row.get("flag") else g(row))

    def wrapper(self, depth, whole):
        inner, compute = self.tree(depth, whole)
        return ExpressionWrapper(inner, JSON), typed_as(JSON, compute)

    def subquery(self, depth, whole):
        inner, compute = Trees(self.chance.random(), self.fields, Twin).tree(depth, whole)
        field = self.chance.choice([JSON, TEXT])
        rows = Twin.objects.annotate(x=ExpressionWrapper(inner, field)).values("x")
        found = rows.filter(pk=OuterRef("pk"))
        if self.chance.random() < 0.4:
            found = rows.filter(pk=0).union(found)
        return Subquery(found), typed_as(field, compute)

    def window(self, depth, whole):
        inner, compute = Trees(self.chance.random(), self.fields).tree(depth, whole)
        first = FirstValue(ExpressionWrapper(inner, JSON))
        return Window(first, partition_by="pk"), typed_as(JSON, compute)


def rank(value):
    return [shown(x) for x in ORDERED].index(shown(value))


def typed_as(field, compute):
    return lambda row: NO_JSON if (value := compute(row)) is NULL and field is JSON else value


def of_other_rows(compute):
    """A key that an aggregate lacks does not count against the row at hand."""
    return typed_as(JSON, lambda row: compute(dict(row)))


def shown(value):
    """Text that tells true from 1 and 2 from 2.0, in any order of keys."""
    return "NULL" if value in NULLS else json.dumps(value, sort_keys=True)


def annotated(expression):
    """Each row's value. Django itself would read both NULL and JSON null as None."""
    texts = User.objects.annotate(text=ExpressionWrapper(expression, TEXT)).order_by("pk")
    return [
        shown(NULL if x is None else json.loads(x)) for x in texts.values_list("text", flat=True)
    ]


def updated(expression):
    User.objects.update(doc=expression)
    return annotated(F("doc"))


@pytest.fixture(scope="module", params=DATABASES)
def database(request):
    with using(request.param):
        yield request.param


@contextmanager
def case_of(database, statement, seed):
    """Gives a merge and each row's value for it, while those rows are in the tables."""
    # The fields escape "é" differently. As the docs say, MariaDB takes those for two keys.
    fields = ["doc"] if database == "MariaDB" else ["doc", "other"]
    trees = Trees(
        f"{statement} {seed}", fields, User, statement == "annotate", statement == "group"
    )
    rows = [row(trees.chance, number) for number in range(1, 7)]
    expression, compute = trees.merge(depth=seed % 3)
    with transaction.atomic(database):
        for model in User, Twin:
            model.objects.bulk_create(model(**values) for values in rows)
        yield expression, [compute(values | {"lacked": 0, "rows": rows}) for values in rows]
        transaction.set_rollback(True, database)


@contextmanager
def unless_too_deep(seed, refused):
    """As the docs say, SQLite before 3.46 cannot parse deep trees. It may refuse one in 100."""
    try:
        yield
    except OperationalError as error:
        refused.append(seed)
        if "parser stack overflow" not in str(error) or len(refused) > seed // 100:
            raise


@pytest.mark.parametrize("statement", ["annotate", "group", "update"])
def test_expressions(database, statement):
    refused = []
    for seed in seeds(40):
        with unless_too_deep(seed, refused), case_of(database, statement, seed) as case:
            expression, expected = case
            found = (updated if statement == "update" else annotated)(expression)
            assert found == list(map(shown, expected)), (seed, expression)


def test_lookups(database):
    """The odd rows hold the merge's value in `copy`, and the even rows hold another."""
    refused = []
    for seed in seeds(15):
        with unless_too_deep(seed, refused), case_of(database, "filter", seed) as case:
            expression, expected = case
            User.objects.update(copy=expression)
            User.objects.filter(pk__in=[2, 4, 6]).update(copy="another")
            known = [pk for pk, value in enumerate(expected, 1) if value not in NULLS]
            users = User.objects.filter(pk__in=known).order_by("pk").values_list("pk", flat=True)
            odd, even = ([pk for pk in known if pk % 2 == rest] for rest in (1, 0))
            for lookup in Q(copy=expression), Q(copy__0=expression):
                found = [*users.filter(lookup)], [*users.exclude(lookup)]
                assert found == (odd, even), (seed, expression)
                User.objects.update(copy=JSONMergePatch({}, [F("copy")]))

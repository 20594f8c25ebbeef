"""Generated Django expressions, each with a Python function that computes it from a saved model.

The functions are plain Python on the model's attributes. Where Python has no value, they raise as
Python does: a missing key is a LookupError, and a zero divisor is a ZeroDivisionError.
"""

import json
import math
import operator
import random
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from decimal import ROUND_HALF_UP, Decimal
from functools import partial, reduce

import django
from django.core.serializers.json import DjangoJSONEncoder
from django.db import models
from django.db.models import Case, ExpressionWrapper, F, OuterRef, Q, Subquery, Value, When, Window
from django.db.models import functions as fn
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KT, KeyTransform
from django.db.models.lookups import Exact, GreaterThan, Range
from django_app import Twin
from django_rows import COLUMNS, KEYS, ORDERED, SCALARS, document
from json_models import model_patch, model_preserve

from sqlite_mergepatch.django import JSONMergePatch, JSONMergePreserve

JSON, TEXT, BOOLEAN = models.JSONField(), models.TextField(), models.BooleanField()
INTEGER, FLOAT, DATETIME = models.BigIntegerField(), models.FloatField(), models.DateTimeField()
DECIMAL, HALF = models.DecimalField(max_digits=20, decimal_places=2), Decimal("0.5")

NO_VALUE = (LookupError, ZeroDivisionError)


class Real(float):
    """A computed float. A server may give it as an integer if it is whole."""


def present(value):
    if value is None:
        raise LookupError
    return value


def inside(value, key):
    if type(value) is list and key.lstrip("-").isdigit():
        return value[int(key)]
    return (value if type(value) is dict else {})[key]


def at(path):
    field, *keys = path.split("__")
    return lambda row: reduce(inside, keys, present(getattr(row, field)))


def otherwise(compute, default):
    def guarded(row):
        with suppress(*NO_VALUE):
            return present(compute(row))
        return default(row)

    return guarded


def always(value):
    return lambda row: value


def applied(build, function, *parts):
    """`build` of the parts' expressions, beside `function` of their values."""
    return build(*(x for x, _ in parts)), lambda row: function(*(f(row) for _, f in parts))


def computed(build, function, *parts):
    """`applied` for a function that, like `None + 1`, has no value for None."""
    return applied(build, lambda *values: function(*map(present, values)), *parts)


def encoded(value):
    return json.loads(json.dumps(value, cls=DjangoJSONEncoder))


def rank(value):
    return list(map(repr, ORDERED)).index(repr(value))


class Grammar:
    """Each method takes a depth, and gives a pair of an expression and its function.

    `allows` has the features that the statement can hold: subquery, window, aggregate, a zero
    divisor, and a cast to a datetime.
    """

    def __init__(self, seed, fields, allows):
        self.chance, self.fields, self.allows = random.Random(seed), fields, allows
        self.has_lag_default = False

    def pick(self, depth, leaves, branches):
        """One of the functions is called, a branch with the depth that remains."""
        if depth <= 0 or self.chance.random() < 0.2:
            return self.chance.choice(leaves)()
        return self.chance.choice(branches)(depth - 1)

    def without(self, features, produce, depth):
        before, self.allows = self.allows, self.allows - features
        found = produce(depth)
        self.allows = before
        return found

    def path(self, key):
        """The path to one of the typed keys, which each document has in several places."""
        place = self.chance.choice(["", "", "", "o__42__", "m__0__", "m__-1__", "m__-2__"])
        return f"{self.chance.choice(self.fields)}__{place}{key}"

    def key(self, name, ways=(F,)):
        path = self.path(name)
        if self.chance.choice(ways) is KT:
            return KT(path), lambda row: present(at(path)(row))
        return F(path), at(path)

    def constant(self, *values):
        value = self.chance.choice(values)
        return Value(value), always(value)

    def column(self, name):
        default = COLUMNS[name][-1]
        return (
            fn.Coalesce(name, Value(default), output_field=Twin._meta.get_field(name)),
            otherwise(operator.attrgetter(name), always(default)),
        )

    # Merges, and the Python values that hold expressions.

    def merge(self, depth, is_nested=False):
        merge = self.chance.choice([JSONMergePatch, JSONMergePreserve])
        field = self.chance.choice(self.fields)
        is_field = not is_nested or self.chance.random() < 0.6
        parts = [(field, at(field)) if is_field else self.argument(depth)]
        for _ in range(self.chance.choice([1, 1, 2])):
            parts.append(self.dict(depth) if self.chance.random() < 0.75 else self.argument(depth))
        if merge is JSONMergePreserve:
            return applied(merge, lambda *values: reduce(model_preserve, values), *parts)

        def patched(row, computes):
            if len(computes) == 1 or type(last := computes[-1](row)) is not dict:
                return computes[-1](row)  # It replaces whatever came before, known or not.
            return model_patch(patched(row, computes[:-1]), last)

        return merge(*(x for x, _ in parts)), partial(patched, computes=[f for _, f in parts])

    def argument(self, depth):
        value = document(self.chance, 2)
        # A bare string would name a field.
        constant = Value(value, JSON) if type(value) is str else value
        leaves = [
            lambda: (constant, always(value)),
            lambda: (Value(json.dumps(value)), always(value)),
        ]
        branches = [partial(self.json, is_argument=True)] * 3 + [self.list]
        return self.pick(depth + 1, leaves, branches)

    def dict(self, depth):
        items = {
            key: self.item(depth) for key in self.chance.sample(KEYS, self.chance.randint(1, 3))
        }

        def compute(row):
            members = {}
            for key, (_, f) in items.items():
                with suppress(*NO_VALUE):
                    members[key] = f(row)
            return members

        return {key: item for key, (item, _) in items.items()}, compute

    def list(self, depth):
        return applied(lambda *x: list(x), lambda *x: list(x), *self.two(self.item, depth))

    def two(self, produce, depth):
        """Two elements, for a list or an SQL container, where nothing can be left out."""
        return [(x, otherwise(f, always(None))) for x, f in (produce(depth), produce(depth))]

    def item(self, depth):
        value = document(self.chance, 2)
        if self.chance.random() < 0.1:
            return value, always(value)
        if depth > 0 and self.chance.random() < 0.15:
            return self.chance.choice([self.dict, self.list])(depth - 1)
        return self.nullable(depth) if self.chance.random() < 0.2 else self.json(depth)

    def nullable(self, depth):
        """An expression that can be None, as a column can."""
        name = self.chance.choice([*COLUMNS])
        column = F(name), lambda row: encoded(getattr(row, name))
        (condition, holds), (other, f) = self.condition(depth - 1), self.json(depth - 1)
        plus = applied(
            operator.add,
            sum_or_none,
            self.key("n"),
            (F("count"), operator.attrgetter("count")),
        )
        written = Case(When(condition, then=None), default=other)
        return self.chance.choice(
            [
                *[column] * 4,
                plus,
                applied(
                    lambda x: fn.NullIf(x, Value("")), lambda x: x or None, self.key("t", [KT])
                ),
                (fn.NullIf("count", 0), lambda row: row.count or None),
                (written, lambda row: None if holds(row) else f(row)),
            ]
        )

    # Expressions that choose among values of any one type.

    def choosers(self, produce, field, default):
        kinds = [self.case, self.wrapper, partial(self.coalesce, default=default)]
        kinds += [self.subquery] * ("subquery" in self.allows)
        kinds += [self.first_value, self.lag] * ("window" in self.allows)
        return [partial(kind, produce, field) for kind in kinds]

    def case(self, produce, field, depth):
        (condition, holds), (first, f), (second, g) = (
            self.condition(depth),
            produce(depth),
            produce(depth),
        )
        case = Case(When(condition, then=first), default=second, output_field=field)
        return case, lambda row: f(row) if holds(row) else g(row)

    def wrapper(self, produce, field, depth):
        return applied(lambda x: ExpressionWrapper(x, field), lambda x: x, produce(depth))

    def coalesce(self, produce, field, depth, default):
        (first, f), (second, g) = produce(depth), produce(depth)
        found = fn.Coalesce(first, second, Value(default), output_field=field)
        return found, otherwise(f, otherwise(g, always(default)))

    def subquery(self, produce, field, depth):
        inner, compute = self.without({"subquery", "window", "aggregate"}, produce, depth)
        rows = Twin.objects.annotate(x=ExpressionWrapper(inner, field)).values("x")
        found = rows.filter(pk=OuterRef("pk"))
        if self.chance.random() < 0.3:
            found = rows.filter(pk=0).union(found)
        return Subquery(found), compute

    def first_value(self, produce, field, depth):
        inner, compute = self.without({"window"}, produce, depth)
        return Window(fn.FirstValue(ExpressionWrapper(inner, field)), partition_by="pk"), compute

    def lag(self, produce, field, depth):
        self.has_lag_default = True
        (inner, f), (default, g) = (self.without({"window"}, produce, depth) for _ in range(2))
        lag = fn.Lag(ExpressionWrapper(inner, field), default=default, output_field=field)
        return Window(lag, order_by="pk"), lambda row: f(row.before) if row.before else g(row)

    # JSON of any type.

    def json(self, depth, is_argument=False):
        """As an argument of a merge, SQL text would be read as JSON text. So there is none."""
        same = partial(self.json, is_argument=is_argument)
        typed = [self.integer, self.real, self.boolean, self.big_integer, self.moment, self.decimal]
        typed += [] if is_argument else [self.text, self.text]
        if self.chance.random() < 0.45:
            expression, compute = self.chance.choice(typed)(depth)
            return expression, lambda row: encoded_if_need_be(compute(row))
        branches = [partial(self.merge, is_nested=True), self.container, self.key_of_a_merge]
        branches += [self.extreme, self.null_if, *self.choosers(same, JSON, False)]
        return self.pick(depth, [self.any_key] * 3 + [self.json_constant], branches)

    def any_key(self):
        keys = self.chance.choice([*KEYS, "a__b", "a__-1", "l__0", "l__-1", "l__-2", "l__0__0", ""])
        path = f"{self.chance.choice(self.fields)}__{keys}".removesuffix("__")
        return self.chance.choice([F(path), F(path), fn.Cast(path, JSON)]), at(path)

    def json_constant(self):
        value = document(self.chance, 1)
        text = json.dumps(value)
        ways = [Value(value, JSON), RawSQL("%s", [text], JSON), fn.Cast(Value(text), JSON)]
        return self.chance.choice(ways), always(value)

    def container(self, depth):
        parts = self.two(self.json, depth)
        if django.VERSION >= (5, 2) and self.chance.random() < 0.5:
            return applied(fn.JSONArray, lambda *x: list(x), *parts)
        return applied(lambda a, b: fn.JSONObject(a=a, é=b), lambda a, b: {"a": a, "é": b}, *parts)

    def key_of_a_merge(self, depth):
        key = self.chance.choice(KEYS)
        return applied(partial(KeyTransform, key), lambda x: inside(x, key), self.merge(depth))

    def extreme(self, depth):
        """Greatest and Least on JSON values of every type."""
        function, choose = self.chance.choice([(fn.Greatest, max), (fn.Least, min)])
        value = self.chance.choice(ORDERED)
        constant = self.chance.choice([Value(value, JSON), Value(value)]), always(value)
        first = self.extreme(depth - 1) if depth > 0 else self.key("v")
        second = self.chance.choice([self.key("w"), constant])
        return computed(function, lambda *values: choose(values, key=rank), first, second)

    def null_if(self, depth):
        value = self.chance.choice([*SCALARS, {}, []])

        def unless(found):
            if found == value and (type(found) is bool) == (type(value) is bool):
                raise LookupError
            return found

        first = self.null_if(depth - 1) if depth > 0 else self.any_key()
        return applied(lambda x: fn.NullIf(x, Value(value, JSON)), unless, first)

    # Numbers.

    def integer(self, depth):
        leaves = [partial(self.key, "n"), partial(self.key, "7")] * 2
        leaves += [partial(self.constant, 0, 2, -5), partial(self.column, "count"), self.cast]
        if "aggregate" in self.allows:  # Each row is a group of its own.
            leaves += [lambda: (models.Count("pk"), always(1)), self.greatest_in_group] * 2
        if "window" in self.allows:
            signed = fn.Cast(Window(fn.RowNumber(), order_by="pk"), INTEGER)
            leaves.append(lambda: (signed, lambda row: row.pk))
        branches = [partial(self.arithmetic, self.integer)] * 5
        branches += self.choosers(self.integer, INTEGER, 4)
        branches += [
            lambda depth: computed(fn.Abs, abs, self.integer(depth)),
            lambda depth: computed(fn.Length, len, self.text(depth)),
            lambda depth: computed(lambda x: fn.Cast(x, INTEGER), int, self.boolean(depth)),
            lambda depth: computed(lambda x: x % 4, remainder, self.integer(depth)),
            self.unless_zero,
        ]
        return self.pick(depth, leaves, branches)

    def cast(self):
        return computed(lambda x: fn.Cast(x, INTEGER), int, self.key("c", [F, KT]))

    def greatest_in_group(self):
        (key, f), (condition, holds) = self.key("n"), self.lookup()
        found = fn.Coalesce(models.Max(key, filter=condition), 0, output_field=INTEGER)
        return found, otherwise(lambda row: f(row) if holds(row) else None, always(0))

    def unless_zero(self, depth):
        inner, compute = self.integer(depth)
        found = fn.Coalesce(fn.NullIf(inner, 0), 9, output_field=INTEGER)
        return found, otherwise(lambda row: compute(row) or None, always(9))

    def arithmetic(self, produce, depth):
        signs = [(x, x) for x in (operator.add, operator.sub, operator.mul)]
        build, function = self.chance.choice([*signs, (fn.Greatest, max), (fn.Least, min)])
        return computed(build, function, produce(depth), produce(depth))

    def big_integer(self, depth):
        """The servers compute with a key in floating point, where such numbers lose digits."""
        if depth <= 0:
            found = self.key("big")
            guarded = fn.Coalesce(found[0], 0), otherwise(found[1], always(0))
            return self.chance.choice([found, guarded])
        signs = [(x, x) for x in (operator.add, operator.sub)]
        build, function = self.chance.choice([*signs, (fn.Greatest, max), (fn.Least, min)])
        return computed(build, function, self.big_integer(depth - 1), self.constant(1, 2))

    def decimal(self, depth):
        leaves = [partial(self.column, "price"), self.parsed_decimal]
        leaves += [partial(self.constant, Decimal("1.49"), Decimal("-12345677.99"))]
        signs = [(x, x) for x in (operator.add, operator.sub, operator.sub)]
        signs += [(fn.Greatest, max)]

        def combined(depth):
            return computed(*self.chance.choice(signs), self.decimal(depth), self.decimal(depth))

        def halved(depth):
            product = computed(operator.mul, operator.mul, self.decimal(depth), self.constant(HALF))
            return computed(lambda x: fn.Cast(x, DECIMAL), in_cents, product)

        choosers = self.choosers(self.decimal, DECIMAL, Decimal("0.10"))
        return self.pick(depth, leaves, [combined] * 5 + [halved] + choosers)

    def parsed_decimal(self):
        return computed(lambda x: fn.Cast(x, DECIMAL), in_cents, self.key("cost", [F, KT]))

    def real(self, depth):
        leaves = [partial(self.key, "f"), partial(self.constant, 0.5, 2.0)]
        leaves += [partial(self.column, "ratio")]
        leaves += [lambda: computed(lambda x: fn.Cast(x, FLOAT), float, self.key("c", [F, KT]))]
        branches = [partial(self.arithmetic, self.real)] * 3 + [self.quotient] * 2
        expression, compute = self.pick(
            depth, leaves, branches + self.choosers(self.real, FLOAT, 0.25)
        )
        return expression, lambda row: None if (value := compute(row)) is None else Real(value)

    def quotient(self, depth):
        divisor = self.integer(depth)
        if "zero" not in self.allows:
            divisor = computed(lambda x: fn.Abs(x) + 1, lambda x: abs(x) + 1, divisor)
        return computed(lambda a, b: a * 1.0 / b, operator.truediv, self.real(depth), divisor)

    # Text, booleans and times.

    def text(self, depth):
        leaves = [partial(self.key, "t", [F, KT])] * 2
        leaves += [partial(self.constant, "[1]", "ab"), partial(self.column, "name")]
        functions = [
            (fn.Lower, str.lower),
            (fn.Trim, str.strip),
            (lambda x: fn.Left(x, 3), lambda text: text[:3]),
            (lambda x: fn.Substr(x, 2), lambda text: text[1:]),
            (lambda x: fn.Cast(x, TEXT), str),
            (lambda x: fn.Replace(x, Value("a"), Value('"')), lambda text: text.replace("a", '"')),
        ]
        branches = [lambda depth: computed(*self.chance.choice(functions), self.text(depth))] * 5
        branches += [self.concatenation, *self.choosers(self.text, TEXT, "none")]
        return self.pick(depth, leaves, branches)

    def concatenation(self, depth):
        parts = [(x, otherwise(f, always(""))) for x, f in (self.text(depth), self.text(depth))]
        return computed(partial(fn.Concat, output_field=TEXT), operator.add, *parts)

    def boolean(self, depth):
        leaves = [partial(self.constant, True, False), partial(self.column, "flag")]
        for build in fn.Cast, ExpressionWrapper:
            as_boolean = partial(build, output_field=BOOLEAN)
            leaves.append(partial(self.truth, as_boolean))
        branches = [lambda depth: computed(operator.invert, operator.not_, self.boolean(depth))] * 3
        branches += [self.condition_as_value] * 2 + self.choosers(self.boolean, BOOLEAN, True)
        return self.pick(depth, leaves, branches)

    def truth(self, as_boolean):
        return computed(as_boolean, lambda x: bool(int(x)), self.key("c", [F, KT]))

    def condition_as_value(self, depth):
        condition = self.lookup() if depth <= 0 else self.combination(lambda _: self.lookup(), 0)
        if self.chance.random() < 0.5:
            condition = computed(operator.invert, operator.not_, condition)
        return computed(lambda x: ExpressionWrapper(x, BOOLEAN), bool, condition)

    def condition(self, depth):
        """A condition for a When. There, a condition that has no value counts as false."""
        branches = [
            partial(self.combination, self.condition),
            lambda depth: computed(Q, bool, self.boolean(depth)),
            lambda depth: computed(lambda x: x, bool, self.boolean(depth)),
            lambda depth: computed(same_moment, operator.eq, *self.moments(depth)),
            lambda depth: computed(between, lambda x: x >= 2, self.integer(depth)),
            lambda depth: computed(above_two, lambda x: x > 2, self.integer(depth)),
            lambda depth: computed(is_ab, lambda x: x == "ab", self.text(depth)),
        ]
        produce = partial(self.pick, leaves=[self.lookup], branches=branches)
        condition, holds = self.without({"window", "aggregate"}, produce, depth)
        return condition, otherwise(holds, always(False))

    def combination(self, produce, depth):
        sign = self.chance.choice([operator.and_, operator.or_])
        return computed(sign, sign, produce(depth), produce(depth))

    def lookup(self):
        key, name, value, holds = self.chance.choice(
            [
                ("2030", "exact", 5, lambda x: x == 5),
                ("2030", "gt", 1, lambda x: x > 1),
                ("2030", "in", [1, 2], lambda x: x in (1, 2)),
                ("2030", "isnull", False, lambda x: True),
                ("ü", "exact", "x", lambda x: x == "x"),
                ("ü", "startswith", "y", lambda x: x.startswith("y")),
            ]
        )
        path = self.path(key)
        condition = Q(**{f"{path}__{name}": value})
        return condition, otherwise(lambda row: holds(at(path)(row)), always(False))

    def moment(self, depth):
        hour = timedelta(hours=1)
        leaves = [partial(self.column, "created")] + [self.parsed_moment] * ("cast" in self.allows)
        leaves += [partial(self.constant, datetime(2030, 1, 2, 3, 4, 5, 700000, UTC))]
        branches = [
            lambda depth: computed(lambda x: x + hour, lambda x: x + hour, self.moment(depth)),
            lambda depth: computed(fn.Greatest, max, self.moment(depth), self.moment(depth)),
            *self.choosers(self.moment, DATETIME, COLUMNS["created"][0]),
        ]
        return self.pick(depth, leaves, branches)

    def moments(self, depth):
        return self.moment(depth), self.moment(0)

    def parsed_moment(self):
        return computed(
            lambda x: fn.Cast(x, DATETIME),
            lambda text: datetime.fromisoformat(text).astimezone(UTC),
            self.key("seen", [F, KT]),
        )


def encoded_if_need_be(value):
    return encoded(value) if isinstance(value, datetime | Decimal) else value


def in_cents(number):
    """SQL has no negative zero, which adding 0 removes."""
    return Decimal(str(number)).quantize(Decimal("0.01"), ROUND_HALF_UP) + 0


def sum_or_none(key, count):
    key = present(key)
    return None if count is None else key + count


def remainder(number):
    """In SQL, it has the sign of the dividend."""
    return int(math.fmod(number, 4))


def above_two(number):
    return Q(GreaterThan(ExpressionWrapper(number, INTEGER), 2))


def between(number):
    if django.VERSION < (5, 2):  # A key in the list of a Range is refused there.
        return Q(GreaterThan(ExpressionWrapper(number, INTEGER), 1))
    return Q(Range(Value(2), [0, ExpressionWrapper(number, INTEGER)]))


def same_moment(first, second):
    return Q(Exact(ExpressionWrapper(first, DATETIME), ExpressionWrapper(second, DATETIME)))


def is_ab(text):
    return Q(Exact(ExpressionWrapper(text, TEXT), "ab"))

"""The rules of the Django expressions, by example: types, NULLs, mistakes and size."""

import json
import warnings
from datetime import date, time

import django
import pytest
from django.db import NotSupportedError, OperationalError, models
from django.db.migrations.writer import MigrationWriter
from django.db.models import (
    Case,
    Count,
    ExpressionWrapper,
    F,
    Func,
    Max,
    Min,
    Q,
    Subquery,
    Sum,
    Value,
    When,
    Window,
)
from django.db.models.expressions import RawSQL
from django.db.models.fields.json import KT, HasKey, KeyTransform
from django.db.models.functions import (
    Cast,
    Coalesce,
    Concat,
    ExtractYear,
    Greatest,
    JSONObject,
    Least,
    Length,
    NullIf,
    Replace,
    RowNumber,
    Upper,
)
from django_app import DATABASES, Twin, User, with_generated_field

from sqlite_mergepatch import InvalidArgument
from sqlite_mergepatch.django import JSONMergePatch, JSONMergePreserve

JSON, INTEGER = models.JSONField(), models.IntegerField()


@pytest.fixture(scope="module")
def connection(connection):
    Twin.objects.create(doc={"t": True}, name="x")
    return connection


@pytest.fixture
def update(connection):
    """Updates one row, as often as asked, and gives its document as text with sorted keys."""

    def update(expression, times=1, **fields):
        User.objects.all().delete()
        User.objects.create(**{"doc": {"a": 1, "l": [0]}, "flag": True, "count": 0} | fields)
        for _ in range(times):
            User.objects.update(doc=expression)
        return json.dumps(User.objects.get().doc, sort_keys=True)

    return update


class RowCount(Subquery):
    template = "(SELECT COUNT(name) FROM (%(subquery)s) counted)"
    output_field = INTEGER


TWINS = Twin.objects.all()
MEMBERS = {
    "a sum": (F("doc__a") + 1, 2),
    "a wrapped sum": (ExpressionWrapper(F("doc__a") + 1, INTEGER), 2),
    "raw SQL": (RawSQL("'[1]'", [], JSON), [1]),
    "wrapped raw SQL": (ExpressionWrapper(RawSQL("'[1]'", []), JSON), [1]),
    "raw SQL that is not JSON": (RawSQL("'1,2'", [], JSON), "1,2"),
    "a union": (Subquery(TWINS.values("doc__t").union(TWINS.values("doc__t"))), True),
    "values of a union": (Subquery(TWINS.union(TWINS.all()).values("doc")), {"t": True}),
    "a sorted union": (Subquery(TWINS.union(TWINS.all()).values("name").order_by("name")[:1]), "x"),
    "a count": (Subquery(TWINS.values("name").annotate(n=Count("pk")).values("n")), 1),
    "a custom subquery": (RowCount(TWINS.values("name")), 1),
    "a subquery with a template": (
        Subquery(TWINS.values("name"), INTEGER, template=RowCount.template),
        1,
    ),
    "a key of a union": (Subquery(TWINS.union(TWINS.all()).values("doc__t")), True),
    "a condition that cannot hold": (ExpressionWrapper(Q(pk__in=[]), models.BooleanField()), False),
}


@pytest.mark.parametrize("name", MEMBERS)
def test_a_member_keeps_its_type(update, name):
    if name == "a sorted union" and django.VERSION < (5, 2):
        pytest.skip("this Django selects two columns for it, with a merge or without")
    member, expected = MEMBERS[name]
    assert update(JSONMergePatch("doc", {"a": member})) == json.dumps({"a": expected, "l": [0]})


@pytest.mark.parametrize(("field", "expected"), [("flag", "[0, true]"), ("count", "[0, 0]")])
def test_an_argument_keeps_its_type(update, field, expected):
    assert update(JSONMergePreserve("doc__l", F(field))) == expected


@pytest.mark.parametrize("value", [date(2020, 1, 2), time(3, 4, 5)])
def test_a_date_or_time_is_a_string_as_an_argument_too(update, value):
    element, argument = json.loads(update(JSONMergePreserve([Value(value)], Value(value))))
    assert (argument, type(value).fromisoformat(argument)) == (element, value)


def as_json(value):
    return Value(value, JSON)


KEYS = {"k": 10, "s": "É/", "d": "2020-01-02", "o": {"x": 1}, "big": 2**53 + 1, "2024": 5, "0": 1}
DATES = [Cast(KT(key), models.DateField()) for key in ("doc__x", "doc__d")]
FROM_KEYS = {
    "Upper": (Upper("doc__s"), "É/"),
    "a function by its name": (Func("doc__s", function="TRIM"), "É/"),
    "a JSON function": (Func("doc__o", function="JSON_VALID", output_field=INTEGER) + 0, 1),
    "a date": (ExtractYear(Coalesce(*DATES)), 2020),
    "Greatest of a default": (Greatest(Coalesce("doc__k", 0), Value(9)), 10),
    "Greatest of JSON": (Greatest("doc__k", as_json(9)), 10),
    "Greatest of casts": (Greatest(*[Cast(KT(f"doc__{x}"), INTEGER) for x in ("k", 2024)]), 10),
    "a clamp": (Greatest(Least("doc__k", Value(100)), Value(9)) + 1, 11),
    "a big sum": (F("doc__big") + 2, 2**53 + 3),
    "a small remainder": (F("doc__big") % 10, 3),
    "a guarded division": (Coalesce(F("doc__k") / NullIf("count", 0), 7), 7),
    "a key of digits": (F("doc__2024") + F("doc__0"), 6),
    "text for JSON": (Coalesce("other", Value("[]"), output_field=JSON), "[]"),
    "NullIf of JSON text": (Coalesce(NullIf("doc__o", Value('{"x": 1}')), 7), 7),
    "NullIf of a string": (Coalesce(NullIf("doc__s", as_json("É/")), 7), 7),
}


@pytest.mark.parametrize("name", FROM_KEYS)
def test_a_function_takes_the_value_of_a_key(update, name):
    member, expected = FROM_KEYS[name]
    assert update(JSONMergePatch({}, {"v": member}), doc=KEYS) == json.dumps({"v": expected})


BOOLEAN, TEXT = models.BooleanField(), models.TextField()
OF_NULL = {
    "Coalesce": (Coalesce("doc__c", Value("x")), "x"),
    "Coalesce of text": (Coalesce(KT("doc__c"), "name"), "n"),
    "a counter": (Coalesce("doc__c", 0) + 1, 1),
    "Concat": (Concat("doc__c", Value("!"), output_field=TEXT), "!"),
    "a sum": (F("doc__c") + 1, None),
    "Greatest": (Greatest("doc__c", 3), None),
    "Upper": (Upper("doc__c"), None),
    "KT": (KT("doc__c"), None),
    "Cast": (Cast("doc__c", INTEGER), None),
    "NullIf": (NullIf("doc__c", Value("null")), None),
}


@pytest.mark.parametrize("name", OF_NULL)
def test_a_function_takes_a_null_key_for_a_missing_one(update, name):
    member, expected = OF_NULL[name]
    merged = JSONMergePatch("doc", {"c": member})
    assert update(merged, doc={"c": None}, name="n") == json.dumps({"c": expected})
    assert update(merged, doc={}, name="n") == json.dumps({"c": expected} if expected else {})


@pytest.mark.parametrize("read", [F, KT, lambda key: Coalesce(key, 0)])
def test_a_cast_takes_the_value_of_a_key(update, read):
    fields = INTEGER, models.FloatField(), BOOLEAN, TEXT
    merged = JSONMergePatch({}, [Cast(read("doc__c"), field) for field in fields])
    for value in True, False, "12", "0", 12, 2.0:
        text = value if type(value) is str else json.dumps(value)
        expected = [int(value), float(value), bool(int(value)), text]
        assert update(merged, doc={"c": value}) == json.dumps(expected)


@pytest.mark.parametrize(("text", "expected"), [("true", 1), ("false", 0)])
def test_the_text_of_a_boolean_is_a_number_in_an_update(update, text, expected):
    """In an update, a server raises an error for other text that is no number."""
    merged = JSONMergePatch({}, [Cast("doc__c", INTEGER)])
    assert update(merged, doc={"c": text}) == json.dumps([expected])


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        (Q(doc__no=True), False),
        (~Q(doc__no=True), True),
        (~ExpressionWrapper(Q(doc__no__gt=1), BOOLEAN), True),
        (~Q(doc__no=1) & Q(doc__a=1), True),
        (Q(doc__no=1) ^ Q(doc__a=1), True),
        (~Q(doc__no__in=[]), True),
        (~Q(doc__a=1), False),
    ],
)
def test_a_lookup_on_a_missing_key_is_false(update, condition, expected):
    assert update(JSONMergePatch({}, {"v": condition})) == json.dumps({"v": expected})


def test_a_function_of_a_key_as_an_argument(update):
    edited = Replace("doc__o", Value("x"), Value("y"), output_field=JSON)
    merged = JSONMergePreserve([], Upper("doc__s"), edited)
    assert update(merged, doc=KEYS) == json.dumps(["É/", {"y": 1}])


def test_the_greatest_key_in_a_window_and_in_an_aggregate(update):
    update(F("doc"), doc={"a": 9})
    User.objects.create(doc={"a": 10})
    windows = User.objects.annotate(x=JSONMergePatch({}, [Window(Max("doc__a"))]))
    assert [user.x for user in windows] == [[10], [10]]
    most = Max("doc__a", filter=Q(doc__has_key="a"), default=0)
    assert User.objects.aggregate(x=JSONMergePatch({}, [most])) == {"x": [10]}


@pytest.mark.parametrize("key", ["a", "2024"])
@pytest.mark.parametrize(
    ("window", "expected"),
    [
        (lambda key: Window(RowNumber(), order_by=[key, "pk"]), [2, 1, 3]),
        (lambda key: Window(RowNumber(), order_by=[F(key).desc(), "pk"]), [1, 3, 2]),
        (
            lambda key: Window(
                RowNumber(), order_by=[Case(When(**{key: 9}, then=key), default=key), "pk"]
            ),
            [2, 1, 3],
        ),
        (lambda key: Window(Count("pk"), partition_by=key), [2, 1, 2]),
        (lambda key: Window(Sum(key), order_by=key), [29, 9, 29]),
        (lambda key: Window(Min(key)), [9, 9, 9]),
        (lambda key: Window(Max(key), order_by=key), [10, 9, 10]),
    ],
)
def test_a_window_over_a_key(update, key, window, expected):
    update(F("doc"), doc={key: 10})
    User.objects.bulk_create(User(doc={key: number}) for number in (9, 10))
    rows = User.objects.annotate(x=JSONMergePatch({}, {"v": window(f"doc__{key}")}))
    assert [row.x["v"] for row in rows.order_by("pk")] == expected


@pytest.mark.parametrize("connection", DATABASES[:3], indirect=True)
def test_a_window_sorts_keys_of_several_types_as_it_does_outside_a_merge(update):
    """MariaDB is left out, because it sorts JSON as text."""
    update(F("doc"), doc={"a": True})
    User.objects.bulk_create(User(doc={"a": value}) for value in ("z", {"x": 1}, [1], 2))
    place = Window(RowNumber(), order_by="doc__a")
    rows = User.objects.order_by("pk").values_list
    assert list(rows(JSONMergePatch({}, place), flat=True)) == list(rows(place, flat=True))


@pytest.mark.parametrize("key", ["0", "2024", "007", "2024_01", "1700000000000"])
@pytest.mark.parametrize("read", [F, KT])
def test_a_key_of_digits_is_renamed(update, key, read):
    rename = JSONMergePatch("doc", {"x": read(f"doc__{key}"), key: None})
    assert update(rename, times=2, doc={key: "v"}) == '{"x": "v"}'


@pytest.mark.parametrize("path", ["v__42", "v__2024__a", "l__0__7"])
def test_a_nested_key_of_digits_is_counted_and_moved(update, path):
    doc = {"v": {"42": 4, "2024": {"a": 4}}, "l": [{"7": 4}]}
    counted = Coalesce(Cast(KT(f"doc__{path}"), INTEGER), 0) + 1
    merged = JSONMergePatch("doc", {"n": counted, "s": Upper(KT(f"doc__{path}")), "v": None})
    assert json.loads(update(merged, doc=doc)) == {"l": doc["l"], "n": 5, "s": "4"}


@pytest.mark.parametrize("value", [True, False, None, 12, "12", "null", [1], {"a": 1}])
def test_the_text_of_a_key_is_the_same_at_any_depth(update, value):
    merged = JSONMergePatch({}, [KT("doc__s"), KT("doc__v__s"), KT("doc__v__1")])
    found = json.loads(update(merged, doc={"s": value, "v": {"s": value, "1": value}}))
    assert json.dumps(found) == json.dumps(found[:1] * 3)
    assert type(value) is not bool or found[0] == json.dumps(value)


def test_a_path_does_not_enter_a_string(update):
    assert update(JSONMergePatch({}, {"x": KT("doc__v__a")}), doc={"v": '{"a": 1}'}) == "{}"


@pytest.mark.parametrize(
    "rows", [User.objects.all(), User.objects.values("name"), User.objects.values("count")]
)
def test_an_aggregate_beside_a_column(update, rows):
    update(F("doc"), name="x")
    members = {"c": Count("pk"), "n": F("name"), "l": [F("name")], "k": 1}
    apart = {"c": Count("pk")}, {"n": F("name"), "l": [F("name")], "k": 1}
    for patches in [members], apart:
        found = rows.annotate(x=JSONMergePatch({}, *patches)).values_list("x", flat=True)
        assert list(found) == [{"c": 1, "n": "x", "l": ["x"], "k": 1}]


def test_an_aggregate_is_grouped_by_the_value_of_a_key(update, connection):
    update(F("doc"), doc={"7": True})
    User.objects.bulk_create(User(doc={"7": x}) for x in ("true", "true"))
    merged = JSONMergePatch({}, [Count("pk"), Coalesce("doc__7", 0)])
    rows = User.objects.values("name").annotate(x=merged).values_list("x", flat=True)
    if connection.alias == "MySQL":  # It wants the whole column in GROUP BY, also for JSONObject.
        with pytest.raises(OperationalError, match="only_full_group_by"):
            list(rows)
    else:
        assert sorted(map(json.dumps, rows)) == ["[1, true]", '[2, "true"]']


@pytest.mark.parametrize(
    ("case", "expected"),
    [
        (Case(When(count=0, then=None), default=F("doc__a")), "{}"),
        (Case(When(count=1, then=F("doc__a")), default=None), "{}"),
        (Case(When(count=1, then=F("doc__a"))), '{"a": 1}'),
        (ExpressionWrapper(Case(When(count=1, then=F("doc__a")), default=None), JSON), "{}"),
        (Case(When(count=1, then=Value(2)), default=F("other")), '{"a": 1}'),
    ],
)
def test_a_null_means_what_its_branch_means(update, case, expected):
    assert update(JSONMergePatch("doc", {"a": case}), doc={"a": 1}) == expected


@pytest.mark.parametrize("quotient", [F("doc__a") / F("count"), Value(1) % F("count") + 1])
def test_a_division_by_zero_deletes_nothing(update, quotient):
    update(F("doc"), doc={"a": 1})
    assert User.objects.annotate(x=JSONMergePatch("doc", {"a": quotient})).get().x == {"a": 1}


@pytest.mark.parametrize("zero", [0, "0"])
def test_a_column_divided_by_a_key_of_zero_deletes_nothing(update, zero):
    update(F("doc"), doc={"a": 1, "7": zero})
    merged = JSONMergePatch("doc", {"a": F("count") / F("doc__7")})
    assert User.objects.annotate(x=merged).get().x == {"a": 1, "7": zero}


def test_hundreds_of_members(update):
    members = {f"k{number:03}": F("doc__a") for number in range(301)}
    expected = dict.fromkeys(members, 1) | {"l": [1] * 301}
    assert update(JSONMergePatch({}, members | {"l": [*members.values()]})) == json.dumps(expected)


def test_thousands_of_elements(update):
    numbers = list(range(2, 2502))
    assert update(JSONMergePatch({}, [F("doc__a"), *numbers])) == json.dumps([1, *numbers])


@pytest.mark.parametrize("is_old", [False, True])
def test_a_merge_on_the_right_of_a_lookup(update, connection, monkeypatch, is_old):
    if is_old and connection.alias == "MariaDB":
        monkeypatch.setattr(connection, "mysql_version", (10, 6, 0))
    update(F("doc"), doc={"a": 1, "b": 1, "o": {"x": 0}})
    same = JSONMergePatch("doc", {"b": F("doc__a") % 2})
    lookups = [Q(doc=same), Q(doc=Coalesce("other", same)), Q(doc=JSONMergePreserve("doc", {}))]
    for lookup in *lookups, Q(doc__o=JSONMergePatch("doc__o", {"x": F("count")})):
        found = User.objects.filter(lookup).count(), User.objects.exclude(lookup).count()
        assert found == (1, 0)
    assert not User.objects.filter(doc=JSONMergePatch("doc", {"b": True})).exists()
    update(F("doc"), doc={"s": "a"})
    assert not User.objects.filter(doc=JSONMergePatch("doc", {"s": "A"})).exists()


@pytest.mark.parametrize("connection", ["MariaDB"], indirect=True)
@pytest.mark.parametrize(("version", "has_it"), [((10, 6, 20), False), ((10, 7, 0), True)])
def test_json_equals_is_called_only_where_mariadb_has_it(connection, monkeypatch, version, has_it):
    monkeypatch.setattr(connection, "mysql_version", version)
    query = User.objects.filter(doc=JSONMergePatch("doc", {})).query
    assert ("JSON_EQUALS" in query.get_compiler(connection.alias).as_sql()[0]) is has_it


def test_a_window_gives_its_number(update):
    update(F("doc"))
    merged = JSONMergePatch({}, {"r": Window(RowNumber())})
    assert User.objects.annotate(x=merged).get().x == {"r": 1}


@pytest.mark.parametrize("null", [Value(None, JSON), getattr(models, "JSONNull", type(None))()])
def test_json_null_is_none(update, null):
    assert update(JSONMergePatch("doc", {"a": null})) == '{"l": [0]}'
    assert update(JSONMergePreserve("doc", {"a": null})) == '{"a": [1, null], "l": [0]}'
    assert update(JSONMergePatch("doc", null)) == "null"
    assert User.objects.filter(doc__isnull=False).exists()


@pytest.mark.parametrize(
    "moved",
    [
        KT("doc__a"),
        Upper(KT("doc__a")),
        Cast(KT("doc__a"), INTEGER),
        Cast(KT("doc__a"), INTEGER) + 1,
        Case(When(flag=True, then=F("doc__a")), default=Value("none")),
    ],
)
def test_a_rename_is_safe_to_run_twice(update, moved):
    rename = JSONMergePatch("doc", {"b": moved, "a": None})
    once = update(rename)
    assert (list(json.loads(once)), update(rename, times=2)) == (["b", "l"], once)


@pytest.mark.parametrize(
    "null",
    [
        F("name"),
        NullIf(KT("doc__a"), Value("")),
        Case(When(doc__x=1, then=Value("x"))),
        F("ratio") / 2,
    ],
)
def test_any_other_null_deletes(update, null):
    assert update(JSONMergePatch("doc", {"a": null}), doc={"a": ""}) == "{}"


def test_a_custom_subquery_that_finds_nothing_among_several_keys_deletes(update):
    keys = TWINS.annotate(t=Length(KT("doc__t"))).values("t")
    template = "(SELECT MAX(t) FROM (%(subquery)s) found WHERE t > 9)"
    nothing = Subquery(keys.union(keys, all=True), INTEGER, template=template)
    assert update(JSONMergePatch("doc", {"a": nothing}), doc={"a": 1}) == "{}"


def test_a_null_patch_makes_the_field_null(update):
    update(JSONMergePatch("doc", F("other")))
    assert User.objects.filter(doc__isnull=True).exists()


@pytest.mark.parametrize(
    "patch",
    [
        {"b": {"b": 2, "a": None}, "a": None},
        F("other"),
        Value('{"b": {"b": 2, "a": null}, "a": null}'),
    ],
)
def test_the_member_after_a_deleted_one_is_patched(update, patch):
    """Without our extra passes, MariaDB would overlook that member."""
    fields = {
        "doc": {"a": 1, "b": {"a": 1, "b": 1}},
        "other": {"b": {"b": 2, "a": None}, "a": None},
    }
    assert update(JSONMergePatch("doc", patch), **fields) == '{"b": {"b": 2}}'


def test_a_constant_patch_reaches_past_a_deleted_member_at_any_depth(update):
    doc, patch, expected = 1, 2, 2
    for _ in range(6):
        doc, patch, expected = {"a": 1, "b": doc}, {"b": patch, "a": None}, {"b": expected}
    assert update(JSONMergePatch("doc", patch), doc=doc) == json.dumps(expected)


def test_a_constant_expression_is_escaped_as_the_field_does(update):
    update(JSONMergePatch({}, {"v": Value("é")}))
    assert User.objects.filter(doc={"v": "é"}).exists()


def test_a_key_is_read_however_its_field_escapes_it(update):
    merged = JSONMergePatch({}, [F("doc__é"), F("other__é")])
    assert update(merged, doc={"é": 1}, other={"é": 2}) == "[1, 2]"


def test_a_json_object_escapes_a_name_as_the_field_does(update):
    update(JSONMergePatch({}, JSONObject(é=Value(1))))
    assert User.objects.filter(doc={"é": 1}).exists()


def test_a_key_with_a_quote_is_read_or_refused(update, connection):
    rename = JSONMergePatch("doc", {"b": KeyTransform('"', "doc"), '"': None})
    if connection.vendor == "sqlite" and connection.Database.sqlite_version_info < (3, 47):
        with pytest.raises(NotSupportedError, match="use a newer SQLite"):
            update(rename)
    else:
        assert update(rename, doc={'"': 1}) == '{"b": 1}'


@pytest.mark.parametrize("wrap", [Subquery, lambda rows: rows])
def test_a_key_in_a_sorted_union_is_read_or_refused(update, connection, wrap):
    keys = TWINS.annotate(t=F("doc__t")).values("t")
    merged = JSONMergePatch({}, {"v": wrap(keys.union(keys).order_by("t")[:1])})
    if connection.vendor == "sqlite":
        with pytest.raises(NotSupportedError, match="select the primary key"):
            update(merged)
    else:
        assert update(merged) == '{"v": true}'


@pytest.mark.parametrize("wrap", [dict, JSONObject, lambda **x: {"c": 1} | x])
def test_the_sql_grows_in_proportion(update, connection, wrap):
    patch, expected, sizes = F("doc__a"), 1, []
    for _ in range(8):
        patch = wrap(k=patch)
        query = User.objects.annotate(x=JSONMergePatch({}, patch)).values("x").query
        sizes.append(len(query.get_compiler(connection.alias).as_sql()[0]))
    assert sizes[7] - sizes[6] == sizes[2] - sizes[1]
    found = json.loads(update(JSONMergePatch({}, patch)))
    for _ in range(8):
        found = found["k"]
    assert found == expected


@pytest.mark.parametrize("merge", [JSONMergePatch, JSONMergePreserve])
def test_json_text_in_a_json_value_is_refused(update, merge):
    text = Value(json.dumps({"b": 2}), JSON)
    for patch in text, Coalesce("other", text), Cast(text, JSON):
        with pytest.raises(InvalidArgument, match="not JSON text"):
            update(merge("doc", patch))
    assert update(merge({}, {"v": text})) == json.dumps({"v": text.value})


@pytest.mark.parametrize("name", ["other", "doc__a"])
def test_a_string_that_names_a_field_warns(update, name):
    with pytest.warns(RuntimeWarning, match=rf'write F\("{name}"\)') as caught:
        assert update(JSONMergePatch("doc", name)) == f'"{name}"'
    assert len(caught) == 1


def test_a_string_that_names_an_annotation_warns():
    with pytest.warns(RuntimeWarning, match=r'write F\("extra"\)'):
        User.objects.annotate(extra=F("other")).annotate(x=JSONMergePatch("doc", "extra"))


def test_a_string_in_a_query_with_no_model(connection):
    """Django validates a constraint with such a query."""
    condition = Q(HasKey(JSONMergePatch({}, "text", {"a": 1}), "b"))
    assert not condition.check({}, using=connection.alias)


def test_other_strings_do_not_warn(update):
    with warnings.catch_warnings(action="error"):
        merged = JSONMergePreserve("doc__l", "text", Value("other", JSON), ["other"])
        assert update(merged) == '[0, "text", "other", "other"]'


@pytest.mark.parametrize(
    "arguments",
    [
        "'doc', {'k': None, 'r': [models.F('ratio')], 'é': models.F('doc__a')}",
        "'doc', 'other', models.Value('{}', models.JSONField())",
    ],
)
def test_a_migration_loads_and_is_written_as_it_was(arguments):
    expression = eval(f"JSONMergePatch({arguments})")
    written, _ = MigrationWriter.serialize(expression)
    assert written == f"sqlite_mergepatch.django.JSONMergePatch({arguments})"


def test_a_generated_field(connection):
    merged = JSONMergePatch("doc", {"é": F("doc__a"), "a": None, "r": [F("ratio")], "p": "5%"})
    with with_generated_field(connection, merged) as item:
        item.objects.create(id=1, doc={"a": True}, ratio=2.0)
        found = json.dumps(item.objects.get().full, sort_keys=True)
    assert found == json.dumps({"p": "5%", "r": [2.0], "é": True})


def test_a_generated_column_that_version_0_3_wrote_still_works(connect):
    db = connect()
    db.execute("""
        CREATE TABLE item (doc text, full text GENERATED ALWAYS AS (
            mergepatch_as_django_writes(JSON_MERGE_PATCH("doc", JSON_MERGE_PRESERVE('{}',
                CASE WHEN ("doc" -> '$."a"') IS NULL THEN '{}'
                ELSE JSON_OBJECT('é', JSON(("doc" -> '$."a"'))) END, '{"k": null}')), 1, 1, 1)
        ) STORED)
    """)
    db.execute("""INSERT INTO item (doc) VALUES ('{"a": true, "k": 1}')""")
    assert db.execute("SELECT full FROM item").fetchall() == [('{"a": true, "\\u00e9": true}',)]

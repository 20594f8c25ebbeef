"""json_merge_patch_with. The expected texts are part of the stored format."""

import json
from functools import reduce

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts, values
from json_models import dumps

from sqlite_mergepatch import InvalidArgument, TypeMismatch

KEEP, SKIP, PURGE = ({"nulls": value} for value in ("keep", "skip", "purge"))
APPEND, UNION, INDEX = ({"arrays": value} for value in ("append", "union", "index"))
BY_ID = {"arrays": "by_key", "key": "id"}
STRICT = {"strict_types": True}


def merge(options, *arguments):
    return sql("json_merge_patch_with", json.dumps(options), *arguments)


@pytest.mark.parametrize(
    ("options", "target", "patch", "expected"),
    [
        (KEEP, '{"a":1}', '{"a":null,"b":{"c":null}}', '{"a":null,"b":{"c":null}}'),
        (SKIP, '{"a":1}', '{"a":null,"b":{"c":null}}', '{"a":1,"b":{}}'),
        (SKIP, '{"a":1}', "null", "null"),
        (PURGE, "[1,2,3]", "[null,2]", "[2]"),
        (PURGE, '{"a":1,"b":[null]}', '{"a":null,"c":[null,[null]]}', '{"b":[null],"c":[[null]]}'),
        (PURGE | APPEND, "[null]", "[null,1]", "[null,1]"),
        (APPEND, '{"a":[1.10],"b":1}', '{"a":[1.10],"b":[2]}', '{"a":[1.10,1.10],"b":[2]}'),
        (APPEND, "[1]", "2", "2"),
        (UNION, "[1,1]", "[1.0,true,2,2]", "[1,1,true,2]"),
        (BY_ID, '[{"id":1,"a":1},{"id":1}]', '[{"id":2,"a":null},{"id":1.0,"a":null,"b":2}]',
         '[{"id":1,"b":2},{"id":1},{"id":2,"a":null}]'),
        (BY_ID, "[]", '[{"id":1,"a":1},{"id":1,"b":2}]', '[{"id":1,"a":1,"b":2}]'),
        (BY_ID, '[{"id":1,"a":[{"id":1}]}]', '[{"id":1,"a":[{"id":2}]}]',
         '[{"id":1,"a":[{"id":1},{"id":2}]}]'),
        (BY_ID, r'[{"i\u0064":1}]', '[{"id":2}]', r'[{"i\u0064":1},{"id":2}]'),
        (BY_ID, '[{"id":null}]', '[{"id":null,"a":1}]', '[{"id":null,"a":1}]'),
        (BY_ID, '[{"id":1}]', "[]", '[{"id":1}]'),
        (BY_ID, '[{"id":1},2]', '[{"id":3}]', '[{"id":3}]'),
        (BY_ID, '[{"id":1}]', '[{"id":1},{}]', '[{"id":1},{}]'),
        (INDEX, '[{"a":"b"},{"c":"d"}]', '{"1":{"e":"f"}}', '[{"a":"b"},{"c":"d","e":"f"}]'),
        (INDEX, '["a","b"]', '{"1":null}', '["a"]'),
        (INDEX, "[0,1,2]", '{"0":null,"2":"x","1":null,"9":null}', '["x"]'),
        (INDEX, "[0]", '{"4":4,"0":null,"2":2}', "[null,2,null,4]"),
        (INDEX, "[0]", "{}", "[0]"),
        (INDEX, "[0]", '{"0":1,"01":2}', '{"0":1,"01":2}'),
        (INDEX, "{}", '{"0":1}', '{"0":1}'),
        (INDEX, "[0]", "[1]", "[1]"),
        (INDEX | KEEP, "[0,1]", '{"0":null}', "[null,1]"),
        (INDEX | SKIP, "[0,1]", '{"0":null}', "[0,1]"),
        (INDEX | STRICT, "[0]", '{"0":1}', "[1]"),
        (STRICT, '{"a":1,"b":null,"c":true,"d":[]}', '{"a":2.5,"b":[],"c":false,"d":null,"e":1}',
         '{"a":2.5,"b":[],"c":false,"e":1}'),
        ({"strict_types": False}, "1", "[]", "[]"),
        # After SQL NULL
        (APPEND, None, "[1]", None),
        (APPEND, None, "1", "1"),
        (UNION, None, "[]", None),
        (BY_ID, None, '[{"id":1}]', None),
        (BY_ID, None, "[1]", "[1]"),
        (BY_ID | PURGE, None, '[null,{"id":1}]', None),
        (INDEX, None, "[1]", "[1]"),
        (PURGE, None, "[null]", "[]"),
        (STRICT, None, "1", None),
    ],
)  # fmt: skip
def test_results(options, target, patch, expected):
    assert merge(options, target, patch) == expected


@pytest.mark.parametrize(
    ("options", "target", "patch", "message"),
    [
        ({}, '{"a":{"b/c":1}}', '{"a":{"b/c":true}}', '"/a/b~1c" from number to boolean'),
        ({}, '{"a":[]}', '{"a":{}}', '"/a" from array to object'),
        ({}, "{}", "null", '"" from object to null'),
        (KEEP, '{"a":1}', '{"a":null}', '"/a" from number to null'),
        (INDEX, "[1]", '{"0":"1"}', '"/0" from number to string'),
        (BY_ID, '[{"id":1,"a":1}]', '[{"id":1,"a":[]}]', '"/0/a" from number to array'),
    ],
)
def test_strict_types(options, target, patch, message):
    with pytest.raises(TypeMismatch) as caught:
        merge(options | STRICT, target, patch)
    assert str(caught.value) == f"json_merge_patch_with: argument 3 changes {message}"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ('{"null":"keep"}', 'unknown option "null"; choose from nulls, arrays, key, strict_types'),
        ('{"nulls":"drop"}', "choose from delete, keep, skip, purge"),
        ('{"arrays":[]}', "choose from replace, append, union, by_key, index"),
        ('{"strict_types":1}', "choose from true, false"),
        ('{"arrays":"by_key"}', "together"),
        ('{"arrays":"by_key","key":1}', "together"),
        ('{"key":"id"}', "together"),
        ("[]", "must be an object of options"),
        (None, "must be an object of options"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(InvalidArgument, match=f"^json_merge_patch_with: argument 1 .*{message}"):
        sql("json_merge_patch_with", options, None, "{}")


@given(st.lists(texts | st.none() | st.just("null"), min_size=2, max_size=4))
def test_no_options_is_json_merge_patch(arguments):
    assert merge({}, *arguments) == sql("json_merge_patch", *arguments)


rows = st.lists(st.fixed_dictionaries({"id": st.sampled_from([1, 2, None]), "a": values}))


@given(
    st.sampled_from([{}, KEEP, SKIP, PURGE]),
    st.sampled_from([APPEND, UNION, INDEX, BY_ID]),
    st.lists((values | rows).map(dumps), min_size=3, max_size=5),
)
def test_many_arguments_fold_from_the_left(nulls, arrays, documents):
    expected = reduce(lambda a, b: merge(nulls | arrays, a, b), documents)
    assert merge(nulls | arrays, *documents) == expected

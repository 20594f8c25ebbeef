"""JSONB headers, at each size where they grow. SQLite's own `jsonb()` gives the right bytes.

Most tests call the C directly, since in SQL the general route would hide it if the C declined.
"""

from importlib.util import find_spec

import pytest
from calling import sql
from json_models import dumps
from platforms import require

from sqlite_mergepatch.engine.calls import MERGE_PATCH, MERGE_PRESERVE
from sqlite_mergepatch.engine.shapes import by_shape

pytestmark = pytest.mark.parametrize("size", [11, 12, 255, 256, 65_535, 65_536])

# The high half of a header's first byte, by the number of bytes of the size that follow it.
SIZE_CODES = {1: 0xC0, 2: 0xD0, 4: 0xE0, 8: 0xF0}
OBJECT = 12


@pytest.fixture(autouse=True)
def _has_the_c():
    require(find_spec("sqlite_mergepatch.engine._reader"), "The C")


def jsonb(text):
    return sql("jsonb", text)


def payload(blob):
    widths = {code: width for width, code in SIZE_CODES.items()}
    return blob[1 + widths.get(blob[0] & 0xF0, 0) :]


def element(element_type, contents, width):
    """Its header has the size in `width` bytes, even if fewer would do."""
    size = len(contents).to_bytes(width, "big")
    return bytes([SIZE_CODES[width] | element_type]) + size + contents


def sized(template, size):
    """The text, with a run of digits in place of `#` that gives its payload this size."""
    texts = (template.replace("#", "1" * length) for length in range(size, 0, -1))
    return next(text for text in texts if len(payload(jsonb(text))) == size)


def check(call, target, patch, expected):
    """A text among the arguments goes in as JSONB too. The result is asked for in both formats."""
    targets = [target, memoryview(jsonb(target))] if isinstance(target, str) else [target]
    for as_jsonb, wanted in (False, expected.encode()), (True, jsonb(expected)):
        merge = by_shape(call, as_jsonb)
        for first in targets:
            for second in patch, memoryview(jsonb(patch)):
                assert merge(first, second) == wanted


each_kind = pytest.mark.parametrize(
    "template",
    ['"#"', '"é#"', r'"\n#"', "#", "0.#", '["#",null]', '{"k":"#","n":null}'],
    ids=["string", "not ASCII", "escape", "integer", "float", "array", "object"],
)


@each_kind
def test_a_value_that_is_copied(size, template):
    value = sized(template, size)
    check(MERGE_PATCH, f'{{"a":{value}}}', '{"b":1}', f'{{"a":{value},"b":1}}')
    check(MERGE_PRESERVE, '{"b":1}', f'{{"a":{value}}}', f'{{"b":1,"a":{value}}}')


def test_an_object_that_the_merge_builds(size):
    merged = sized('{"k":"#","n":1}', size)
    target = merged.replace('"n":1', '"x":0')
    check(MERGE_PATCH, target, '{"x":null,"n":1}', merged)
    check(MERGE_PATCH, f'{{"a":{target}}}', '{"a":{"x":null,"n":1}}', f'{{"a":{merged}}}')


def test_an_array_that_the_merge_builds(size):
    merged = sized('["#",2]', size)
    for target in merged.replace(",2", ""), merged[1:-3]:
        check(MERGE_PRESERVE, f'{{"a":{target}}}', '{"a":[2]}', f'{{"a":{merged}}}')


def test_a_key_that_loses_its_escape(size):
    key = "a" * size
    target = dumps({"long enough for the key": key * 16})
    check(MERGE_PATCH, target, rf'{{"\u0061{key[1:]}":1}}', f'{target[:-1]},"{key}":1}}')


@each_kind
def test_a_padded_header_is_shortened(size, template):
    value = sized(template, size)
    blob = jsonb(value)
    for width in SIZE_CODES:
        if size < 256**width:
            padded = element(blob[0] & 0x0F, payload(blob), width)
            target = memoryview(element(OBJECT, jsonb('"a"') + padded, 4))
            check(MERGE_PATCH, target, '{"b":1}', f'{{"a":{value},"b":1}}')


@pytest.mark.parametrize("template", ['["#",2]', '{"k":"#","n":2}'], ids=["array", "object"])
def test_a_container_that_shrinks_with_a_header_inside_it(size, template):
    value = sized(template, size)
    blob, last = jsonb(value), jsonb("2")
    contents = payload(blob).removesuffix(last) + element(last[0] & 0x0F, b"2", 8)
    width = next(width for width in SIZE_CODES if len(contents) < 256**width)
    target = element(OBJECT, jsonb('"a"') + element(blob[0] & 0x0F, contents, width), 4)
    check(MERGE_PATCH, memoryview(target), '{"b":1}', f'{{"a":{value},"b":1}}')


@each_kind
def test_the_sql_functions_give_the_same_bytes(size, template):
    target = f'{{"a":{sized(template, size)}}}'
    for name in "jsonb_merge_patch", "jsonb_merge_preserve":
        for argument in target, jsonb(target):
            assert sql(name, argument, '{"b":1}') == jsonb(f'{target[:-1]},"b":1}}')

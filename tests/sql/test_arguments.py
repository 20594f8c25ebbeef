"""How each kind of SQL value is read, and the error that each bad one gives."""

import apsw
import pytest
from calling import sql
from json_cases import nested
from platforms import native_only

from sqlite_mergepatch import Error, InvalidArgument, InvalidJSON, LimitExceeded


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (42, "42"),
        (-(2**63), "-9223372036854775808"),
        (0.1 + 0.2, "0.30000000000000004"),
        (1.0, "1.0"),
        (1e100, "1e+100"),
        (float("inf"), "9e999"),
        (float("-inf"), "-9e999"),
        ("\ufeff[1, 2]", "[1,2]"),
        (b"[1,23]", "[1,23]"),  # Its first byte is also the JSONB header of an array this long.
    ],
)
def test_values(value, expected):
    assert sql("json_merge_patch", "{}", value) == expected


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
def test_text_in_a_blob(mark, encoding):
    blob = (mark + '{"é": "😀"}\r\n').encode(encoding)
    assert sql("json_merge_patch", blob, blob) == '{"é":"😀"}'


@pytest.mark.parametrize(
    "text", ["null", "0", '""', "[]", r'["\ud83d",1.10,"\u00e9"]', "[0x10,.5,'x',{a:Infinity}]"]
)
def test_jsonb_reads_as_json_would_give_it(text):
    blob = sql("jsonb", text)
    assert sql("json_merge_patch", "{}", blob) == sql("json", blob)


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        ('{"a":1,}', "trailing comma at position 7 (it is JSON5: wrap it in json())"),
        ("{a:1}", "expected '\"' at position 1 (it is JSON5: wrap it in json())"),
        (b"[1,]", "trailing comma at position 3 (it is JSON5: wrap it in json())"),
        ("NaN", "invalid character at position 0 (it is JSON5: wrap it in json())"),
        ("", "empty text at position 0"),
        (b"", "empty text at position 0"),
        ("{", "unexpected end of text at position 1"),
        ("[1] x", "trailing characters at position 4"),
        ("[1]\0", "trailing characters at position 3"),
        ("[1 2]", "expected ',' or ']' at position 3"),
        ('\ufeff["😀é",   ?]', "invalid character at position 10"),
        (r'["\ud83d", ?]', "invalid character at position 11"),
        (b'"\xe9"', "its encoding is not UTF-8, UTF-16 or UTF-32 (byte 0xe9 at offset 1); "
         "save it as UTF-8"),
        (b"\x17\xff", "it is damaged JSONB"),
    ],
)  # fmt: skip
def test_messages(value, cause):
    with pytest.raises(InvalidJSON) as caught:
        sql("json_merge_patch", None, value, "1")
    assert str(caught.value) == f"json_merge_patch: argument 2 is not valid JSON: {cause}"
    assert caught.value.argument == 2


@pytest.mark.parametrize("size", [1, 12, 130, 300, 70_000])
@pytest.mark.parametrize("shape", ['{"a":"%s"}', '["%s",1]', '{"é":["%s"]}'])
def test_damaged_jsonb_is_not_told_to_change_its_encoding(size, shape):
    whole = sql("jsonb", shape % ("x" * size))
    for blob in whole[:-1], whole + b"\x13":
        with pytest.raises(InvalidJSON, match="the BLOB is neither valid JSONB nor text"):
            sql("json_merge_patch", blob, "{}")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize("encoding", [None, "utf-8", "utf-16-le", "utf-32-be"])
@pytest.mark.parametrize("start", ["[", '["é😀",', '{"a": [1,\r\n'])
def test_a_position_counts_characters_of_the_text(mark, encoding, start):
    text = mark + start + "?]"
    with pytest.raises(InvalidJSON) as caught:
        sql("json_merge_patch", "{}", text.encode(encoding) if encoding else text)
    # In TEXT the mark is a character, as substr() counts it. In a BLOB it belongs to the encoding.
    assert caught.value.position == len(start if encoding else mark + start)
    assert str(caught.value).endswith(f" at position {caught.value.position}")


@pytest.mark.parametrize("mark", ["", "\ufeff"])
@pytest.mark.parametrize(
    ("encoding", "fault"),
    [("utf-8", b"\xff"), ("utf-16-le", b"\x00\xdc"), ("utf-32-be", b"\xff\xff\xff\xff")],
)
def test_the_position_of_a_bad_byte_leaves_out_the_mark(mark, encoding, fault):
    blob = (mark + '["é😀').encode(encoding) + fault + '"]'.encode(encoding)
    with pytest.raises(InvalidJSON, match="its encoding is not") as caught:
        sql("json_merge_patch", "{}", blob)
    assert caught.value.position == 4


@native_only
@pytest.mark.parametrize("call", ["json_merge_patch({}, 1)", "json_group_merge_patch({})"])
@pytest.mark.parametrize("text", [b"{a:'\xe9'}", b'["\xff",]', b'"\xff"'])
def test_json_is_not_offered_as_the_cure_for_text_that_is_not_unicode(db, call, text):
    with pytest.raises(InvalidJSON, match="not valid UTF-8") as caught:
        db.execute("SELECT " + call.format("CAST(? AS TEXT)"), (text,))
    assert "JSON5" not in str(caught.value)


@pytest.mark.parametrize("function", ["json_merge_patch", "json_merge_preserve"])
@pytest.mark.parametrize("fault", ["[1,]", "01", "tru", r'"\x"', '"\x01"', r'"\ud8"', "Infinity"])
@pytest.mark.parametrize("patch", ['{"b":1}', '{"a":null}', "1", None])
def test_a_fault_is_found_where_the_patch_does_not_reach(function, fault, patch):
    with pytest.raises(InvalidJSON, match=f"^{function}: argument 1 "):
        sql(function, '{"a":{"deep":[' + fault + "]}}", patch)


def test_a_message_does_not_quote_the_document():
    with pytest.raises(InvalidJSON) as caught:
        sql("json_merge_patch", '{"secret":"' + "x" * 1000, "{}")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize("arguments", [(), ("{}",)])
def test_too_few_arguments(arguments):
    with pytest.raises(InvalidArgument, match="json_merge_patch: takes at least 2 arguments"):
        sql("json_merge_patch", *arguments)


@pytest.mark.parametrize("base", [Error, apsw.Error, ValueError])
def test_every_base_class_catches(base):
    with pytest.raises(base):
        sql("json_merge_patch", "{", "{}")


def test_jsonb_too_deep_for_sqlite():
    blob = b"\x0b"
    for _ in range(1001):
        blob = b"\xdb" + len(blob).to_bytes(2) + blob
    with pytest.raises(LimitExceeded, match="depth"):
        sql("json_merge_patch", blob, "{}")


def test_depth_that_is_not_entered_is_copied():
    assert sql("json_merge_patch", nested(400), "{}") == nested(400)

"""mergepatch_as_django_writes. Generated columns store its results, so they must never change."""

import json
import re

import pytest
from calling import sql
from hypothesis import given
from hypothesis import strategies as st
from json_cases import texts

from sqlite_mergepatch import InvalidArgument


def token_by_token(text, in_ascii, after_comma, after_colon):
    def respelt(token):
        spaces = {",": after_comma, ":": after_colon}
        if token[0] in spaces:
            return token[0] + " " * spaces[token[0]]
        return json.dumps(json.loads(token[0]), ensure_ascii=in_ascii)

    result = re.sub(r'"(?:[^"\\]|\\.)*"|[,:]', respelt, text)
    return result.encode(errors="backslashreplace").decode()


PIECES = r"a , : é 😀 / \/ \\ \" \n u0041 \u0041 \u000a \u001f \u001F \u007f \u00e9 \u00E9 \u0022"
pieces = st.sampled_from([*PIECES.split(), "\x7f", r"\ud83d", r"\uDE00", r"\u005c", r"\u304A"])
strings = st.lists(pieces, max_size=4).map("".join).map('{{"k":[1.10,"{}"]}}'.format)
flags = st.integers(0, 1)


@given(strings | texts, flags, flags, flags)
def test_it_spells_each_token_as_json_dumps_does(text, in_ascii, after_comma, after_colon):
    arguments = text, in_ascii, after_comma, after_colon
    assert sql("mergepatch_as_django_writes", *arguments) == token_by_token(*arguments)


@pytest.mark.parametrize("piece", [*PIECES.split(), "\x7f", r"\u304A", r"\u30A4", r"\uA000"])
@pytest.mark.parametrize("in_ascii", [0, 1])
def test_a_text_with_only_one_thing_to_respell(piece, in_ascii):
    arguments = f'"{piece}"', in_ascii, 0, 0
    assert sql("mergepatch_as_django_writes", *arguments) == token_by_token(*arguments)


def test_every_connection_has_it(connect):
    query = "SELECT mergepatch_as_django_writes(column1, 1, 1, 1) FROM (VALUES (?), (NULL))"
    rows = connect().execute(query, ['{"é":[1.10,{}]}']).fetchall()
    assert rows == [(r'{"\u00e9": [1.10, {}]}',), (None,)]


@pytest.mark.parametrize("arguments", [("{}",), ("{}", 1, None, 1)])
def test_wrong_arguments(arguments):
    with pytest.raises(InvalidArgument, match="three integers"):
        sql("mergepatch_as_django_writes", *arguments)

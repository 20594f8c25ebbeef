"""Valid, unusual and damaged text and JSONB, and what each copy of the package makes of them."""

import json
import sys
from contextlib import contextmanager
from functools import cache

import apsw
from calling import sql
from json_cases import nested
from without_c import package_without_c

import sqlite_mergepatch

KEYS = ["a", "b", "c", "", "é", "a b", "\x7f", "k" * 8, "k" * 9, "k" * 12, "long " * 60]
ODD_KEYS = [r"\u0061", r"\u00e9", r"a\"b", r"\\", r"\/", r"\n", r"\ud83d", r"\u0000"]
KEYS += ["/", "€😀"]
ODD_KEYS += [r"\u20AC\ud83d\uDE00", r"€\ud83d\ude00", r"\u007f", r"a\u0020b", r"\u0022", r"\u005c"]
ODD_KEYS += [r"\ud83d\u0061", r"\ude00\ude00", r"\ud83d\n", r"\u006b" * 12, r"\u0080\u07ff\u0800"]
NUMBERS = ["0", "-0", "7", "-12", "1.10", "1E+400", "2e-3", "0.5E7", "12345678", "1" * 17 + ".25"]
# Among them are the first and last character of each length in UTF-8.
CHARACTERS = [*"x ,:}]\x7f\x80\u07ff\u0800\ud7ff\ue000\uffff\U00010000\U0010ffff", "plain text"]
CHARACTERS += [r"\"", r"\\", r"\/", r"\b\f\n\r\t", r"\u00E9", r"\ud83d\ude00", r"\udc00"]
# These are the invalid neighbours of those characters.
NOT_UTF8 = "80 c1bf c2 e09fbf e180 eda080 edbfbf f08fbfbf f18080 f4908080 f5808080 ff e1c080"
NOT_UTF8 = [bytes.fromhex(digits) for digits in NOT_UTF8.split()]
DAMAGE = [*NOT_UTF8, *(bytes([byte]) for byte in b'"\\,:{}[]0-+.eEu \t\n\x0b\x00\x1f')]
DAMAGE += [b"\\u12", b"\\x41", b"nul", b"True", b"NaN", b"//", b"\xef\xbb\xbf"]

CALLS = ["json_merge_patch"] * 3 + ["jsonb_merge_patch"] * 3
CALLS += ["json_merge_preserve", "jsonb_merge_preserve", "json_diff"]


def new_text(chance, depth, oddness, spaces):
    def spaced(token):
        return chance.choice(spaces) + token + chance.choice(spaces)

    def inner():
        return new_text(chance, depth - 1, oddness, spaces)

    roll = chance.random()
    if depth > 0 and roll < 0.55 + 0.13 * depth:
        keys = chance.sample(KEYS, chance.randint(0, 5))
        if chance.random() < 0.02:
            keys += map(str, range(chance.choice([63, 64, 65, 300])))
        if chance.random() < oddness:
            keys.insert(chance.randint(0, len(keys)), chance.choice(ODD_KEYS + keys * 3))
        members = [spaced(f'"{key}"') + ":" + ("1" if key.isdigit() else inner()) for key in keys]
        return spaced("{" + spaced(",".join(members)) + "}")
    if depth > 0 and roll < 0.97:
        return spaced("[" + spaced(",".join(inner() for _ in range(chance.randint(0, 3)))) + "]")
    if chance.random() < oddness / 20:
        levels = chance.choice([252, 254, 255, 256, 257, 300])
        return nested(levels) if chance.random() < 0.5 else nested(levels, "", "[", "]")
    string = "".join(chance.choices(CHARACTERS, k=chance.randint(0, 4)))
    if chance.random() < 0.02:  # At these sizes a JSONB header grows, or a slice becomes a view.
        string += "x" * (chance.choice([11, 255, 16_384, 65_535]) + chance.randint(-9, 2))
    scalars = [
        "null",
        "null",
        "true",
        "false",
        chance.choice(NUMBERS),
        f'"{string}"',
        f'"{string}"',
    ]
    return spaced(chance.choice(scalars))


def new_jsonb(chance, text):
    """SQLite's jsonb() is the usual maker. The others choose other types and longer headers."""
    blob, roll = sql("jsonb", text), chance.random()
    if roll < 0.1:
        return sql(
            "jsonb_set", blob, f'$."{chance.choice("abz")}"', chance.choice(["x", 'é"', 1.5])
        )
    if 0.3 <= roll < 0.4 and text.count("[") + text.count("{") < 200:
        return _set_anywhere(chance, blob)
    if 0.4 <= roll < 0.5 and text.count("[") + text.count("{") < 200:
        return _untidy(chance, blob)
    if roll < 0.15:
        return sql("jsonb_set", blob, "$.a", sql("jsonb", chance.choice(["0x1F", ".5", r"'\x41'"])))
    if roll < 0.25 and "\\ud" not in text and text.count("[") + text.count("{") < 200:
        return apsw.jsonb_encode(json.loads(text))
    if roll < 0.3 and blob[0] >> 4 < 12:
        return bytes([0xC0 | blob[0] & 15, blob[0] >> 4]) + blob[1:]
    return blob


def _set_anywhere(chance, blob):
    """jsonb_set stores strings raw, and pads the header of a value that is a little shorter."""
    query = "SELECT CAST(fullkey AS BLOB) FROM json_tree(?)"
    paths = _connection(sqlite_mergepatch).execute(query, [blob])
    places = [path.decode(errors="replace") for (path,) in paths]
    for _ in range(chance.randint(1, 3)):
        value = chance.choice(["x" * chance.randrange(14), "é'\x7f", "a\nb", "\\n", 7, 2.5, None])
        blob = sql("jsonb_set", blob, chance.choice(places), value)
    return blob


def _untidy(chance, jsonb):
    """The same elements, with headers of any length and strings of any type."""
    result = b""
    while jsonb:
        code, jsonb_type = divmod(jsonb[0], 16)
        start = 1 if code < 12 else 1 + 2 ** (code - 12)
        end = start + (code if code < 12 else int.from_bytes(jsonb[1:start]))
        payload, jsonb = jsonb[start:end], jsonb[end:]
        if jsonb_type in (11, 12):
            payload = _untidy(chance, payload)
        if jsonb_type in (7, 8) and chance.random() < 0.2:
            jsonb_type = chance.choice([7, 8, 9, 10, 10, 10])
        fitting = [0] * (len(payload) < 12) + [n for n in (1, 2, 4, 8) if len(payload) < 256**n]
        extra = chance.choice(fitting) if chance.random() < 0.15 else fitting[0]
        code = 11 + extra.bit_length() if extra else len(payload)
        size = len(payload).to_bytes(extra) if extra else b""
        result += bytes([code << 4 | jsonb_type]) + size + payload
    return result


def damaged(chance, data, is_jsonb):
    at = chance.randint(0, len(data))
    # Mostly we keep the length of JSONB, or its first header would give every fault away.
    piece = bytes([chance.randrange(256)]) if is_jsonb else chance.choice(DAMAGE)
    removed = 1 if is_jsonb and chance.random() < 0.8 else chance.choice([0, 1, 2, len(data)])
    return data[:at] + (piece if chance.random() < 0.85 else b"") + data[at + removed :]


def new_argument(chance, jsonb_share):
    """An SQL expression, and the bytes that it takes."""
    spaces = chance.choice([[""], [""], ["", "", " "], ["", "\r\n\t  "]])
    text = new_text(chance, chance.randint(1, 3), chance.choice([0, 0, 0, 0.3]), spaces)
    is_jsonb = chance.random() < jsonb_share
    data = new_jsonb(chance, text) if is_jsonb else text.encode()
    if chance.random() < 0.15:
        data = damaged(chance, data, is_jsonb)
    elif chance.random() < 0.02:
        data = b"\xef\xbb\xbf" + data
    return "?" if is_jsonb or chance.random() < 0.03 else "CAST(? AS TEXT)", data


def new_call(chance):
    name = chance.choice(CALLS)
    more = 1 if name == "json_diff" else chance.choice([1, 1, 1, 2, 3])
    arguments = [new_argument(chance, 0.85 if name.startswith("jsonb") else 0.1)]
    arguments += [new_argument(chance, 0.1) for _ in range(more)]
    marks, values = zip(*arguments, strict=True)
    return f"{name}({', '.join(marks)})", values


# One of each kind that a skeleton tells apart, and some that it does not.
VALUES = [
    "null",
    "1",
    '"s"',
    "true",
    "[]",
    "[ ]",
    "[null]",
    "[1,[2]]",
    "{}",
    '{"a":null}',
    '{"b":{}}',
]


def similar_calls(chance):
    """Calls of one function whose arguments differ only in a value or two, and so often hit."""

    def new_form(depth):
        keys = chance.sample("abc", chance.randint(0, 3))
        members = [new_form(depth - 1) if depth and chance.random() < 0.4 else "%s" for _ in keys]
        keys = [key if chance.random() < 0.9 else rf"\u{ord(key):04x}" for key in keys]
        return "{" + ",".join(map('"{}":{}'.format, keys, members)) + "}"

    name = chance.choice([name for name in CALLS if "merge" in name])
    forms = [new_form(2) for _ in range(chance.choice([2, 2, 3, 4]))]
    values = [chance.choices(VALUES, k=form.count("%s")) for form in forms]
    for _ in range(12):
        if changing := chance.choice(values):
            changing[chance.randrange(len(changing))] = chance.choice(VALUES)
        texts = [form % tuple(filling) for form, filling in zip(forms, values, strict=True)]
        arguments = [sql("jsonb", text) if chance.random() < 0.3 else text for text in texts]
        yield f"{name}({', '.join('?' * len(texts))})", arguments


def new_shape(number):
    """A target and a patch whose shape no other number has."""
    names = [f"k{at}" for at in range(14)]
    target = {name: [number] if number >> at & 1 else number for at, name in enumerate(names)}
    return target, dict.fromkeys(names, "new")


@contextmanager
def on_each_miss(package, action):
    """Run other code while the C waits for Python's answer, as a signal handler could."""
    file = sys.modules[f"{package.__name__}.engine.shapes"].__file__

    def trace(frame, event, _):
        if frame.f_code.co_name == "merge_skeletons" and frame.f_code.co_filename == file:
            action()

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        yield
    finally:
        sys.settrace(before)


def evict(name, chance):
    """Fill the cache of one function, with a few shapes that are large."""
    for _ in range(3):
        wide = dict.fromkeys(map(str, range(chance.randrange(9_000, 12_000))), 0)
        assert outcome(sqlite_mergepatch, f"length({name}('{{}}', ?))", [json.dumps(wide)]) > 1


@cache
def _connection(package):
    package.register(db := apsw.Connection(":memory:"))
    return db


def outcome(package, call, values):
    try:
        return _connection(package).execute(f"SELECT {call}", values).get
    except package.Error as error:
        return type(error).__name__, str(error), getattr(error, "position", None)
    except UnicodeDecodeError as error:  # On the portable path, the driver refuses such TEXT.
        return "UnicodeDecodeError", str(error), None


def compare(call, values):
    """Check that the C changes nothing, and return the result or the error."""
    found = outcome(sqlite_mergepatch, call, values)
    assert found == outcome(package_without_c(), call, values), (call, values)
    return found

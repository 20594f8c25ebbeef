"""Seeds, generated JSON, and the forms in which a file can be saved."""

import os
import random

from hypothesis import strategies as st


def seeds(count):
    """The seeds of an oracle's cases. MERGEPATCH_ORACLE_SCALE=100 gives a hundred times as many."""
    return range(count * int(os.environ.get("MERGEPATCH_ORACLE_SCALE", "1")))


def nested(depth, leaf="1", opening='{"a":', closing="}"):
    return opening * depth + leaf + closing * depth


def generated(build):
    """A strategy for `build(chance, depth)`, where `chance` is a seeded Random.

    Hypothesis's own recursive strategies are much slower than the code under test, so we use a
    seed. Hypothesis can still shrink a failure, by making it shallower.
    """
    return st.builds(
        lambda seed, depth: build(random.Random(seed), depth),
        st.integers(0, 2**32),
        st.integers(1, 4),
    )


# Few keys, so that two documents share some.
KEYS = ["a", "b", "c", "", "é", "a b", "a/b", "~0", "0", "1"]
SCALARS = [None, True, False, 0, 1, 1.0, -2.5, 2**53 + 1, "", "x", "a, é\n"]
_SPELLINGS = ["null", "true", "1.10", "-0", "1E+400", "1", r'"\u00e9\/"', r'"\ud83d"', r'"\\ \" ]"']


def _value(chance, depth):
    if depth == 0 or chance.random() < 0.25:
        return chance.choice(SCALARS)
    items = {key: _value(chance, depth - 1) for key in chance.sample(KEYS, chance.randint(0, 4))}
    return items if chance.random() < 0.7 else list(items.values())


def _text(chance, depth):
    def item():
        before, after = chance.choices(["", "", "", " ", "\n\t"], k=2)
        is_leaf = depth == 1 or chance.random() < 0.5
        return before + (chance.choice(_SPELLINGS) if is_leaf else _text(chance, depth - 1)) + after

    if chance.random() < 0.35:
        return "[" + ",".join(item() for _ in range(chance.randint(0, 3))) + "]"
    keys = chance.sample(KEYS, chance.randint(0, 4))
    return "{" + ",".join(f'"{key}":{item()}' for key in keys) + "}"


values = generated(_value)
# An object or array with odd spellings and spacing, but no duplicate or escaped keys.
texts = generated(_text)


def saved_forms(text):
    """A file's text as editors and Windows save it."""
    windows = text.replace("\n", "\r\n")
    return {
        "clean": text.encode(),
        "no final newline": text.rstrip().encode(),
        "byte-order mark": text.encode("utf-8-sig"),
        "CRLF": windows.encode(),
        "UTF-16": windows.encode("utf-16"),
        "UTF-16 without a mark": text.encode("utf-16-be"),
    }

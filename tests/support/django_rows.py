"""Generated rows for the Django oracle. Some keys always hold one type, or null, or are missing."""

from datetime import UTC, date, datetime, time, timedelta
from decimal import Decimal
from uuid import UUID

KEYS = ["a", "b", "é", "%s'", "0", "2024"]
SCALARS = [None, True, False, 0, 2**53 + 1, 2.0, 0.1 + 0.2]
SCALARS += ["", "true", "null", "12", 'é"%s\\😀', "a, b, c"]

# In the order in which Greatest and the like put them.
ORDERED = [-10, -9.5, -9, 0, 0.5, 9, 10, 2**53, 2**53 + 1]
ORDERED += ["", "10", "9", "a", "a b", "true", "é", False, True]

TYPED_KEYS = {
    "n": [0, -7, 3, 120],
    "7": [7, 2],
    "f": [0.1, -2.25, 2.0],
    "big": [2**53 + 1, -(2**60) - 1, 9, 10],
    "t": [' a"é😀\\ ', "ab", "true", "12", "[1]", ""],
    "c": [True, False, "12", "0", 12, 2.0],
    "v": ORDERED,
    "w": ORDERED,
    "seen": ["2030-01-02T03:04:06Z", "2030-01-02T05:04:04.500+02:00", "2030-01-01T23:00:00-05:30"],
}
TYPED_KEYS["cost"] = ["1.50", "0.125", "-12345678.01", 1.006, 3]
TYPED_KEYS["seen"] += ["2030-01-02T03:04:05Z", "2030-01-02T03:04:05.678901Z"]

COLUMNS = {
    "flag": [True, False],
    "count": [0, 1, 2],
    "ratio": [2.0, 0.1 + 0.2],
    "name": ["[1]", "é", "1"],
    "created": [datetime(2030, 1, 2, 3, 4, 5, micro, UTC) for micro in (0, 1, 678901)],
    "day": [date(2030, 1, 2)],
    "hour": [time(3, 4), time(23, 4, 5, 999999)],
    "took": [timedelta(0), timedelta(400, 3723, 4), timedelta(seconds=-1.5)],
    "uid": [UUID(int=0xABCDEF), UUID(int=2**128 - 1)],
    "price": [Decimal("1.50"), Decimal("-12345678.00"), Decimal("0.07")],
}


def document(chance, depth):
    if depth == 0 or chance.random() < 0.4:
        return chance.choice([*SCALARS, ['{"x":1}']])
    items = {key: document(chance, depth - 1) for key in chance.sample(KEYS, chance.randint(0, 3))}
    return items if chance.random() < 0.7 else list(items.values())


def _typed(chance):
    found = {key: chance.choice(values) for key, values in TYPED_KEYS.items()}
    found = {key: x if chance.random() < 0.93 else None for key, x in found.items()}
    # Lookups keep Django's rules, and those for JSON null differ from one database to the next.
    return _most_of(
        chance, found | {"2030": chance.choice([1, 5]), "ü": chance.choice(["x", "yz"])}
    )


def _stored(chance):
    members = {key: document(chance, 2) for key in KEYS}
    lists = {"l": [document(chance, 1)], "m": [_typed(chance) for _ in range(chance.randint(1, 2))]}
    return _most_of(chance, members | lists | {"o": {"42": _typed(chance)}}) | _typed(chance)


def _most_of(chance, members):
    return {key: value for key, value in members.items() if chance.random() < 0.9}


def row(chance, number):
    columns = {name: chance.choice(values) for name, values in COLUMNS.items()}
    documents = {"data": _stored(chance), "other": _stored(chance)}
    return {"pk": number} | _most_of(chance, columns | documents)

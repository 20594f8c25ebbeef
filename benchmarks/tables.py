"""The six tables: real documents from a folder, or seeded rows of about the same shapes."""

import json
import random
from dataclasses import dataclass
from pathlib import Path

# Each table is repeated up to about this size, so that one query takes some milliseconds.
TABLE_BYTES = 2_000_000

MILLION_ROWS = """
    CREATE TABLE t AS WITH n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n LIMIT 1000000)
    SELECT json_object('id', i, 'theme', 'light', 'notify', json_object('push', 0)) AS doc FROM n
"""


@dataclass
class Table:
    name: str
    rows: list[str]
    patch: dict
    operations: list[dict]


def dumps(value) -> str:
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False)


def load(folder: Path | None) -> list[Table]:
    documents = {"settings": _settings(), **(_real(folder) if folder else _generated())}
    tables = []
    for name, (patch, pointer) in _EDITS.items():
        rows = [dumps(document) for document in documents[name]]
        rows *= max(1, round(TABLE_BYTES / sum(map(len, rows))))
        [deleted] = [key for key, value in patch.items() if value is None]
        operations = [
            {"op": "replace", "path": pointer, "value": "edited"},
            {"op": "remove", "path": f"/{deleted}"},
            {"op": "add", "path": "/reviewed", "value": True},
        ]
        tables.append(Table(name, rows, patch, operations))
    return tables


# A merge patch that reaches one level down, and the value that the RFC 6902 edit replaces.
_EDITS = {
    "settings": ({"theme": "dark", "beta": None, "notify": {"push": True}}, "/notify/digest"),
    "plugins": ({"version": "2.0", "sha1": None, "audit": {"ok": True}}, "/version"),
    "events": ({"seen": True, "public": None, "actor": {"login": "x"}}, "/actor/login"),
    "statuses": ({"lang": "en", "geo": None, "user": {"verified": True}}, "/user/name"),
    "catalog": ({"v": 2, "blockNames": None, "venueNames": {"X": "x"}}, "/performances/100/name"),
    "map": ({"v": 2, "type": None, "crs": {"name": "x"}}, "/features/0/properties/name"),
}


def _settings() -> list[dict]:
    notify = {"email": True, "push": False, "digest": "weekly"}
    common = {"theme": "light", "lang": "en", "beta": True, "notify": notify, "tags": ["a", "b"]}
    return [{"id": number, **common} for number in range(1_000)]


def _real(folder: Path) -> dict[str, list]:
    def document(name):
        return json.loads((folder / f"{name}.json").read_bytes())

    return {
        "plugins": list(document("update-center")["plugins"].values()),
        "events": document("github_events"),
        "statuses": document("twitter")["statuses"],
        "catalog": [document("citm_catalog")],
        "map": [document("canada")],
    }


def _generated() -> dict[str, list]:
    generator = random.Random(0)

    def words(count, letters="abcdefghijklmnop"):
        return " ".join("".join(generator.choices(letters, k=6)) for _ in range(count))

    def record(width, **fixed):
        makers = [lambda: words(1), lambda: words(5), lambda: generator.randrange(10**9)]
        return {f"field_{index}": makers[index % 3]() for index in range(width)} | fixed

    def point():
        return [generator.uniform(-140, -50), generator.uniform(40, 80)]

    def status():
        text = words(10, "あいうえおかきくけこ")
        return record(20, text=text, geo=None, user=record(40, name=words(2)), quoted=record(60))

    shows = [record(5, name=words(3), prices=[record(3) for _ in range(15)]) for _ in range(250)]
    rings = [[point() for _ in range(110)] for _ in range(500)]
    return {
        "plugins": [record(14, version="1.0", sha1=words(4), about=words(30)) for _ in range(600)],
        "events": [
            record(4, public=True, actor=record(8, login="a"), payload=record(40))
            for _ in range(30)
        ],
        "statuses": [status() for _ in range(100)],
        "catalog": [{"blockNames": {}, "performances": shows, "venueNames": {"A": "Théâtre"}}],
        "map": [{"type": "Map", "features": [{"properties": {"name": "A"}, "rings": rings}]}],
    }

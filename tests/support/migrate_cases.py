"""Generated tables, and jobs for `migrate` to do on them."""

import json
from contextlib import closing
from dataclasses import dataclass, field

import apsw
from calling import sql
from json_models import dumps

KEYS = ["m", "x", "w", "l", "theme", "é"]
SCALARS = [None, True, 2, 30, 0.5, "dark", "é, ü: 😀"]

# SQLite raises on a dirty row, so the schemas read a document through this.
DOC = "iif(json_valid(doc, 9), doc, '{}')"

TRIGGER = "CREATE TRIGGER {} UPDATE OF doc ON t {} BEGIN {}; END"
EXTRAS = {
    "django": "CREATE TABLE django_migrations (id)",
    "index": "CREATE INDEX by_kind ON t (kind)",
    "computed": f"CREATE INDEX by_theme ON t ({DOC} ->> 'theme')",
    "unique": f"CREATE UNIQUE INDEX by_u ON t ({DOC} ->> 'u')",
    "log once": TRIGGER.format("notes AFTER", "", "INSERT OR IGNORE INTO owner VALUES (1)"),
    "log": TRIGGER.format("logs AFTER", "", "INSERT INTO log VALUES (new.id)"),
    "skip": TRIGGER.format("skips BEFORE", "WHEN old.id = 2", "SELECT RAISE(IGNORE)"),
    "edit": TRIGGER.format(
        "edits AFTER", "WHEN old.id = 1", """UPDATE t SET doc = '{"seen":1}' WHERE id = 3"""
    ),
    "cascade": TRIGGER.format("moves AFTER", "", "UPDATE parent SET id = id + 1"),
    "delete": TRIGGER.format("deletes AFTER", "", "DELETE FROM owner WHERE id = new.id"),
    "references": f"ALTER TABLE t ADD ref ANY AS ({DOC} ->> 'w') REFERENCES weights",
    "restrict": """
        CREATE TABLE slot (id INTEGER PRIMARY KEY); INSERT INTO slot VALUES (3);
        CREATE TABLE pin (id REFERENCES slot ON DELETE RESTRICT); INSERT INTO pin VALUES (3);
        CREATE TRIGGER renews AFTER UPDATE OF doc ON t
        BEGIN DELETE FROM slot WHERE id = new.id; INSERT INTO slot VALUES (new.id); END
    """,
    "old orphans": "INSERT INTO child VALUES (2), (-1); INSERT INTO owned VALUES (-1)",
}

OTHER_TABLES = {
    "log": "(id)",
    "parent": "(id UNIQUE); INSERT INTO parent VALUES (0)",
    "child": "(id REFERENCES parent (id) ON UPDATE CASCADE); INSERT INTO child VALUES (0)",
    "owner": "(id INTEGER PRIMARY KEY); INSERT INTO owner VALUES (1), (2), (4)",
    "owned": "(id REFERENCES owner ON DELETE CASCADE); INSERT INTO owned VALUES (1), (2)",
    "visit": "(id REFERENCES owner DEFERRABLE INITIALLY DEFERRED); INSERT INTO visit VALUES (4)",
    "weights": "(w PRIMARY KEY); INSERT INTO weights VALUES (30), (50)",
}

# Beside each condition is one for whether it could select a row that is not JSON.
WHERES = {
    "doc -> 'theme' IS NULL": "1",
    "doc ->> 'w' > 2": "1",
    "kind = 1": "kind = 1",
    "doc -> 'm' IS NULL AND id > 2": "id > 2",
    "doc -> 'x' IS NULL AND id BETWEEN 2 AND 4": "id BETWEEN 2 AND 4",
    "(doc -> 'm' IS NULL AND (kind = 1))": "kind = 1",
    "(doc -> 'x' IS NULL AND id = 1) OR (doc -> 'm' IS NULL AND id = 3)": "id IN (1, 3)",
    "CASE WHEN id > 1 AND kind = 0 THEN doc -> 'w' IS NULL END": "id > 1 AND kind = 0",
    f"length(doc) >= (SELECT avg(length({DOC})) FROM t)": "1",
}

SOURCES = [
    "coalesce(doc, '{}')",
    "json_set(doc, '$.kind', kind)",
    "json_set(doc, '$.m.x', id)",
    "json_remove(doc, '$.x.m')",
    f"json_set(doc, '$.w', (doc ->> 'w') * 1.0 / (SELECT sum({DOC} ->> 'w') FROM t u))",
    "json_set(doc, '$.n', (SELECT sum(length(u.doc) > 20) FROM t u WHERE u.id < t.id))",
    "json_replace(doc, '$.w', CAST(doc ->> 'w' AS INTEGER), '$.l[0].id', 1.0)",
    "jsonb_set(json_remove(doc, '$.w'), '$.w', doc -> 'w')",
    "json_insert(json_remove(doc, '$.l[0]'), '$.l[#]', doc -> '$.l[0]', '$[#]', 1)",
    "json(doc)",
    "iif(kind, CAST(doc AS JSON), doc)",
    "iif(kind, doc -> 'theme', doc -> 'm')",
]

OPTIONS = [
    {},
    {"nulls": "keep"},
    {"arrays": "append"},
    {"arrays": "by_key", "key": "id"},
    {"arrays": "by_key", "key": "ID"},
    {"keyed": {"/l": "id"}},
]


@dataclass
class Row:
    stored: object
    fault: str | None = None
    """For a dirty row that a hint should mend: empty, JSON5 or double-encoded."""
    clean: str | None = None


@dataclass
class Case:
    declaration: str
    extras: list[str]
    rows: dict[int, Row]
    patch: object
    patch_text: str | None = None
    mode: str = "merge"
    options: dict | None = None
    where: str | None = None
    source: str | None = None
    flags: list[str] = field(default_factory=list)

    def arguments(self):
        given = {"--where": self.where, "--source": self.source}
        given["--mode"] = None if self.patch_text is None else self.mode
        given["--options"] = None if self.options is None else dumps(self.options)
        words = [word for pair in given.items() if pair[1] is not None for word in pair]
        return ["t", "doc", *words, *filter(None, [self.patch_text]), *self.flags]

    def database(self, cleaned=()):
        """A new database in memory. Rows that have one of the faults in `cleaned` are clean."""
        db = apsw.Connection(":memory:")
        others = "id INTEGER PRIMARY KEY, kind INT NOT NULL ON CONFLICT IGNORE"
        db.execute(f"CREATE TABLE t ({others}, {self.declaration}")
        db.execute(";".join(f"CREATE TABLE {name} {rest}" for name, rest in OTHER_TABLES.items()))
        for key, row in self.rows.items():
            value = row.clean if row.fault in cleaned else row.stored
            if row.fault == "double-encoded" and row.fault in cleaned and "django" in self.extras:
                value = json.dumps(json.loads(value), ensure_ascii=False)  # As Django wrote it.
            db.execute("INSERT INTO t VALUES (?, ?, ?)", (key, key % 2, value))
        db.execute(";".join(EXTRAS[name] for name in self.extras))
        return db

    def save(self, path, cleaned=()):
        with closing(self.database(cleaned)) as db:
            path.write_bytes(db.serialize("main"))


def generate(chance):
    extras = [name for name in EXTRAS if chance.random() < 0.2]
    forms = chance.choice([["minified"], ["dumps"], ["jsonb"], list(FORMS), list(FORMS)])
    forms = ["dumps", "dumps in UTF-8", *forms] if "django" in extras else forms
    forms = forms + ["NULL"] * (chance.random() < 0.4)
    dirt = chance.choice([0, 0, 0, 0.3, 0.3, 0.9])
    rows = {
        key: _dirty_row(chance) if chance.random() < dirt else _row(chance, forms)
        for key in range(1, chance.choice([3, 4, 5, 6, 10]))
    }
    declaration = chance.choice(["doc)", "doc TEXT)", "doc) WITHOUT ROWID", "doc ANY) STRICT"])
    case = Case(declaration, extras, rows, _patch(chance))
    case.where = chance.choice(list(WHERES)) if chance.random() < 0.5 else None
    case.source = chance.choice(SOURCES) if chance.random() < 0.4 else None
    flags = "--skip-bad", "--allow-replace", "--no-foreign-keys"
    case.flags = [flag for flag in flags if chance.random() < 0.3]
    match chance.choice(["merge", "merge", "options", "preserve", "json-patch", "no patch"]):
        case "no patch":
            case.source = chance.choice(SOURCES)
            return case
        case "options":
            case.options = chance.choice(OPTIONS)
            case.patch = case.patch | {"l": _records(chance)}
        case "preserve":
            case.mode = "preserve"
        case "json-patch":
            case.mode = "json-patch"
            case.patch = [_operation(chance) for _ in range(chance.randint(0, 3))]
        case _ if chance.random() < 0.1:
            case.patch = chance.choice([7, [1], None])
    if case.mode != "json-patch" and case.options is None and chance.random() < 0.05:
        case.patch = chance.choice([_operation(chance), [_operation(chance)]])
    case.patch_text = json.dumps(case.patch, ensure_ascii=chance.random() < 0.3)
    return case


def _records(chance):
    return [{"id": key, "é": chance.choice(SCALARS)} for key in chance.sample(range(3), 2)]


def _value(chance, key, depth):
    if key in "mx" and depth and chance.random() < 0.9:
        return _object(chance, depth - 1)
    if key == "l":
        others = [["tag"], ["tag"], {"id": 1}, '["tag"]']
        return _records(chance) if chance.random() < 0.7 else chance.choice(others)
    return chance.choice([50, 30, 30.0, 20] if key == "w" else SCALARS)


def _object(chance, depth=2):
    keys = chance.sample(KEYS, chance.randint(0, 2 + depth * 2))
    return {key: _value(chance, key, depth) for key in keys}


def _patch(chance):
    return _object(chance) | ({"u": 1} if chance.random() < 0.1 else {})


def _operation(chance):
    path, source = ("/" + "/".join(chance.choices(KEYS, k=chance.randint(1, 2))) for _ in "12")
    op = chance.choice(["add", "add", "add", "remove", "move", "copy", "test"])
    return {"op": op, "path": path, "from": source, "value": _object(chance, 0)}


def _odd_text(chance, value):
    """The value with odd spaces, escapes and numbers, and with some keys twice."""
    if isinstance(value, list):
        return "[" + ", ".join(_odd_text(chance, item) for item in value) + "]"
    if not isinstance(value, dict):
        return "0.50" if value == 0.5 else json.dumps(value, ensure_ascii=chance.random() < 0.5)
    pairs = list(value.items())
    for key in value:
        if key != "id" and chance.random() < 0.3:
            pairs.insert(chance.randint(0, len(pairs)), (key, _value(chance, key, 1)))
    members = (f"{_odd_text(chance, key)}\n:{_odd_text(chance, item)}" for key, item in pairs)
    return "{ " + ",".join(members) + "}"


FORMS = {
    "minified": lambda chance, value: dumps(value),
    "dumps": lambda chance, value: json.dumps(value),
    "dumps in UTF-8": lambda chance, value: json.dumps(value, ensure_ascii=False),
    "odd": _odd_text,
    "also odd": _odd_text,
    "jsonb": lambda chance, value: sql("jsonb", dumps(value)),
    "blob": lambda chance, value: dumps(value).encode(),
}


def _row(chance, forms):
    form = chance.choice(forms)
    value = _object(chance)
    value = _widened(chance, value) if chance.random() < 0.3 else value
    return Row(None if form == "NULL" else FORMS[form](chance, value))


def _widened(chance, value):
    """The value with long members in its objects, since a wide object is opened in another way."""
    if isinstance(value, list):
        return [_widened(chance, item) for item in value]
    if not isinstance(value, dict):
        return value
    pairs = [(key, _widened(chance, item)) for key, item in value.items()]
    for key in chance.sample(["pad", "größe", 'a"b'], chance.randint(0, 3)):
        pairs.insert(chance.randint(0, len(pairs)), (key, "." * chance.choice([1, 500])))
    return dict(pairs)


def _dirty_row(chance):
    text = dumps(_object(chance))
    return chance.choice(
        [
            Row("", "empty", "{}"),
            Row(f"/* note */ {text}", "JSON5", text),
            Row(dumps(text), "double-encoded", text),
            Row(dumps(text), "double-encoded", text),
            Row(chance.choice(["{", "[1]", "[3.0]", "null", '"text"'])),
            Row(chance.choice(["[1]", "null"])),
            Row(f"{text}\0{text}"),
        ]
    )

"""The recipes for an audit log, sync and layered settings, used as an application would."""

import json
import random
import re
import shutil
import subprocess
from collections import Counter

import apsw
import pytest
from calling import COMMAND
from json_cases import seeds
from json_models import dumps
from pages import ROOT
from platforms import needs_extension, require

import sqlite_mergepatch as mp

AUDIT, SYNC, LAYERS = (
    (ROOT / f"sql/{name}.sql").read_text("utf-8")
    for name in ("audit_undo", "sync", "layered_settings")
)
ADA, LIN, SAM = ({"id": number, "role": "user"} for number in (1, 2, 3))


def rows(db, query):
    return db.execute(query).fetchall()


def documents(db, table):
    return {key: json.loads(doc) for key, doc in db.execute(f"SELECT id, doc FROM {table}")}


@pytest.fixture
def audited(db):
    db.execute(AUDIT[: AUDIT.index("-- An example")])
    db.execute("INSERT INTO docs VALUES (1, ?)", [dumps({"crew": [ADA, LIN], "updated_at": 1})])
    return db


def save(db, **document):
    db.execute("UPDATE docs SET doc = ?", [dumps(document)])


def test_the_audit_has_a_row_for_each_change(audited):
    save(audited, crew=[SAM, LIN | {"role": None}], updated_at=2)
    assert rows(audited, "SELECT seq, op, pattern, keys, old, new FROM audit_changes") == [
        (2, "remove", "/crew/*", '[{"id":1}]', dumps(ADA), None),
        (2, "add", "/crew/*", '[{"id":3}]', None, dumps(SAM)),
        (2, "replace", "/crew/*/role", '[{"id":2}]', '"user"', "null"),
    ]


@pytest.mark.parametrize("recursive_triggers", [False, True])
@pytest.mark.parametrize("write", ["DELETE FROM docs", "REPLACE INTO docs VALUES (1, '{}')"])
def test_the_audit_keeps_the_last_document(audited, write, recursive_triggers):
    audited.pragma("recursive_triggers", recursive_triggers)
    save(audited, crew=[ADA, LIN], updated_at=2)
    audited.execute(write)
    last = dumps({"crew": [ADA, LIN], "updated_at": 2})
    assert rows(audited, "SELECT old FROM audit WHERE seq = 3") == [(last,)]
    with pytest.raises(apsw.ConstraintError, match="deleted or replaced"):
        audited.execute("INSERT INTO undo VALUES (2)")


def test_the_audit_keeps_a_replaced_row_that_is_older_than_the_triggers(db):
    table, rest = AUDIT[: AUDIT.index("-- An example")].split("CREATE TABLE audit (")
    db.execute(f"{table} INSERT INTO docs VALUES (1, '{{}}'); CREATE TABLE audit ({rest}")
    db.execute("REPLACE INTO docs VALUES (1, ?)", [dumps(ADA)])
    assert rows(db, "SELECT action, old, new FROM audit")[-1] == ("replace", "{}", dumps(ADA))


def test_the_audit_logs_what_an_insert_really_did(audited):
    audited.execute("""
        INSERT OR IGNORE INTO docs VALUES (1, '{}');
        INSERT INTO docs VALUES (1, '{}') ON CONFLICT DO UPDATE SET doc = excluded.doc;
        DELETE FROM docs;
        INSERT INTO docs VALUES (1, '{}');
    """)
    actions = audited.execute("SELECT action FROM audit").get
    assert actions == ["insert", "update", "delete", "insert"]


def test_the_audit_refuses_what_it_could_not_follow(audited):
    with pytest.raises(mp.PatchFailed, match='same "id"'):
        audited.execute("INSERT INTO docs VALUES (2, ?)", [dumps({"crew": [ADA, ADA]})])
    with pytest.raises(apsw.ConstraintError, match="keeps its id"):
        audited.execute("UPDATE docs SET id = 2")


def test_the_audit_stores_a_member_named_like_the_directive(audited):
    document = {"crew": [ADA | {"$patch": "x"}], "request": {"$patch": "delete"}}
    save(audited, **document)
    assert documents(audited, "docs") == {1: document}


def test_the_audit_follows_jsonb(audited):
    before = documents(audited, "docs")
    audited.execute("UPDATE docs SET doc = jsonb_merge_patch(doc, json_object('a', 1))")
    assert rows(audited, "SELECT path, new FROM audit_changes") == [("/a", "1")]
    audited.execute("INSERT INTO undo VALUES (2)")
    assert documents(audited, "docs") == before


def test_an_undo_leaves_later_edits_in_place(audited):
    save(audited, crew=[LIN | {"role": "admin"}], updated_at=2)
    save(audited, crew=[LIN | {"role": "admin", "on": True}, SAM], updated_at=3)
    latest = documents(audited, "docs")
    audited.execute("INSERT INTO undo VALUES (2)")
    undone = {"crew": [ADA, LIN | {"on": True}, SAM], "updated_at": 3}
    assert documents(audited, "docs") == {1: undone}
    audited.execute("INSERT INTO undo VALUES (4)")
    assert documents(audited, "docs") == latest


def test_an_undo_names_the_later_edit_in_its_way(audited):
    for role in "admin", "guest":
        save(audited, crew=[ADA, LIN | {"role": role}])
    with pytest.raises(mp.MergeConflict, match=r'"/crew/1/role" in the record \{"id":2\}'):
        audited.execute("INSERT INTO undo VALUES (2)")
    assert documents(audited, "docs")[1]["crew"][1]["role"] == "guest"


@pytest.mark.parametrize("is_edit", [False, True], ids=["the removal", "an earlier edit"])
@pytest.mark.parametrize(
    ("first", "edited", "emptied", "again", "pattern"),
    [
        ([ADA | {"on": 1}], [ADA], [], [LIN, ADA | {"name": "Bob"}], "/crew/*"),
        ([ADA | {"on": 1}], [ADA], [], [{"id": 1.0}], "/crew/*"),
        ([ADA | {"on": 1}], [ADA], None, [{"id": 1}], "/crew"),
        ([ADA | {"at": {"flat": 2}}], [ADA | {"at": {}}], [ADA], [ADA | {"at": {"city": "Oslo"}}],
         "/crew/*/at"),
    ],
)  # fmt: skip
def test_an_undo_does_not_blend_what_was_added_again(
    audited, first, edited, emptied, again, pattern, is_edit
):
    for crew in first, edited, emptied, again:
        save(audited, crew=crew)
    seq = 3 if is_edit else 4
    with pytest.raises(apsw.ConstraintError, match="see the view added_again"):
        audited.execute("INSERT INTO undo VALUES (?)", [seq])
    assert rows(audited, f"SELECT pattern FROM added_again WHERE seq = {seq}") == [(pattern,)]
    assert documents(audited, "docs") == {1: {"crew": again}}


def test_an_undo_works_once_the_newcomer_has_gone(audited):
    edited = ADA | {"role": "admin"}
    for crew in [edited, LIN], [LIN], [LIN, {"id": 1}], [LIN, SAM]:
        save(audited, crew=crew)
    audited.execute("INSERT INTO undo VALUES (3), (2)")
    assert documents(audited, "docs") == {1: {"crew": [ADA, LIN, SAM], "updated_at": 1}}


def test_an_undo_takes_an_array_without_keys_as_one_value(audited):
    save(audited, notes=[{"a": 1}, 0])
    save(audited, notes=[0, {"b": 2}])
    save(audited, notes=[0, {"b": 2}], later=True)
    audited.execute("INSERT INTO undo VALUES (3)")
    assert documents(audited, "docs") == {1: {"notes": [{"a": 1}, 0], "later": True}}


def edit_crew(chance, crew, newcomer):
    """Each member but the id is named after the person whom its record stands for."""
    key = chance.randrange(3)
    others = [record for record in crew if record["id"] != key]
    if others == crew:
        return [*crew, {"id": key, f"{newcomer} name": 0}]
    if chance.random() < 0.4:
        return others
    [record] = [record for record in crew if record["id"] == key]
    [person] = {name.split()[0] for name in record if name != "id"}
    name = f"{person} {chance.choice('ab')}"
    record = {x: record[x] for x in record if x != name} if name in record else record | {name: 0}
    return [record if old["id"] == key else old for old in crew]


def test_no_undo_blends_two_people_who_had_one_id(audited):
    outcomes = Counter()
    for seed in seeds(20):
        chance, versions = random.Random(seed), [{"crew": []}]
        audited.execute("REPLACE INTO docs VALUES (1, ?)", [dumps(versions[0])])
        for step in range(25):
            entries = rows(audited, "SELECT seq FROM undoable")
            if entries and chance.random() < 0.4:
                try:
                    audited.execute("INSERT INTO undo VALUES (?)", chance.choice(entries))
                    outcomes["undone"] += 1
                except (apsw.ConstraintError, mp.MergeConflict) as error:
                    outcomes[type(error)] += 1
            elif chance.random() < 0.05:
                save(audited)
            else:
                save(audited, crew=edit_crew(chance, versions[-1].get("crew", []), step))
            versions.append(documents(audited, "docs")[1])
            for record in versions[-1].get("crew", []):
                assert len({name.split()[0] for name in record if name != "id"}) == 1, seed
        for entry in rows(audited, "SELECT seq FROM undoable ORDER BY seq DESC"):
            audited.execute("INSERT INTO undo VALUES (?)", entry)
        assert documents(audited, "docs")[1] == versions[0]
    assert outcomes["undone"] > outcomes[apsw.ConstraintError] > 0


@pytest.mark.parametrize(
    "write", ["INSERT INTO docs VALUES (2, '{}')", "UPDATE docs SET doc = '{}'"]
)
def test_a_trigger_that_edits_the_row_is_logged_in_order_or_refused(audited, write):
    audited.execute(f"""
        CREATE TRIGGER stamp AFTER {write.split()[0]} ON docs
        BEGIN UPDATE docs SET doc = json_set(doc, '$.at', 9) WHERE id = new.id; END
    """)
    with pytest.raises(apsw.ConstraintError, match="create its triggers after"):
        audited.execute(write)
    for name, sql in rows(audited, "SELECT name, sql FROM sqlite_schema WHERE type = 'trigger'"):
        if name.startswith("audit"):
            audited.execute(f"DROP TRIGGER {name}; {sql}")
    audited.execute(write)
    assert audited.execute("SELECT new FROM audit WHERE seq > 1").get == ["{}", '{"at":9}']


def test_a_row_that_a_unique_index_replaced_cannot_be_undone(audited):
    save(audited, email="a")
    audited.execute("""
        CREATE UNIQUE INDEX emails ON docs (doc ->> 'email');
        REPLACE INTO docs VALUES (2, '{"email":"a"}')
    """)
    with pytest.raises(apsw.ConstraintError, match="deleted or replaced"):
        audited.execute("INSERT INTO undo VALUES (2)")


TRANSACTION = SYNC[SYNC.index("BEGIN IMMEDIATE") : SYNC.index("SELECT 'here'")]
NOTE = {"title": "Shop", "tasks": [ADA, LIN, SAM], "updated_at": "09:00"}


class Network:
    """Files that are made by the recipe's own CREATE statements, and synced by its transaction."""

    def __init__(self, folder):
        self.folder = folder

    def open(self, name):
        is_new = not (self.folder / name).exists()
        db = apsw.Connection(str(self.folder / name))
        db.pragma("synchronous", "off")
        mp.register(db)
        schema = "main" if "server" in name else "phone"
        for table in re.findall(rf"^CREATE TABLE {schema}\.(.*)", SYNC, re.M) if is_new else ():
            db.execute(f"CREATE TABLE {table}")
        return db

    def write(self, name, key, document):
        text = document if isinstance(document, str) else dumps(document)
        self.open(name).execute(
            "INSERT INTO notes (id, doc) VALUES (?1, ?2) ON CONFLICT DO UPDATE SET doc = ?2",
            (key, text),
        )

    def delete(self, name, key):
        self.open(name).execute("DELETE FROM notes WHERE id = ?", (key,))

    def sync(self, *devices, server="server"):
        for device in devices:
            db = self.open(server)
            db.execute(f"ATTACH ? AS phone; {TRANSACTION}", [self.open(device).filename])

    def notes(self, name):
        return documents(self.open(name), "notes")

    def conflicts(self, name):
        return {key: json.loads(x) for key, x in rows(self.open(name), "SELECT * FROM conflicts")}


@pytest.fixture
def network(tmp_path):
    network = Network(tmp_path)
    network.write("server", 1, {"title": "Keep"})
    network.write("server", 2, NOTE)
    network.sync("phone", "tablet")
    return network


def test_two_devices_merge_a_new_order_an_edit_and_their_times(network):
    new, edited = {"id": 4}, LIN | {"role": "admin"}
    network.write("phone", 2, NOTE | {"tasks": [new, SAM, ADA, LIN], "updated_at": "11:00"})
    network.write("tablet", 2, NOTE | {"tasks": [ADA, edited, SAM], "updated_at": "10:00"})
    network.sync("phone", "tablet", "phone")
    merged = NOTE | {"tasks": [new, SAM, ADA, edited], "updated_at": "11:00"}
    assert [network.notes(name)[2] for name in ("server", "phone", "tablet")] == [merged] * 3


def test_neither_device_empties_the_others_conflicts(network):
    for name in "server", "phone":
        network.write(name, 2, NOTE | {"tasks": [ADA, LIN | {"role": name}, SAM]})
    network.sync("phone", "tablet")
    assert network.conflicts("tablet") == {}
    assert network.conflicts("phone")[2][0]["keys"] == [{"id": 2}]

    network.write("phone", 2, network.notes("server")[2])
    network.sync("phone")
    assert network.conflicts("phone") == {}


@pytest.mark.parametrize("new", [NOTE | {"title": "New"}, NOTE], ids=["another", "an equal one"])
@pytest.mark.parametrize("fate", ["kept", "deleted", "edited", "reused"])
@pytest.mark.parametrize(("here", "there"), [("server", "phone"), ("phone", "server")])
def test_a_row_that_reuses_an_id_is_not_blended_with_the_old_one(network, here, there, fate, new):
    network.delete(here, 2)
    network.write(here, None, new)
    if fate in ("deleted", "reused"):
        network.delete(there, 2)
    if fate in ("edited", "reused"):
        network.write(there, 2, NOTE | {"done": True})
    for _ in range(2):
        network.sync("phone")
        clashes = fate in ("edited", "reused")
        assert network.notes(here)[2] == new
        assert network.notes(there)[2] == (NOTE | {"done": True} if clashes else new)
        assert list(network.conflicts("phone")) == [2] * clashes


def test_a_reused_id_is_not_blended_on_a_second_device(network):
    network.delete("phone", 2)
    network.write("phone", None, NOTE | {"title": "New"})
    network.write("tablet", 2, NOTE | {"done": True})
    network.sync("phone", "tablet")
    assert network.notes("server")[2] == NOTE | {"title": "New"}
    assert list(network.conflicts("tablet")) == [2]


def wrong_server(network, kind):
    if kind == "different":
        network.write("wrong server", 1, {})
    elif kind == "new":
        network.open("wrong server")
    else:
        shutil.copy(network.folder / "server", network.folder / "wrong server")
    if kind == "emptied":
        network.open("wrong server").execute("DELETE FROM notes")
    if kind == "restored":
        network.write("phone", 3, {})
        network.sync("phone")
    return network.notes("wrong server"), network.notes("phone")


@pytest.mark.parametrize("kind", ["different", "new", "emptied", "restored"])
def test_a_wrong_server_is_refused(network, kind):
    before = wrong_server(network, kind)
    with pytest.raises(apsw.ConstraintError, match="is empty" if kind == "emptied" else "is not"):
        network.sync("phone", server="wrong server")
    assert (network.notes("wrong server"), network.notes("phone")) == before

    network.open("phone").execute("DELETE FROM bases")
    network.sync("phone", server="wrong server")
    assert network.notes("phone") == before[1]
    assert network.notes("wrong server")[2] == NOTE


@needs_extension
@pytest.mark.parametrize("kind", ["different", "emptied"])
def test_a_refusal_deletes_nothing_in_a_shell_that_goes_on(network, kind):
    require(shutil.which("sqlite3"), "sqlite3")
    wrong_server(network, kind)
    network.open("phone").execute("INSERT INTO conflicts VALUES (9, '[]')")
    files = [network.folder / name for name in ("wrong server", "phone")]
    before = [path.read_bytes() for path in files]
    script = f"ATTACH '{files[1]}' AS phone;\n{TRANSACTION}"
    done = subprocess.run(
        [*COMMAND, "--sqlite3", files[0]], input=script, text=True, capture_output=True
    )
    assert "CHECK constraint failed" in done.stderr
    assert [path.read_bytes() for path in files] == before


@pytest.mark.parametrize("side", ["server", "phone"])
@pytest.mark.parametrize(
    "bad", ["{", "", "{a:1}", '{"tasks":{}}', '{"tasks":[1]}', dumps({"tasks": [ADA, ADA]})]
)
def test_a_bad_row_is_named_and_the_others_sync(network, side, bad):
    for name in "server", "phone":
        network.write(name, 2, bad if name == side else NOTE | {"tasks": [ADA]})
    network.write("phone", 3, {"new": True})
    network.sync("phone")
    [(key, [fault])] = network.conflicts("phone").items()
    assert (key, fault["side"]) == (2, side.replace("phone", "device"))
    assert ("tasks" if "tasks" in bad else "not JSON") in fault["error"]
    assert network.open(side).execute("SELECT doc FROM notes WHERE id = 2").get == bad
    assert network.open("server").execute("SELECT doc FROM notes WHERE id = 3").get


@pytest.mark.parametrize(
    ("pattern", "place", "around"),
    [
        ("/line_items", "/line_items", lambda found: {"line_items": found}),
        ("/größe/a~1b", "/größe/a/b", lambda found: {"größe": {"a/b": found}}),
        ("/g/*", "/g/a", lambda found: {"g": {"a": found, "b": None}}),
        ("/tasks/*/steps", "/tasks/0/steps",
         lambda found: {"tasks": [{"id": 1, "steps": found, "walks": [{"steps": 4000}]}]}),
    ],
)  # fmt: skip
def test_the_sync_names_just_the_lists_that_keyed_refuses(network, pattern, place, around):
    keyed = f'"id", "/doc{pattern}": ["x", "y", "z"]}}'
    script = TRANSACTION.replace('"id"}', keyed)
    first, ours = {"x": 1, "y": 1, "z": 2**63 + 1}, [{"x": 0, "y": 0, "z": 0}]
    good = [[], [first], [first, first | {"z": 2**63 + 2}], [first, first | {"x": True}]]
    bad = [[first, first | {"x": 1.0}], [first | {"y": None}], [{"x": 1}], ["text"], "text", {}]
    cases = dict(enumerate(good + bad, 10))
    for key in cases:
        network.write("server", key, around([]))
    network.sync("phone")
    for key, found in cases.items():
        network.write("server", key, around(ours))
        network.write("phone", key, around(found))
    network.open("server").execute(f"ATTACH ? AS phone; {script}", [f"{network.folder}/phone"])
    conflicts, notes = network.conflicts("phone"), network.notes("phone")
    for key, found in cases.items():
        is_bad = key >= 10 + len(good)
        assert [x["error"].split()[0] for x in conflicts.get(key, [])] == [f"/doc{place}"] * is_bad
        assert notes[key] == around(found if is_bad else ours + found)


@pytest.mark.parametrize("side", ["server", "phone"])
@pytest.mark.parametrize("row", ["3, '{}', NULL", "3, NULL, 3"])
def test_a_null_in_a_table_that_allows_it_stops_the_sync(network, side, row):
    network.open(side).execute(f"""
        ALTER TABLE notes RENAME TO old;
        CREATE TABLE notes (id INTEGER PRIMARY KEY, doc, born);
        INSERT INTO notes SELECT * FROM old UNION ALL VALUES ({row})
    """)
    with pytest.raises(apsw.ConstraintError, match="NULL for its doc or its born"):
        network.sync("phone")
    assert network.open(side).execute("SELECT count(*) FROM notes").get == 3


@pytest.mark.parametrize("agree", [True, False])
def test_a_base_from_before_the_keys_stops_no_sync(network, agree):
    network.open("phone").execute("""UPDATE bases SET doc = '{"tasks":[{}]}' WHERE id = 2""")
    on_phone = NOTE if agree else NOTE | {"tasks": [ADA]}
    network.write("phone", 2, on_phone)
    network.write("phone", 3, {})
    network.sync("phone")
    assert list(network.conflicts("phone")) == ([] if agree else [2])
    assert (network.notes("phone")[2], network.notes("server")[2]) == (on_phone, NOTE)
    assert network.notes("server")[3] == {}


def test_the_advice_for_jsonb_syncs(network):
    merged = "json_merge3(base, ours, theirs, options) -> 'doc'"
    script = TRANSACTION.replace("json_valid(doc)", "json_valid(doc, 9)")
    script = script.replace(merged, f"jsonb({merged})")
    assert "write json_valid(doc, 9)" in TRANSACTION
    for number in range(3):
        network.open("phone").execute("UPDATE notes SET doc = jsonb_set(doc, '$.n', ?)", [number])
        network.open("server").execute(f"ATTACH ? AS phone; {script}", [f"{network.folder}/phone"])
        found = rows(network.open("server"), "SELECT typeof(doc), doc ->> 'n' FROM notes")
        assert found == [("blob", number)] * 2


SAVE, QUIT = {"command": "save", "key": "s"}, {"command": "quit", "key": "q"}
BELOW = {"theme": "light", "alerts": {"email": True}, "shortcuts": [SAVE, QUIT]}


@pytest.mark.parametrize(
    ("changed", "layer"),
    [
        ({}, {}),
        ({"alerts": {"sms": True}}, {"alerts": {"email": None, "sms": True}}),
        ({"shortcuts": [QUIT]}, {"shortcuts": [{"command": "save", "$patch": "delete"}]}),
        ({"shortcuts": [SAVE, QUIT, {"command": "x"}]}, {"shortcuts": [{"command": "x"}]}),
    ],
)
def test_a_saved_layer_keeps_only_what_differs(db, changed, layer):
    script, count = re.subn(r"(?s)'\{\n.*?\n\}'", f"'{dumps(BELOW | changed)}'", LAYERS)
    found = {name: json.loads(settings) for name, settings in db.execute(script)}
    assert (count, found["saved"], found["sam"]) == (1, layer, BELOW | changed)


def test_single_settings_are_deleted_and_set_again(db):
    db.execute(LAYERS).fetchall()
    start = LAYERS.index("WITH given (name, patch)")
    change = re.sub(r"VALUES .*", "VALUES ('sam', ?))", LAYERS[start : LAYERS.index(";", start)])
    settings = "SELECT json_merge_patch_with(options, below, own) FROM layers WHERE name = 'sam'"
    saved, other = SAVE | {"key": "w"}, QUIT | {"key": "x"}
    for record, expected in (QUIT | {"$patch": "delete"}, [saved]), (other, [saved, other]):
        db.execute(change, [dumps({"shortcuts": [record]})])
        assert json.loads(db.execute(settings).get)["shortcuts"] == expected

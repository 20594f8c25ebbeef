"""migrate on generated jobs, beside a model of each row and plain UPDATEs on a copy."""

import json
import random
import re
import shlex
import sys
from collections import Counter
from contextlib import closing
from dataclasses import dataclass, field, replace

import apsw
import jsonpatch
import pytest
from calling import command_in_process, pasted
from json_cases import seeds
from migrate_cases import OTHER_TABLES, WHERES, generate
from migrate_model import BadRow, Job, in_form_of, is_json, meaning, text_of

PARTS = 4


def migrate(*arguments):
    return command_in_process("migrate", *arguments)


def contents(db):
    others = {name: db.execute(f"SELECT * FROM {name}").fetchall() for name in OTHER_TABLES}
    return others, dict(db.execute("SELECT id, doc FROM t"))


def contents_of(path):
    with closing(apsw.Connection(str(path))) as db:
        assert db.pragma("integrity_check") == "ok"
        return contents(db)


@dataclass
class Expected:
    selected: list[int] = field(default_factory=list)
    bad: set[int] = field(default_factory=set)
    unchanged: set[int] = field(default_factory=set)
    planned: dict[int, object] = field(default_factory=dict)
    counts: Counter = field(default_factory=Counter)

    def line(self, case):
        counts = ", ".join(f"{self.counts[x]} {x}" for x in ("changed", "unchanged", "NULL"))
        return counts + f", {len(self.bad)} skipped" * ("--skip-bad" in case.flags)


def typical_value(case):
    """The first row of the type that most rows have."""
    values = [row.stored for row in case.rows.values() if row.stored]
    blobs = [value for value in values if isinstance(value, bytes)]
    texts = [value for value in values if isinstance(value, str)]
    return (blobs if len(blobs) > len(texts) else texts or ["{}"])[0]


def plan_row(case, db, key, expected):
    """Count the row, and return its new text and stored value if it is to be written."""
    try:
        query = f"SELECT doc, {case.source or 'doc'} FROM t WHERE id = {key}"
        stored, value = db.execute(query).get
        new = None if value is None else Job(case).new_text(stored, value)
    except (apsw.SQLError, BadRow):
        expected.bad.add(key)
        return None
    expected.counts["NULL" if value is None else "unchanged" if new is None else "changed"] += 1
    expected.unchanged |= {key} if new is None and value is not None else set()
    return new and (new, in_form_of(stored or typical_value(case), new, "django" in case.extras))


def plan(case, db):
    expected = Expected()
    for key in case.rows:
        query = f"SELECT 1 FROM t WHERE id = {key} AND "
        try:
            if not db.execute(f"{query}({case.where or 1})").get:
                continue
        except apsw.SQLError:
            if db.execute(f"{query}({WHERES[case.where]})").get:
                expected.bad.add(key)
            continue
        expected.selected.append(key)
        if (new := plan_row(case, db, key, expected)) is not None:
            expected.planned[key] = new
    return expected


def orphans(db):
    found = db.execute('SELECT "table", rowid FROM pragma_foreign_key_check').fetchall()
    others = {pair for pair in found if pair[0] != "t"}
    if len(others) == len(found):
        return others
    return others | {*db.execute("SELECT id, ref FROM t WHERE ref NOT IN weights")}


def write(case, db, expected):
    """Do the job with plain UPDATEs. Returns the constraint that fails, if any."""
    db.pragma("foreign_keys", "--no-foreign-keys" not in case.flags)
    old_orphans = orphans(db)
    db.execute(f"BEGIN; PRAGMA defer_foreign_keys = {'restrict' not in case.extras}")
    verb = "UPDATE OR ABORT" if "edit" in case.extras else "UPDATE"
    for key, new in expected.planned.items():
        if db.execute(f"SELECT doc FROM t WHERE id = {key}").get != case.rows[key].stored:
            expected.counts["changed"] -= 1
            if (new := plan_row(case, db, key, expected)) is None:
                continue
        try:
            update = f"{verb} t SET doc = ? WHERE id = ? RETURNING 1"
            if not db.execute(update, (new[1], key)).fetchall():
                expected.counts.update({"changed": -1, "unchanged": 1})
        except apsw.ConstraintError as error:
            return str(error)
    if expected.bad and "--skip-bad" not in case.flags:
        return "row id=3"  # The trigger has made it unfit for the job.
    return "FOREIGN KEY" if db.pragma("foreign_keys") and orphans(db) - old_orphans else None


def check_bad_rows(errors, bad):
    """Each is named, or is counted in a group that names its first five."""
    named = set(map(int, re.findall(r"row id=(\d+)(?=: |; row|; \.\.\.)", errors)))
    groups = re.findall(r"^sqlite-mergepatch: (\d+) rows \(", errors, re.MULTILINE)
    assert named <= bad
    assert len(named) + sum(int(count) - 5 for count in groups) == len(bad)


def changes_between(old, new, path=""):
    """Each operation and path of the summary. What happens in an array is not spelled out."""
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() ^ new.keys():
            yield "remove" if key in old else "add", f"{path}/{key}"
        for key in old.keys() & new.keys():
            yield from changes_between(old[key], new[key], f"{path}/{key}")
    elif old != new:
        is_inside = isinstance(old, list) and isinstance(new, list)
        yield ("*", f"{path}/*") if is_inside else ("replace", path)


def held_by(case, key):
    """The JSON text that the dry run compares a row by, if it has any."""
    row = case.rows[key]
    if row.fault == "JSON5" or (row.fault == "double-encoded" and case.source):
        return row.clean
    text = text_of(row.stored)
    return text and (text if is_json(text) else text.partition("\0")[0] if "\0" in text else None)


def check_preview(case, output, errors, planned):
    """The first rows' operations lead to what is stored, and the summary counts every change."""
    shown = dict(re.findall(r"^row id=(\d+): (.*)", output, re.MULTILINE))
    assert list(map(int, shown)) == list(planned)[:5]
    summary = re.findall(r"^ +(\d+) rows? +(\w+) +(\(whole document\)|\S+)", errors, re.MULTILINE)
    assert bool(summary) == bool(planned)
    counted, wanted = Counter(), Counter()
    for count, op, path in summary:
        outside, star, _ = path.replace("(whole document)", "").partition("/*")
        counted["*" if star else op, outside + star] += int(count)
    for key, (new, _) in planned.items():
        old = held_by(case, key)
        if not old or is_string_that_stays_one(case, key, new):
            continue
        views = [(meaning(old, first, str), meaning(new, first, str)) for first in (False, True)]
        found = dict(map(reversed, [*changes_between(*views[1]), *changes_between(*views[0])]))
        wanted.update((op, path) for path, op in found.items())
        operations = shown.get(str(key), "...")
        if views[0] == views[1] and not operations.endswith("..."):
            result = json.dumps(jsonpatch.apply_patch(json.loads(old), operations))
            assert meaning(result, as_number=str) == meaning(
                json.dumps(json.loads(new)), as_number=str
            )
    assert not wanted - counted
    if case.patch_text is not None and not any(case.rows[key].fault for key in planned):
        assert all(op in ("*", "mended") for op, _ in counted - wanted)
        assert all(line in wanted for line in counted if line[0] == "*")


def is_string_that_stays_one(case, key, new):
    return case.rows[key].fault == "double-encoded" and new.startswith('"')


def is_refused_at_once(case):
    patch = case.patch[0] if isinstance(case.patch, list) and case.patch else case.patch
    is_operation = isinstance(patch, dict) and "op" in patch
    return is_operation and case.mode != "json-patch" and "--allow-replace" not in case.flags


def check_job(case, path):
    case.save(path)
    original = path.read_bytes()
    dry_status, dry_output, dry_errors = migrate(path, *case.arguments(), "--dry-run")
    assert path.read_bytes() == original
    status, output, errors = migrate(path, *case.arguments())
    if status:
        assert (path.read_bytes(), errors.endswith("; no row was changed\n")) == (original, True)
    if is_refused_at_once(case):
        assert (dry_status, status, "--mode json-patch" in errors) == (1, 1, True)
        return

    with closing(case.database()) as db:
        others_before, _ = contents(db)
        expected = plan(case, db)
        doubles = {key for key, row in case.rows.items() if row.fault == "double-encoded"}
        passed_over = re.findall(r"did not select (\d+) double-encoded", dry_errors + errors)
        count = len(doubles - {*expected.selected})
        assert passed_over == [str(count)] * 2 * bool(count)
        left = re.findall(r"did not change (\d+) double-encoded", dry_errors)
        count = len(doubles & expected.unchanged) if case.source else 0
        assert left == [str(count)] * bool(count)
        check_bad_rows(dry_errors, expected.bad)
        if expected.bad and "--skip-bad" not in case.flags:
            assert (dry_status, status) == (1, 1)
            check_bad_rows(errors, expected.bad)
            return
        planned_counts = expected.line(case)
        assert (dry_status, dry_output.splitlines()[-1].partition(" (")[0]) == (0, planned_counts)
        check_preview(case, dry_output, dry_errors, expected.planned)
        if failure := write(case, db, expected):
            assert (status, failure in errors) == (1, True)
            return
        others, docs = contents(db)
    assert (status, output, contents_of(path)) == (0, f"{expected.line(case)}\n", (others, docs))
    for name in OTHER_TABLES:
        assert others[name] == others_before[name] or f' "{name}"' in dry_errors
    if "skip" not in case.extras and expected.line(case) != planned_counts:
        assert "before their turn" in errors


def words_of(command_line):
    return pasted(command_line) if sys.platform == "win32" else shlex.split(command_line)


def documents_in(path):
    texts = map(text_of, contents_of(path)[1].values())
    return [meaning(text) if text and is_json(text) else text for text in texts]


def check_hints(case, path):
    """Follow every hint to the letter, and compare with the same job on a table that was clean."""
    may_refuse_a_mend = "skip", "edit", "unique", "references", "delete", "restrict"
    case.extras = [name for name in case.extras if name not in may_refuse_a_mend]
    case.flags = [flag for flag in case.flags if flag != "--skip-bad"]
    case.save(path)
    job, mended = case, set()
    for _ in range(5):
        errors = migrate(path, *job.arguments(), "--dry-run")[2]
        commands = re.findall(r"every row that is ([\w-]+).*\n(.*)", errors)
        for fault, line in commands:
            assert migrate(*words_of(line)[2:])[0] == 0
            mended.add(fault)
        if found := re.search(r"; it is ([\w-]+).*try (--source .*?)(; no|$)", errors, re.M):
            mended.add(found[1])
            job = replace(case, source=words_of(found[2])[1])
        elif not commands:
            break
    status, _, errors = migrate(path, *job.arguments())
    faults = {case.rows[int(key)].fault for key in re.findall(r"row id=(\d+)", errors)}
    assert faults <= {None, *mended}, "a dirty row has no hint"
    documents = documents_in(path)
    case.save(path, cleaned=mended)
    assert migrate(path, *case.arguments())[0] == status
    if status == 0:
        assert documents == documents_in(path)


@pytest.mark.parametrize("part", range(PARTS))
def test_a_job_does_what_plain_sql_does_and_what_its_dry_run_showed(tmp_path, part):
    for seed in seeds(200)[part::PARTS]:
        print(f"seed {seed}")
        check_job(generate(random.Random(seed)), tmp_path / "app.db")


@pytest.mark.parametrize("part", range(PARTS))
def test_a_hint_ends_where_a_clean_table_would(tmp_path, part):
    for seed in seeds(120)[part::PARTS]:
        case = generate(random.Random(seed))
        if any(row.fault for row in case.rows.values()):
            print(f"seed {seed}")
            check_hints(case, tmp_path / "app.db")

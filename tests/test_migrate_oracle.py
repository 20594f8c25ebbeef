"""migrate on generated jobs, beside one SELECT and plain UPDATEs on a copy of the database."""

import io
import json
import random
import re
import shlex
import sys
from contextlib import closing, redirect_stderr, redirect_stdout, suppress
from dataclasses import replace
from unittest import mock

import apsw
import jsonpatch
import pytest
from helpers import dumps, pasted, seeds, sql
from migrate_cases import SOURCES, generate

from sqlite_mergepatch import cli

PARTS = 4
STRING = r'"(?:[^"\\]|\\.)*"'


def migrate(*arguments):
    output, errors = io.StringIO(), io.StringIO()
    command_line = ["sqlite-mergepatch", "migrate", *map(str, arguments)]
    with redirect_stdout(output), redirect_stderr(errors), mock.patch("sys.argv", command_line):
        return cli.main(), output.getvalue(), errors.getvalue()


def text_of(stored):
    if isinstance(stored, bytes):
        return sql("json", stored) if sql("json_valid", stored, 8) else stored.decode()
    return stored


def value_of(stored, first=False):
    """The document. Of two equal keys the last counts, or the first, as in SQLite."""
    with suppress(TypeError, ValueError):
        keep = (lambda pairs: dict(reversed(pairs))) if first else dict
        return [json.loads(text_of(stored), object_pairs_hook=keep)]
    return stored


def same(left, right):
    """Equality that tells true from 1."""
    return left == right and dumps(left).count("true") == dumps(right).count("true")


def written_members(text):
    """An object's keys and values as they are written, without whitespace. Else None."""
    text = "".join(re.findall(rf'{STRING}|[^\s"]', text))
    if not text.startswith("{"):
        return None
    parts, start = [], 1
    while start < len(text) - 1:
        end = json.JSONDecoder().raw_decode(text, start)[1]
        parts.append(text[start:end])
        start = end + 1
    return list(zip(parts[::2], parts[1::2], strict=True))


def form_of(stored):
    if isinstance(stored, bytes):
        return "jsonb" if sql("json_valid", stored, 8) else "blob"
    return "text"


def dumps_flavours(stored):
    """The values of ensure_ascii under which json.dumps writes exactly this."""
    found = value_of(stored)
    choices = [True, False] if isinstance(found, list) else []
    return [flag for flag in choices if json.dumps(found[0], ensure_ascii=flag) == stored]


def contents(db):
    return {
        name: db.execute(f"SELECT * FROM {name}").fetchall() for name in ("log", "parent", "child")
    }, dict(db.execute("SELECT id, doc FROM t"))


def contents_of(path):
    with closing(apsw.Connection(str(path))) as db:
        assert db.pragma("integrity_check") == "ok"
        return contents(db)


def call(case):
    """The job as one SQL expression."""
    name = {"merge": "merge_patch", "preserve": "merge_preserve", "json-patch": "apply_patch"}
    arguments = f"{case.source or 'doc'}, {apsw.format_sql_value(case.patch_text)}"
    if case.options is not None:
        call = f"json_merge_patch_with('{dumps(case.options)}', {arguments})"
    else:
        call = f"json_{name[case.mode]}({arguments})"
    return f"iif({case.source or 'doc'} IS NULL, NULL, {call})"


def holds_json(value):
    return isinstance(value, str) and value.startswith(("{", "["))


def loses_content(old, patch, options, is_row=True):
    if isinstance(patch, list) and "arrays" in options and not isinstance(old, list):
        return holds_json(old) or (isinstance(old, dict) and bool(old))
    if isinstance(patch, list) and isinstance(old, list) and (key := options.get("key")):
        if all(isinstance(item, dict) and key in item for item in old + patch):
            return False
        return any(isinstance(item, dict) and item not in patch for item in old)
    if not isinstance(patch, dict):
        return is_row and patch != 7 and isinstance(old, dict) and bool(old)
    if not isinstance(old, dict):
        return old is not None if is_row else isinstance(old, list) or holds_json(old)
    return any(loses_content(old[name], patch[name], options, False) for name in patch.keys() & old)


def is_refused_without_allow_replace(case, stored, old):
    if isinstance(stored, str) and "\0" in stored:
        return True
    if case.mode == "preserve":
        return holds_json(*value_of(old))
    return case.mode == "merge" and loses_content(*value_of(old), case.patch, case.options or {})


def judge_rows(case, db):
    """The rows to patch, the bad rows, and the rows that may be called bad or passed over."""
    good, bad, unsure = [], set(), set()
    for key in case.rows:
        try:
            is_selected = db.execute(
                f"SELECT 1 FROM t WHERE id = {key} AND ({case.where or 1})"
            ).get
        except apsw.SQLError:
            if not plain_update_passes_over(case, key):
                unsure.add(key)
            continue
        if not is_selected:
            continue
        try:
            query = f"SELECT {case.source or 'doc'}, {call(case)} FROM t WHERE id = {key}"
            old, _ = db.execute(query).get
        except apsw.Error:
            bad.add(key)
            continue
        is_guarded = old is not None and "--allow-replace" not in case.flags
        if is_guarded and is_refused_without_allow_replace(case, case.rows[key].stored, old):
            bad.add(key)
        else:
            good.append(key)
    return good, bad, unsure


def plain_update_passes_over(case, key):
    with closing(case.database()) as db:
        db.execute("DROP TRIGGER IF EXISTS skips; DROP TRIGGER IF EXISTS edits")
        db.execute(f"UPDATE t SET doc = '{{}}' WHERE id <> {key}")
        with suppress(apsw.SQLError):
            query = f"UPDATE t SET doc = doc WHERE {case.where} RETURNING id"
            return (key,) not in db.execute(query).fetchall()
    return False


def is_selected_when_clean(case, key):
    """Whether the row would be selected if it held a document that suits the condition."""
    with closing(case.database()) as db:
        db.execute("DROP TRIGGER IF EXISTS skips; DROP TRIGGER IF EXISTS edits")
        db.execute(f"""UPDATE t SET doc = '{{"w":3}}' WHERE id = {key}""")
        return bool(db.execute(f"SELECT 1 FROM t WHERE id = {key} AND ({case.where})").get)


def plain_migration(case, db, keys, actual):
    """Do the job with one SELECT and plain UPDATEs, and return the counts."""
    query = f"SELECT id, doc, {call(case)} FROM t WHERE id IN ({', '.join(map(str, keys))})"
    changed = unchanged = null = 0

    def is_change(key, old, new):
        # The SQL function drops duplicate keys, so it cannot say whether the first one changed.
        is_ambiguous = any(value_of(doc) != value_of(doc, first=True) for doc in (old, actual[key]))
        return not same(value_of(old), value_of(new)) or (is_ambiguous and actual[key] != old)

    for key, old, new in db.execute(query + " ORDER BY id").fetchall():
        is_edited = db.execute(f"SELECT doc FROM t WHERE id = {key}").get != old
        if is_edited and new is not None and is_change(key, old, new):
            _, old, new = db.execute(f"{query} AND id = {key}").get
        if new is not None and same(value_of(new), value_of(actual[key])):
            new = actual[key]  # A row that is patched anew may measure this one's text.
        if new is None:
            null += 1
        elif (
            is_change(key, old, new)
            and db.execute("UPDATE t SET doc = ? WHERE id = ? RETURNING 1", (new, key)).fetchall()
        ):
            changed += 1
        else:
            unchanged += 1
    return f"{changed} changed, {unchanged} unchanged, {null} NULL"


def named_paths(case):
    def leaves(patch):
        if not isinstance(patch, dict):
            return [[]]
        inner = [[key, *path] for key, value in patch.items() for path in leaves(value)]
        return inner or [["an empty patch enters this object"]]

    if case.mode != "json-patch":
        return leaves(case.patch) + SOURCES.get(case.source, [])
    pointers = [op["path"] for op in case.patch]
    pointers += [op["from"] for op in case.patch if op["op"] == "move"]
    return [pointer.split("/")[1:] for pointer in pointers] + SOURCES.get(case.source, [])


def check_unnamed_members(old, new, paths):
    before, after = written_members(old), written_members(new)
    if [] in paths or before is None or after is None:
        return
    names = {path[0] for path in paths}
    before_by_name, after_by_name = (
        {json.loads(key): value for key, value in side} for side in (before, after)
    )
    assert [pair for pair in before if json.loads(pair[0]) not in names] == [
        pair for pair in after if json.loads(pair[0]) not in names
    ]
    for name in names & before_by_name.keys() & after_by_name.keys():
        inside = [path[1:] for path in paths if path[0] == name]
        check_unnamed_members(before_by_name[name], after_by_name[name], inside)


def check_spelling(case, key, new):
    old = case.rows[key].stored
    if not old:
        forms = {form_of(row.stored) for row in case.rows.values() if row.stored} or {"text"}
        assert form_of(new) in forms
        return
    assert form_of(new) == form_of(old)
    if "django" in case.extras and (flavours := dumps_flavours(old)):
        assert flavours[0] in dumps_flavours(new)
    elif case.rows[key].fault is None and "\0" not in text_of(old):
        check_unnamed_members(text_of(old), text_of(new), named_paths(case))


def check_dry_run(case, dry_run, docs):
    """Each row's operations lead to what was stored, and the summary names every changed key."""
    _, output, errors = dry_run
    shown = dict(re.findall(r"^row id=(\d): (.*)", output, re.MULTILINE))
    assert set(shown) == {str(key) for key, row in case.rows.items() if docs[key] != row.stored}
    for key, operations in shown.items():
        row, new = case.rows[int(key)], docs[int(key)]
        held = row.clean if row.fault in ("JSON5", "double-encoded") and case.source else row.stored
        old = value_of(held) if isinstance(value_of(held), list) else [None]
        if row.stored is None:
            assert "was NULL" in errors
        if old == value_of(held, first=True) and value_of(new) == value_of(new, first=True):
            assert same([jsonpatch.apply_patch(old[0], operations)], value_of(new))
        for first in (False, True) if isinstance(old[0], dict) else ():
            [before], [after] = value_of(held, first), value_of(new, first)
            for name in before.keys() | after.keys() if isinstance(after, dict) else ():
                if not same(before.get(name, "absent"), after.get(name, "absent")):
                    assert f" /{name}" in errors


def check_job(case, path):
    case.save(path)
    original = path.read_bytes()
    dry_run = migrate(path, *case.arguments(), "--dry-run")
    assert path.read_bytes() == original
    status, output, errors = migrate(path, *case.arguments())
    others, docs = contents_of(path)
    if status:
        assert path.read_bytes() == original

    with closing(case.database()) as db:
        good, bad, unsure = judge_rows(case, db)
        called_bad = set(map(int, re.findall(r"^sqlite-mergepatch: row id=(\d)", dry_run[2], re.M)))
        bad |= {key for key in unsure if is_selected_when_clean(case, key)}
        assert bad <= called_bad <= bad | unsure
        is_refused = bool(called_bad) and "--skip-bad" not in case.flags
        assert dry_run[0] == is_refused
        if is_refused:
            assert status == 1
            return
        try:
            counts = plain_migration(case, db, good, docs)
        except apsw.ConstraintError:
            assert (status, "UNIQUE" in errors) == (1, True)
            return
        except apsw.Error:  # The trigger has made a row unfit for the patch.
            assert "row id=3" in errors
            return
        expected_others, expected_docs = contents(db)
    if "edit" in case.extras and "row id=3" in errors and 3 not in called_bad:
        return  # The patch would lose what the trigger has written.
    assert (status, output[: len(counts)], others) == (0, counts, expected_others)
    for key, new in docs.items():
        assert same(value_of(new), value_of(expected_docs[key]))
        if expected_docs[key] == case.rows[key].stored or ("edit" in case.extras and key == 3):
            continue
        check_spelling(case, key, new)
    if "edit" in case.extras and "skip" not in case.extras and counts not in dry_run[1]:
        assert "before their turn" in errors
    if not {"skip", "edit"} & set(case.extras):  # A dry run does not fire triggers.
        assert counts in dry_run[1]
        check_dry_run(case, dry_run, docs)


def words_of(command_line):
    return pasted(command_line) if sys.platform == "win32" else shlex.split(command_line)


def check_hints(case, path):
    """Follow every hint to the letter, and compare with the same job on a table that was clean."""
    case.extras = [name for name in case.extras if name not in ("skip", "edit", "unique")]
    case.flags = [flag for flag in case.flags if flag != "--skip-bad"]
    case.save(path)
    job, mended = case, set()
    for _ in range(5):
        status, _, errors = migrate(path, *job.arguments())
        commands = re.findall(r"^sqlite-mergepatch migrate .*", errors, re.MULTILINE)
        for line in commands:
            assert migrate(*words_of(line)[2:])[0] == 0
            mended.update(re.findall(r"; it is (empty|JSON5|double-encoded)", errors))
        if found := re.search(r"it is ([\w-]+), .*try (--source .*?)(; no row|$)", errors, re.M):
            mended.add(found[1])
            job = replace(case, source=words_of(found[2])[1])
        elif not commands:
            break
    faults = {case.rows[int(key)].fault for key in re.findall(r"row id=(\d)", errors)}
    assert faults <= {None, *mended}, "a dirty row has no hint"
    docs = contents_of(path)[1]
    case.save(path, cleaned=mended)
    assert migrate(path, *case.arguments())[0] == status
    if status == 0:
        expected = contents_of(path)[1]
        assert same(list(map(value_of, docs.values())), list(map(value_of, expected.values())))


@pytest.mark.parametrize("part", range(PARTS))
def test_a_job_does_what_plain_sql_does_and_what_its_dry_run_showed(tmp_path, part):
    for seed in seeds(200)[part::PARTS]:
        print(f"seed {seed}")
        check_job(generate(random.Random(seed)), tmp_path / "app.db")


@pytest.mark.parametrize("part", range(PARTS))
def test_a_hint_ends_where_a_clean_table_would(tmp_path, part):
    for seed in seeds(240)[part::PARTS]:
        case = generate(random.Random(seed))
        if any(row.fault for row in case.rows.values()):
            print(f"seed {seed}")
            check_hints(case, tmp_path / "app.db")

-- Sync a device with a server. Each row is merged against its base: the document at the last sync.
-- A row that merges cleanly is written to both databases. Any other row stays as it is, and is
-- listed in the device's table of conflicts. To resolve one, write the same document to both sides.
-- If the two sides made different rows under one id, give one of them a new id instead.
--
-- The server is main, and the device is phone. For each further device, attach its file as phone.
-- Only id, doc and born are copied. None of them may be NULL.
-- Give each record in a keyed list an id that no other device can choose, such as a UUID. Two new
-- records with one id are merged into one.

ATTACH ':memory:' AS phone;

-- SQLite can give a new row the id of a deleted one. The random value in born tells the two apart.
-- Edit a row with UPDATE: a REPLACE makes a new row, which clashes with any edit of the old one.
-- ALTER TABLE cannot add this default, so copy your rows into a new table that has it.
CREATE TABLE main.notes (id INTEGER PRIMARY KEY, doc TEXT NOT NULL, born NOT NULL DEFAULT (random()));
CREATE TABLE phone.notes (id INTEGER PRIMARY KEY, doc TEXT NOT NULL, born NOT NULL DEFAULT (random()));

-- Each device has its own bases and conflicts. A new one starts with none, and so deletes nothing.
CREATE TABLE phone.bases (id INTEGER PRIMARY KEY, doc TEXT NOT NULL, born);
CREATE TABLE phone.conflicts (id INTEGER PRIMARY KEY, list TEXT NOT NULL);

-- Each sync leaves a random token on both sides. A server that lacks the device's last token is
-- another server, or was restored from a backup. The device's bases then say nothing about it.
CREATE TABLE main.syncs (token INTEGER PRIMARY KEY);
CREATE TABLE phone.last_sync (token INTEGER NOT NULL);

-- An example: the rows at the last sync, and what each side has made of them since.
INSERT INTO bases (id, doc) VALUES
  (1, '{"title":"Shop","tags":["a"]}'), (2, '{"title":"Call"}'), (3, '{}'), (4, '{"n":1}');
INSERT INTO main.notes (id, doc) VALUES
  (1, '{"title":"Shop!","tags":["a","b"]}'), (2, '{"title":"Call Ada"}'), (3, '{}');
INSERT INTO phone.notes (id, doc) VALUES
  (1, '{"title":"Shop","tags":["c"]}'), (2, '{"title":"Call Lin"}'), (4, '{"n":2}'), (5, '{}');
UPDATE bases SET born = id;
UPDATE main.notes SET born = id WHERE id IN (SELECT id FROM bases);
UPDATE phone.notes SET born = id WHERE id IN (SELECT id FROM bases);
INSERT INTO syncs VALUES (1);
INSERT INTO last_sync VALUES (1);

-- The sync itself is this transaction.
BEGIN IMMEDIATE;

-- Every later write depends on this table's one row. So a refusal deletes nothing, even in a shell
-- that goes on after an error. To sync all the same, delete the device's bases: rows that only one
-- side has are then copied, and rows that differ are conflicts. If the server is meant to be empty,
-- delete the device's rows too.
CREATE TEMP TABLE this_sync (
  token,
  is_known CONSTRAINT "this is not the server that the device last synced with" CHECK (is_known),
  has_rows CONSTRAINT "the server is empty, so the sync would delete every row" CHECK (has_rows),
  is_whole CONSTRAINT "a row has NULL for its doc or its born" CHECK (is_whole)
);
INSERT OR ROLLBACK INTO this_sync VALUES (
  random(),
  EXISTS (SELECT * FROM main.syncs JOIN phone.last_sync USING (token))
    OR NOT EXISTS (SELECT * FROM bases),
  EXISTS (SELECT * FROM main.notes) OR NOT EXISTS (SELECT * FROM bases JOIN phone.notes USING (id)),
  NOT EXISTS (SELECT * FROM main.notes WHERE doc IS NULL OR born IS NULL)
    AND NOT EXISTS (SELECT * FROM phone.notes WHERE doc IS NULL OR born IS NULL)
);

-- Name your own arrays here, and start each pattern with /doc. Use "keyed" for records, "set" for
-- plain values in any order, and "replace" for an array that is one value, such as a coordinate.
-- "conflicts" only stops json_merge3 from raising an error: a row with a conflict is not written.
CREATE TEMP TABLE rules AS SELECT '{
  "conflicts": "ours",
  "keyed": {"/doc/tasks": "id"},
  "resolve": {"/doc/updated_at": "greatest", "/doc/tasks/*/updated_at": "greatest"},
  "paths": {"/doc/tags": {"arrays": "set"}},
  "arrays": "sequence"
}' AS options;

-- One row that cannot be merged would stop the whole sync, so such rows are named and left out.
-- For JSONB, write json_valid(doc, 9) here, and put jsonb(...) around the doc of the table merged.
CREATE TEMP TABLE faults AS
WITH RECURSIVE copies AS (
  SELECT id, side, doc, json_valid(doc) AS is_json FROM (
    SELECT id, doc, 'server' AS side FROM main.notes
    UNION ALL SELECT id, doc, 'device' FROM phone.notes
    UNION ALL SELECT id, doc, 'base' FROM bases
  )
),
-- This follows each pattern of "keyed" into each document, a step at a time, until none is left.
steps (id, side, list_key, place, steps_left, type, value) AS (
  SELECT copies.id, side, iif(list.type = 'array', list.value, json_array(list.value)),
    '', list.key || '/', 'object', '{"doc":' || json(doc) || '}'
  FROM copies, rules, json_each(options, '$.keyed') AS list WHERE is_json
  UNION ALL
  SELECT steps.id, side, list_key, place || '/' || part.key,
    substr(steps_left, instr(substr(steps_left, 2), '/') + 1), part.type, part.value
  FROM steps, json_each(iif(steps.type IN ('object', 'array'), steps.value, '{}')) AS part
  WHERE instr(steps_left, '/*/') = 1
    OR instr(steps_left, '/' || replace(replace(part.key, '~', '~0'), '/', '~1') || '/') = 1
)
SELECT id, side, 'it is not JSON' AS error FROM copies WHERE NOT is_json
UNION ALL
SELECT id, side, place || ' is not a list of objects, each with a key of its own' FROM steps
WHERE steps_left = '/' AND CASE type
  WHEN 'null' THEN false
  -- If a key is missing or repeated, by_key does not raise as "keyed" does, but replaces the list.
  WHEN 'array' THEN
    json_diff('[]', value, json_object('arrays', 'by_key', 'key', json(list_key))) ->> '$[0].op'
      = 'replace'
    OR EXISTS (
      SELECT * FROM json_each(steps.value) AS record,
        json_each(iif(record.type = 'object', record.value, '{}')) AS member
      WHERE member.type = 'null' AND member.key IN (SELECT value FROM json_each(list_key))
    )
  ELSE true
END;

-- A base from before a list was keyed is of no use. Without it, the row syncs once its sides agree.
DELETE FROM bases WHERE id IN (SELECT id FROM faults, this_sync WHERE side = 'base');
DELETE FROM faults WHERE side = 'base';

-- Each document is wrapped as the member "doc". A missing row is then a missing member, so new and
-- deleted rows follow the same rules as any other value. That member is not the column: if yours
-- has another name, leave every "doc" that stands inside quotes as it is.
CREATE TEMP TABLE merged AS
WITH versions AS (
  SELECT id, base.doc AS base, ours.doc AS ours, theirs.doc AS theirs,
    -- The born of a row that is new since the last sync. It is NULL for an old row, or for none.
    nullif(ours.born, base.born) AS our_new, nullif(theirs.born, base.born) AS their_new, base.born
  FROM this_sync, (
    SELECT id FROM bases UNION SELECT id FROM main.notes UNION SELECT id FROM phone.notes
    EXCEPT SELECT id FROM faults
  )
  LEFT JOIN bases AS base USING (id)
  LEFT JOIN main.notes AS ours USING (id)
  LEFT JOIN phone.notes AS theirs USING (id)
),
-- A side that has a new row has deleted the old one, which also goes from the other side unless it
-- was edited there. If two rows then remain, they are unrelated. With a null as their base, they
-- clash unless they are equal.
survivors AS (
  SELECT id, base, coalesce(our_new, their_new, born) AS born,
    coalesce(our_new, their_new) IS NOT NULL AS is_new,
    iif(their_new IS NOT NULL AND our_new IS NULL AND json_diff(base, ours) = '[]', NULL, ours)
      AS ours,
    iif(our_new IS NOT NULL AND their_new IS NULL AND json_diff(base, theirs) = '[]', NULL, theirs)
      AS theirs
  FROM versions
),
sides AS (
  SELECT id, born,
    CASE
      WHEN NOT is_new THEN '{"doc":' || json(base) || '}'
      WHEN ours IS NOT NULL AND theirs IS NOT NULL THEN '{"doc":null}'
      ELSE '{}'
    END AS base,
    coalesce('{"doc":' || json(ours) || '}', '{}') AS ours,
    coalesce('{"doc":' || json(theirs) || '}', '{}') AS theirs,
    iif(is_new, '{"conflicts": "ours"}', options) AS options
  FROM survivors, rules
)
SELECT id, born,
  json_merge3_conflicts(base, ours, theirs, options) AS list,
  json_merge3(base, ours, theirs, options) -> 'doc' AS doc
FROM sides;

DELETE FROM phone.conflicts WHERE EXISTS (SELECT * FROM this_sync);
INSERT INTO phone.conflicts
SELECT id, list FROM merged WHERE list <> '[]'
UNION ALL
SELECT id, json_group_array(json_object('side', side, 'error', error))
FROM faults, this_sync GROUP BY id;
DELETE FROM merged WHERE list <> '[]';

DELETE FROM main.notes WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);
DELETE FROM phone.notes WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);
DELETE FROM bases WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);

INSERT INTO main.notes (id, doc, born) SELECT id, doc, born FROM merged WHERE doc IS NOT NULL
ON CONFLICT (id) DO UPDATE SET doc = excluded.doc, born = excluded.born
WHERE doc <> excluded.doc OR born <> excluded.born;
INSERT INTO phone.notes (id, doc, born) SELECT id, doc, born FROM merged WHERE doc IS NOT NULL
ON CONFLICT (id) DO UPDATE SET doc = excluded.doc, born = excluded.born
WHERE doc <> excluded.doc OR born <> excluded.born;
REPLACE INTO bases SELECT id, doc, born FROM merged WHERE doc IS NOT NULL;

INSERT INTO main.syncs SELECT token FROM this_sync;
REPLACE INTO phone.last_sync (rowid, token) SELECT 1, token FROM this_sync;

DROP TABLE this_sync;
DROP TABLE rules;
DROP TABLE faults;
DROP TABLE merged;
COMMIT;

SELECT 'here', id, doc FROM main.notes;
SELECT 'phone', id, doc FROM phone.notes;
SELECT 'conflict', id, list FROM phone.conflicts;

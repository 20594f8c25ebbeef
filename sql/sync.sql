-- Sync two databases. Each row is merged against its base: the document at the last sync.
-- A row that merges cleanly is written to both databases. Any other row stays as it is, and its
-- conflicts go into a table. To resolve one, write the same document to both sides.
--
-- Only id and doc are copied. Keep doc NOT NULL, because a NULL would count as a deleted row.
-- The bases live on the phone, so that a new phone starts with none, and deletes nothing.

ATTACH ':memory:' AS phone;
CREATE TABLE main.notes (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
CREATE TABLE phone.notes (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
CREATE TABLE phone.bases (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
CREATE TABLE main.conflicts (id INTEGER PRIMARY KEY, list TEXT NOT NULL);

INSERT INTO bases VALUES
  (1, '{"title":"Shop","tags":["a"]}'), (2, '{"title":"Call"}'), (3, '{}'), (4, '{"n":1}');
INSERT INTO main.notes VALUES
  (1, '{"title":"Shop!","tags":["a","b"]}'), (2, '{"title":"Call Ada"}'), (3, '{}');
INSERT INTO phone.notes VALUES
  (1, '{"title":"Shop","tags":["c"]}'), (2, '{"title":"Call Lin"}'), (4, '{"n":2}'), (5, '{}');

BEGIN IMMEDIATE;

-- Each document is wrapped as the member "doc". A missing row is then a missing member, so new and
-- deleted rows follow the same rules as any other value. That member is not the column: if yours
-- has another name, leave every "doc" that stands inside quotes as it is.
CREATE TEMP TABLE merged AS
WITH rules(options) AS (
  -- Name your own arrays here. Use "set" only for plain values, because it takes an edited record
  -- for a new one. Use "replace" for an array that is one value, such as a coordinate. "set" and
  -- "by_key" ignore order. "conflicts" only stops json_merge3 from raising an error: a row that has
  -- a conflict is not written.
  VALUES ('{"conflicts": "ours",
            "arrays": "sequence",
            "paths": {"/doc/tags": {"arrays": "set"},
                      "/doc/items": {"arrays": "by_key", "key": "id"}}}')
),
sides AS (
  SELECT id,
    -- Two new rows with one id may be unrelated. With a null as their base, they clash.
    coalesce(
      '{"doc":' || json(base.doc) || '}', iif(ours.id = theirs.id, '{"doc":null}', '{}')
    ) AS base,
    coalesce('{"doc":' || json(ours.doc) || '}', '{}') AS ours,
    coalesce('{"doc":' || json(theirs.doc) || '}', '{}') AS theirs
  FROM (SELECT id FROM bases UNION SELECT id FROM main.notes UNION SELECT id FROM phone.notes)
  LEFT JOIN bases AS base USING (id)
  LEFT JOIN main.notes AS ours USING (id)
  LEFT JOIN phone.notes AS theirs USING (id)
)
SELECT id,
  json_merge3_conflicts(base, ours, theirs, options) AS list,
  json_merge3(base, ours, theirs, options) -> 'doc' AS doc
FROM sides, rules;

DELETE FROM conflicts;
INSERT INTO conflicts SELECT id, list FROM merged WHERE list <> '[]';
DELETE FROM merged WHERE list <> '[]';

DELETE FROM main.notes WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);
DELETE FROM phone.notes WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);
DELETE FROM bases WHERE id IN (SELECT id FROM merged WHERE doc IS NULL);

INSERT INTO main.notes SELECT id, doc FROM merged WHERE doc IS NOT NULL
ON CONFLICT (id) DO UPDATE SET doc = excluded.doc WHERE doc <> excluded.doc;
INSERT INTO phone.notes SELECT id, doc FROM merged WHERE doc IS NOT NULL
ON CONFLICT (id) DO UPDATE SET doc = excluded.doc WHERE doc <> excluded.doc;
REPLACE INTO bases SELECT id, doc FROM merged WHERE doc IS NOT NULL;

DROP TABLE merged;
COMMIT;

SELECT 'here', * FROM main.notes;
SELECT 'phone', * FROM phone.notes;
SELECT 'conflict', * FROM conflicts;

-- An upsert that merges, and is right even if one key comes twice. A new key starts from '{}', so
-- that a null in its patch is not stored. From a program, run this for each id and patch:
--
--   INSERT INTO devices (id, state) VALUES (?1, json_merge_patch('{}', ?2))
--   ON CONFLICT (id) DO UPDATE SET state = json_merge_patch(state, ?2);
--
-- The update reads ?2 and not excluded.state, which has lost the nulls that delete.
-- Keep state NOT NULL, because a merge into SQL's NULL gives NULL.

CREATE TABLE devices (id TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO devices VALUES ('lamp', '{"on":false,"level":40,"fault":"bulb"}');

-- If the patches are in a table, add the new keys first, and then merge each patch in its turn.
-- Without a WHERE, SQLite would take ON CONFLICT for the start of a join's condition.
CREATE TEMP TABLE incoming (id TEXT NOT NULL, patch TEXT NOT NULL);
INSERT INTO incoming VALUES
  ('lamp', '{"on":true}'), ('fan', '{"on":true,"fault":null}'), ('lamp', '{"fault":null}');

BEGIN;
INSERT INTO devices (id, state) SELECT id, '{}' FROM incoming WHERE true
ON CONFLICT (id) DO NOTHING;
INSERT INTO devices (id, state) SELECT id, patch FROM incoming WHERE true ORDER BY rowid
ON CONFLICT (id) DO UPDATE SET state = json_merge_patch(state, excluded.state);
COMMIT;

SELECT id, state FROM devices ORDER BY id;

-- An upsert that merges. A new key starts from '{}', so that a null in its patch is not stored.
-- Send at most one patch for each key in a statement. A second one would also start from the old
-- state, and so undo the first.

CREATE TABLE devices (id TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO devices VALUES ('lamp', '{"on":false,"level":40,"fault":"bulb"}');

WITH incoming (id, patch) AS (
  VALUES ('lamp', '{"on":true,"fault":null}'), ('fan', '{"on":true,"fault":null}')
)
INSERT INTO devices
SELECT id, json_merge_patch(coalesce(state, '{}'), patch) FROM incoming LEFT JOIN devices USING (id)
WHERE true  -- Or SQLite would read the next ON as part of the join.
ON CONFLICT (id) DO UPDATE SET state = excluded.state;

SELECT id, state FROM devices ORDER BY id;

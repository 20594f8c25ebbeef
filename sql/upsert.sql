-- An upsert that merges: a new key gets the document, a known one takes it as a patch.

CREATE TABLE devices (id TEXT PRIMARY KEY, state TEXT NOT NULL);
INSERT INTO devices VALUES ('lamp', '{"on":false,"level":40,"fault":"bulb"}');

INSERT INTO devices VALUES ('lamp', '{"on":true,"fault":null}'), ('fan', '{"on":true}')
ON CONFLICT (id) DO UPDATE SET state = json_merge_patch(state, excluded.state);

SELECT id, state FROM devices ORDER BY id;

-- Merge a patch into one part of a document. If "ui" is missing, coalesce starts it as '{}'.
-- The WHERE skips rows where it is not an object. The json() is needed only on the portable path.

CREATE TABLE users (doc TEXT NOT NULL);
INSERT INTO users VALUES ('{"ui":{"dark":true}}'), ('{"n":1.10}'), ('{"ui":"compact"}');

UPDATE users
SET doc = json_set(doc, '$.ui', json(json_merge_patch(coalesce(doc -> 'ui', '{}'), '{"font":14}')))
WHERE coalesce(json_type(doc, '$.ui'), 'null') IN ('object', 'null');

SELECT doc FROM users;

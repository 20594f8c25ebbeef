-- Merge a patch into one part of a document. If "ui" is missing, coalesce starts it as '{}'.
-- The WHERE skips rows where it is not an object. The json() is needed only on the portable path.

CREATE TABLE users (doc TEXT NOT NULL);
INSERT INTO users VALUES ('{"ui":{"dark":true}}'), ('{"n":1.10}'), ('{"ui":"compact"}');

WITH given (patch) AS (VALUES ('{"font":14}'))
UPDATE users
SET doc = json_set(doc, '$.ui', json(json_merge_patch(coalesce(doc -> '$.ui', '{}'), patch)))
FROM given
WHERE patch IS NOT NULL AND coalesce(json_type(doc, '$.ui'), 'null') IN ('object', 'null');

SELECT doc FROM users;

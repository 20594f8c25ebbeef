-- Merge two objects at the top level only, as Postgres's || does. Each member of the patch replaces
-- the old one whole, and a null is stored.

CREATE TABLE users (doc TEXT NOT NULL);
INSERT INTO users VALUES ('{"home":{"city":"Rome","floor":2},"n":1.10,"fax":1}'), ('{}');

-- The diff is a first patch, which sets the same members to null. That leaves the real patch
-- nothing to merge into.
WITH given (patch) AS (VALUES ('{"home":{"city":"Oslo"},"fax":null}'))
UPDATE users
SET doc = json_merge_patch_with('{"nulls":"keep"}', doc, json_merge_patch_diff(patch, '{}'), patch)
FROM given
WHERE patch IS NOT NULL;

SELECT doc FROM users;

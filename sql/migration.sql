-- A schema migration in one transaction: move "theme" under "ui", drop "beta", set a version.
-- Run: sqlite-mergepatch < sql/migration.sql

CREATE TABLE users (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
INSERT INTO users (doc) VALUES
  ('{"name":"Ada","theme":"dark","beta":true,"credit":1.10}'),
  ('{"name":"Lin","ui":{"font":14},"theme":"light"}');

SELECT 'before', doc FROM users ORDER BY id;

BEGIN IMMEDIATE;
UPDATE users SET doc = json_merge_patch(
  doc,
  -- Without a theme to move, that patch would hold a null, and delete ui.theme.
  iif(doc ->> 'theme' IS NULL, '{}', json_object('ui', json_object('theme', doc -> 'theme'))),
  '{"theme":null,"beta":null,"version":2}'
)
WHERE coalesce(doc ->> 'version', 1) < 2
  -- An object patch would replace anything that is not an object.
  AND json_type(doc) = 'object'
  AND coalesce(json_type(doc, '$.ui'), 'null') IN ('object', 'null')
  -- A theme that is an object would lose its null members on the way.
  AND json_type(doc, '$.theme') IS NOT 'object';
PRAGMA user_version = 2;
COMMIT;

SELECT 'after', doc FROM users ORDER BY id;
SELECT 'not migrated', doc FROM users WHERE coalesce(doc ->> 'version', 1) < 2;

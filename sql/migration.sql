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
  json_object('ui', json_object('theme', doc -> 'theme')),
  '{"theme":null,"beta":null,"version":2}'
)
WHERE doc -> 'version' IS NULL;
PRAGMA user_version = 2;
COMMIT;

SELECT 'after', doc FROM users ORDER BY id;

-- An optimistic-locking update: it applies only if the version is still the one that was read.
-- Run the UPDATE a second time and it fails with PatchTestFailed, changing nothing.

CREATE TABLE accounts (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
INSERT INTO accounts VALUES (1, '{"version":7,"plan":"free"}');

UPDATE accounts SET doc = json_apply_patch(doc, '[
  {"op": "test",    "path": "/version", "value": 7},
  {"op": "replace", "path": "/version", "value": 8},
  {"op": "add",     "path": "/plan",    "value": "pro"}
]')
WHERE id = 1;

SELECT doc FROM accounts;

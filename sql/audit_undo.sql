-- An audit trigger with undo. json_diff, unlike a merge patch, can put a null back.
-- An undo is an update, so it is audited too, and a second undo redoes the change. Keep the column
-- NOT NULL, because SQL's NULL has no diff, and a change to or from it would not be audited.

CREATE TABLE docs (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
CREATE TABLE audit (seq INTEGER PRIMARY KEY, id INTEGER, change TEXT, undo TEXT);

CREATE TRIGGER audit_docs AFTER UPDATE OF doc ON docs
WHEN json_diff(old.doc, new.doc) <> '[]'
BEGIN
  INSERT INTO audit (id, change, undo)
  VALUES (new.id, json_diff(old.doc, new.doc), json_diff(new.doc, old.doc));
END;

-- A new row can take an old row's id, as in a REPLACE. This keeps the old row's undo away from it.
CREATE TRIGGER audit_new_docs AFTER INSERT ON docs
BEGIN
  INSERT INTO audit (id, change, undo) VALUES (new.id, '[]', '[]');
END;

INSERT INTO docs VALUES (1, '{"title":"Draft","owner":null}');
UPDATE docs SET doc = json_merge_patch(doc, '{"owner":"ada"}') WHERE id = 1;
SELECT 'change', change FROM audit WHERE change <> '[]';

UPDATE docs SET doc = json_apply_patch(doc, last.undo)
FROM (SELECT undo FROM audit WHERE id = 1 ORDER BY seq DESC LIMIT 1) AS last
WHERE id = 1;
SELECT 'undone', doc FROM docs;

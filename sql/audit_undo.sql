-- An audit log with undo. The table audit has an entry for each write, with the document before and
-- after it. The table audit_changes has a row for each value that an UPDATE or REPLACE changed.
-- Keep doc NOT NULL, because SQL's NULL has no diff. Each document is an object. A row that was bad
-- before the audit began cannot be compared, so mend it by deleting it and inserting it anew.

CREATE TABLE docs (id INTEGER PRIMARY KEY, doc TEXT NOT NULL);
CREATE TABLE audit (seq INTEGER PRIMARY KEY, id INTEGER, action TEXT, old TEXT, new TEXT);
CREATE INDEX audit_by_row ON audit (id, seq);
-- Here old and new are JSON. A value that was absent is SQL's NULL, and not 'null'.
CREATE TABLE audit_changes (
  seq INTEGER, op TEXT, path TEXT, pattern TEXT, keys TEXT, old TEXT, new TEXT
);
CREATE INDEX audit_changes_by_entry ON audit_changes (seq);

-- Name your own lists of records here, and the members that change with every write. Start each
-- list as [], since a list that is added whole is one change, and is not undone record by record.
CREATE VIEW audit_rules AS SELECT '{"/crew": "id"}' AS keyed, '["/updated_at"]' AS noise;

-- A REPLACE fires no delete trigger, so the old document comes from the row's last entry. This
-- statement gives such an entry to the rows that the table has already.
INSERT INTO audit (id, action, new) SELECT id, 'insert', doc FROM docs;

CREATE TRIGGER audit_insert AFTER INSERT ON docs
BEGIN
  INSERT INTO audit (id, action, old, new)
  SELECT new.id, iif(last IS NULL, 'insert', 'replace'), last, new.doc
  FROM (SELECT (SELECT audit.new FROM audit WHERE id = new.id ORDER BY seq DESC LIMIT 1) AS last);
END;

CREATE TRIGGER audit_update AFTER UPDATE ON docs WHEN old.id = new.id AND old.doc <> new.doc
BEGIN
  -- SQLite runs the newest trigger first. One that edits the row, to set a time for instance, would
  -- then have its write logged before the one that caused it.
  SELECT RAISE(ABORT, 'the audit missed a write: create its triggers after any that edit the row')
  WHERE old.doc IS NOT (SELECT audit.new FROM audit WHERE id = old.id ORDER BY seq DESC LIMIT 1);

  INSERT INTO audit (id, action, old, new) VALUES (new.id, 'update', old.doc, new.doc);
END;

-- A REPLACE can also remove a row with another id, through a unique index. That is logged only with
-- PRAGMA recursive_triggers on. Without it, the row's last entry still has its last document.
CREATE TRIGGER audit_delete AFTER DELETE ON docs
BEGIN
  INSERT INTO audit (id, action, old) VALUES (old.id, 'delete', old.doc);
END;

CREATE TRIGGER audit_new_id AFTER UPDATE ON docs WHEN old.id <> new.id
BEGIN
  SELECT RAISE(ABORT, 'an audited row keeps its id: insert a new row, and delete this one');
END;

CREATE TRIGGER audit_each_change AFTER INSERT ON audit
BEGIN
  -- This raises if a new document has a list with a missing or repeated key. Once stored, such a
  -- list could not be compared, and so could not be edited. The check takes the document for a
  -- patch, so it must not see a member that is named "$patch".
  SELECT json_merge_patch_with(json_object('keyed', json(keyed)), '{}', replace(
    iif(typeof(new.new) = 'blob', json(new.new), new.new), '"$patch"', '"(patch)"'
  )) FROM audit_rules;

  INSERT INTO audit_changes
  SELECT new.seq, value ->> 'op', value ->> 'path', value ->> 'pattern',
    value -> 'keys', value -> 'old', value -> 'new'
  FROM audit_rules, json_each(
    json_changes(new.old, new.new, json_object('keyed', json(keyed), 'ignore', json(noise)))
  );
END;

-- An update can be undone until its row is deleted or replaced. After that, the document is still
-- in audit.old, and you can insert it again.
CREATE VIEW undoable AS
SELECT * FROM audit AS entry WHERE id IN (SELECT id FROM docs) AND NOT EXISTS (
  SELECT * FROM audit WHERE id = entry.id AND seq >= entry.seq AND action <> 'update'
);

-- An object, record or list that was removed and added again may share only its name or key with
-- the old one. This view has each such value that an undo of an entry would write into. One that a
-- later entry removed is left out if it came back as it was, as it does when that entry is undone.
CREATE VIEW added_again AS
SELECT DISTINCT seq, pattern, keys FROM (
  SELECT touched.seq, whole.pattern, first_value(whole.keys) OVER history AS keys,
    first_value(whole.seq) OVER history AS removed_in,
    first_value(whole.old) OVER history AS removed,
    last_value(whole.new) OVER history AS added
  FROM audit_changes AS touched
  JOIN audit AS entry ON entry.seq = touched.seq
  JOIN audit AS later ON later.id = entry.id AND later.seq >= entry.seq
  JOIN audit_changes AS whole ON whole.seq = later.seq AND whole.op <> 'move'
  -- The whole value is the touched one, or lies around it.
  WHERE instr(touched.pattern || '/', whole.pattern || '/') = 1
    AND NOT EXISTS (
      SELECT * FROM json_each(whole.keys) WHERE json_diff(value, touched.keys -> key) IS NOT '[]'
    )
    -- Each index on the way has a key. An undo takes any other array as one value.
    AND length(whole.pattern) - length(replace(whole.pattern, '/*', '/'))
      = json_array_length(whole.keys)
  WINDOW history AS (
    PARTITION BY touched.seq, touched.rowid, whole.pattern ORDER BY whole.seq
    ROWS BETWEEN UNBOUNDED PRECEDING AND UNBOUNDED FOLLOWING
  )
)
WHERE json_type(removed) IN ('object', 'array') AND json_type(added) = json_type(removed)
  AND (removed_in = seq OR json_diff(removed, added) <> '[]');

-- To undo an entry, insert its seq into this view. The undo is a three-way merge of the row as it
-- is now with the row as it was before the entry, so later edits stay. If one of them changed the
-- same value, MergeConflict names the place and the record. An undo is audited, and can be undone.
-- A member that is noise keeps its latest value, unless that comes from the entry itself.
CREATE VIEW undo (seq) AS SELECT NULL WHERE false;
CREATE TRIGGER undo_entry INSTEAD OF INSERT ON undo
BEGIN
  SELECT RAISE(ABORT, 'that entry is not an update, or its row has been deleted or replaced')
  WHERE NOT EXISTS (SELECT * FROM undoable WHERE seq = new.seq);

  -- If the row is as the entry left it, there is nothing to blend.
  SELECT RAISE(ABORT, 'the undo would blend an old value with a new one: see the view added_again')
  FROM audit AS entry JOIN docs USING (id), audit_rules
  WHERE seq = new.seq AND EXISTS (SELECT * FROM added_again WHERE seq = new.seq)
    AND json_diff(entry.new, docs.doc, json_object('ignore', json(noise))) <> '[]';

  UPDATE docs SET doc = json_merge3(entry.new, docs.doc, entry.old, json_object(
    'keyed', json(keyed),
    'resolve', json((SELECT json_group_object(value, 'ours') FROM json_each(noise)))
  ))
  FROM audit AS entry, audit_rules WHERE entry.seq = new.seq AND docs.id = entry.id;
END;

-- An example.
INSERT INTO docs VALUES (1, '{"title":"Draft","owner":null}');
UPDATE docs SET doc = json_merge_patch(doc, '{"owner":"ada"}') WHERE id = 1;

INSERT INTO docs
VALUES (2, '{"crew":[{"id":7,"role":"admin"},{"id":8,"role":"user"}],"updated_at":1}');
UPDATE docs SET doc = json_merge_patch_with(
  '{"keyed":{"/crew":"id"}}', doc, '{"crew":[{"id":8,"role":"guest"}],"updated_at":2}'
) WHERE id = 2;
UPDATE docs SET doc = json_merge_patch_with(
  '{"keyed":{"/crew":"id"}}', doc, '{"crew":[{"id":7,"$patch":"delete"}],"updated_at":3}'
) WHERE id = 2;

-- An entry as RFC 6902 operations, and the history of one row's records.
SELECT 'change', json_diff(old, new) FROM audit WHERE seq = 2;
SELECT 'history', seq, op, pattern, keys, changes.old, coalesce(changes.new, '(absent)')
FROM audit_changes AS changes JOIN audit USING (seq) WHERE id = 2 ORDER BY seq;

-- Undo the last update of row 1, and an older one of row 2.
INSERT INTO undo SELECT seq FROM undoable WHERE id = 1 ORDER BY seq DESC LIMIT 1;
INSERT INTO undo VALUES (4);
SELECT 'undone', doc FROM docs ORDER BY id;

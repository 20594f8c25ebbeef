-- Layered settings: defaults, then the team's, then the user's.
-- A layer that is not an object, such as NULL or [], would replace the whole result, so the view
-- uses '{}'. A null inside a layer removes that setting. To inherit it, leave the member out.

CREATE TABLE teams (name TEXT PRIMARY KEY, settings TEXT);
CREATE TABLE users (name TEXT PRIMARY KEY, team TEXT, settings TEXT);
INSERT INTO teams VALUES
  ('ops', '{"theme":"dark","alerts":{"pager":true}}'),
  ('dev', '{"shortcuts":[{"command":"save","key":"s"},{"command":"quit","key":"q"}]}');
INSERT INTO users VALUES
  ('ada', 'ops', '{"alerts":{"email":false}}'), ('lin', NULL, NULL),
  ('sam', 'dev', NULL), ('tom', 'ops', NULL);

-- Name your own lists of records in "keyed". A layer then edits, adds and deletes single records.
-- If a layer below drops a record that one above edits, the edited members remain as a record.
CREATE VIEW layers AS
SELECT users.name, options,
  json_merge_patch_with(
    options,
    '{"theme":"light","alerts":{"email":true}}',
    iif(json_type(teams.settings) = 'object', teams.settings, '{}')
  ) AS below,
  iif(json_type(users.settings) = 'object', users.settings, '{}') AS own
FROM users
LEFT JOIN teams ON teams.name = users.team
JOIN (SELECT '{"keyed": {"/shortcuts": "command"}}' AS options);

-- To save a user's whole settings, store only what differs from the layers below. Later changes
-- to those layers then still reach the user, even for a value that the user once chose, if it
-- equalled theirs at the last save. A layer cannot store a null, or reorder a keyed list.
WITH given (name, wanted) AS (VALUES ('sam', '{
  "theme": "light",
  "alerts": {"email": true},
  "shortcuts": [{"command": "save", "key": "w"}, {"command": "quit", "key": "q"}]
}'))
UPDATE users SET settings = json_merge_patch_diff(below, wanted, options)
FROM given JOIN layers USING (name)
WHERE users.name = given.name AND json_type(wanted) = 'object';

-- To change single settings, patch the user's whole settings, and save those in the same way. Never
-- patch a layer itself. It is a patch too, so a deletion would not reach the layers below.
WITH given (name, patch) AS (VALUES ('tom', '{"alerts": {"pager": null}}'))
UPDATE users SET settings = json_merge_patch_diff(
  below, json_merge_patch_with(options, below, own, patch), options
)
FROM given JOIN layers USING (name)
WHERE users.name = given.name AND json_type(patch) = 'object';

SELECT name, json_merge_patch_with(options, below, own) FROM layers ORDER BY name;
SELECT 'saved', settings FROM users WHERE name = 'sam';

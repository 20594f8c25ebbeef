-- Layered settings: defaults, then the team's, then the user's.
-- A layer that is not an object, such as NULL or [], would replace the whole result, so the query
-- uses '{}'. A null inside a layer removes that setting. To inherit it, leave the member out.

CREATE TABLE teams (name TEXT PRIMARY KEY, settings TEXT);
CREATE TABLE users (name TEXT PRIMARY KEY, team TEXT, settings TEXT);
INSERT INTO teams VALUES ('ops', '{"theme":"dark","alerts":{"pager":true}}');
INSERT INTO users VALUES ('ada', 'ops', '{"alerts":{"email":false}}'), ('lin', NULL, NULL);

SELECT users.name, json_merge_patch(
  '{"theme":"light","alerts":{"email":true}}',
  iif(json_type(teams.settings) = 'object', teams.settings, '{}'),
  iif(json_type(users.settings) = 'object', users.settings, '{}')
)
FROM users LEFT JOIN teams ON teams.name = users.team
ORDER BY users.name;

-- Layered settings: defaults, then the team's, then the user's.
-- A layer that is NULL, or JSON's null, would blank the whole result, so the query uses '{}'.

CREATE TABLE teams (name TEXT PRIMARY KEY, settings TEXT);
CREATE TABLE users (name TEXT PRIMARY KEY, team TEXT, settings TEXT);
INSERT INTO teams VALUES ('ops', '{"theme":"dark","alerts":{"pager":true}}');
INSERT INTO users VALUES ('ada', 'ops', '{"alerts":{"email":false}}'), ('lin', NULL, NULL);

SELECT users.name, json_merge_patch(
  '{"theme":"light","alerts":{"email":true}}',
  coalesce(nullif(json(teams.settings), 'null'), '{}'),
  coalesce(nullif(json(users.settings), 'null'), '{}')
)
FROM users LEFT JOIN teams ON teams.name = users.team
ORDER BY users.name;

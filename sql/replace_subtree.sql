-- Replace one subtree whole. A merge patch would keep the old members and drop the new null.
-- "add" sets a member whether or not it was there.

CREATE TABLE users (doc TEXT NOT NULL);
INSERT INTO users VALUES ('{"home":{"city":"Rome","floor":2},"n":1.10}'), ('{}');

UPDATE users
SET doc = json_apply_patch(doc, '[{"op":"add","path":"/home","value":{"city":"Oslo","zip":null}}]');

SELECT doc FROM users;

-- Remove from an array every element that equals a value, here the string "old". Write that value
-- as JSON, or as json_quote(?) if it is a parameter. json_diff compares whole JSON values, so 1
-- equals 1.0, and differs from true and "1".

CREATE TABLE posts (doc TEXT NOT NULL);
INSERT INTO posts VALUES ('{"tags":["old",1.10,true,"old",{"a":null}]}'), ('{"tags":"old"}');

-- Name the table inside the subquery, or a column called value or path would mean json_each's own.
UPDATE posts SET doc = json_set(doc, '$.tags', json((
  SELECT json_group_array(json(posts.doc -> fullkey))
  FROM json_each(posts.doc, '$.tags')
  WHERE json_diff(posts.doc -> fullkey, '"old"') IS NOT '[]'
)))
WHERE json_type(doc, '$.tags') = 'array';

SELECT doc FROM posts;

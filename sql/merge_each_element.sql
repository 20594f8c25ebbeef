-- Merge a patch into each object of an array. Other elements stay as they are, and so do rows that
-- have no such array.

CREATE TABLE orders (doc TEXT NOT NULL);
INSERT INTO orders VALUES ('{"items":[{"price":1.10,"old":1},"gift",true]}'), ('{"items":null}');

-- Name the table inside the subquery, or a column called value or path would mean json_each's own.
UPDATE orders SET doc = json_set(doc, '$.items', json((
  SELECT json_group_array(json(coalesce(
    CASE type WHEN 'object' THEN json_merge_patch(value, '{"tax":0,"old":null}') END,
    orders.doc -> fullkey
  )))
  FROM json_each(orders.doc, '$.items')
)))
WHERE json_type(doc, '$.items') = 'array';

SELECT doc FROM orders;

-- State rebuilt from an event log: an order's first event is its document, the rest are patches.
-- To start from a snapshot, make it the first row, or a null in the first patch deletes nothing.
-- Needs SQLite 3.44, for ORDER BY inside an aggregate.

CREATE TABLE events (seq INTEGER PRIMARY KEY, order_id INTEGER, patch TEXT);
INSERT INTO events (order_id, patch) VALUES
  (1, '{"status":"new","hold":"payment"}'),
  (2, '{"status":"new"}'),
  (1, '{"status":"paid","hold":null}');

SELECT 'now', order_id, json_group_merge_patch(patch ORDER BY seq)
FROM events GROUP BY order_id ORDER BY order_id;

SELECT 'after event', seq, json_group_merge_patch(patch) OVER (ORDER BY seq)
FROM events WHERE order_id = 1 ORDER BY seq;

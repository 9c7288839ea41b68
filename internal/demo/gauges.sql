CREATE TABLE latest (gauge TEXT PRIMARY KEY, place TEXT, lat REAL, lon REAL, level REAL);
INSERT INTO latest VALUES
  ('upper-weir',  'Upper Weir',  52.71, -2.80, 3.1),
  ('mill-bridge', 'Mill Bridge', 52.63, -2.49, 2.4),
  ('town-quay',   'Town Quay',   52.38, -2.32, 1.8);

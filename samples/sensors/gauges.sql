-- Three made-up river gauges, for SQLite:
--   sqlite3 samples/sensors/gauges.db < samples/sensors/gauges.sql
CREATE TABLE gauges (
  gauge TEXT PRIMARY KEY,
  place TEXT NOT NULL,
  lat   REAL NOT NULL,
  lon   REAL NOT NULL
);

CREATE TABLE readings (
  gauge TEXT NOT NULL REFERENCES gauges,
  taken TEXT NOT NULL DEFAULT (datetime('now')), -- UTC
  level REAL                                     -- metres
);
CREATE INDEX readings_by_time ON readings (taken);

CREATE VIEW latest AS
  SELECT gauge, level, taken FROM readings
  WHERE rowid IN (SELECT max(rowid) FROM readings GROUP BY gauge);

INSERT INTO gauges VALUES
  ('upper-weir',  'Upper Weir',  52.71, -2.80),
  ('mill-bridge', 'Mill Bridge', 52.63, -2.49),
  ('town-quay',   'Town Quay',   52.38, -2.32);

-- Upper Weir is in flood, Mill Bridge is rising fast, and Town Quay is quiet.
INSERT INTO readings VALUES
  ('upper-weir',  datetime('now', '-30 minutes'), 4.9),
  ('upper-weir',  datetime('now', '-15 minutes'), 5.1),
  ('upper-weir',  datetime('now'),                5.2),
  ('mill-bridge', datetime('now', '-30 minutes'), 2.1),
  ('mill-bridge', datetime('now', '-15 minutes'), 2.5),
  ('mill-bridge', datetime('now'),                2.9),
  ('town-quay',   datetime('now', '-30 minutes'), 1.8),
  ('town-quay',   datetime('now', '-15 minutes'), 1.8),
  ('town-quay',   datetime('now'),                1.9);

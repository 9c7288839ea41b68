-- Setting a level in "latest" takes a reading, as a logger would.
CREATE TABLE latest (gauge TEXT PRIMARY KEY, kind TEXT, place TEXT, lat REAL, lon REAL, level REAL, watch REAL, warn REAL);
CREATE TABLE readings (gauge TEXT, level REAL, taken TEXT, PRIMARY KEY (gauge, taken));
CREATE TRIGGER take AFTER UPDATE OF level ON latest BEGIN
  INSERT OR REPLACE INTO readings VALUES (new.gauge, new.level, strftime('%Y-%m-%d %H:%M:%f'));
  DELETE FROM readings WHERE taken < datetime('now', '-1 day');
END;

INSERT INTO latest VALUES
  ('upper-weir',  'river', 'Upper Weir',  52.71, -2.80, 3.8, 4.0, 5.0),
  ('mill-bridge', 'river', 'Mill Bridge', 52.63, -2.49, 3.2, 3.5, 4.5),
  ('ferry-steps', 'river', 'Ferry Steps', 52.53, -2.41, 2.6, 3.8, 4.6),
  ('town-quay',   'river', 'Town Quay',   52.38, -2.32, 1.8, 4.0, 5.0),
  ('old-lock',    'river', 'Old Lock',    52.27, -2.27, 1.4, 3.0, 3.8),
  ('high-moor',   'rain',  'High Moor',   52.56, -2.88, 8.0, 25,  40),
  ('beacon-hill', 'rain',  'Beacon Hill', 52.40, -2.60, 4.0, 25,  40);

-- The last seven hours, a reading every 15 minutes: the rain has peaked, and the river is still rising.
WITH RECURSIVE ago(quarters) AS (SELECT 1 UNION ALL SELECT quarters + 1 FROM ago WHERE quarters < 28)
INSERT INTO readings
SELECT gauge,
  CASE kind
    WHEN 'river' THEN round(level * (0.45 + 0.55 / (1 + quarters * quarters / 90.0)), 2)
    ELSE round(level * 2.8 / (1 + (quarters - 9) * (quarters - 9) / 45.0), 1)
  END,
  datetime('now', (-15 * quarters) || ' minutes')
FROM latest, ago;
UPDATE latest SET level = level;

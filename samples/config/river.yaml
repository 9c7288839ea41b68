# River gauges with their history, places and a rate of rise.
# samples/sensors/gauges.sql says how to make the database.
sensors:
  - name: river
    database: sqlite://../sensors/gauges.db
    query: |
      SELECT gauge AS sensor, level AS value, taken AS time, place, lat, lon
      FROM readings JOIN gauges USING (gauge)
      WHERE taken >= :since
      ORDER BY taken
    expect_query: SELECT gauge AS sensor, place, lat, lon FROM gauges
    every: 10s
    event: Flood
    unit: m
    levels:
      - {rise: 0.5, severity: Minor}
      - {above: 4.0, severity: Moderate}
      - {above: 5.0, severity: Severe, instruction: "Close the riverside paths at {place}."}
    window: 1h
    deadband: 0.2
    clear_after: 15m
    valid: {min: -1, max: 15}
    stale_after: 45m
    area: "{place}"
    radius_km: 3
    headline: "River at {place} is {value} {unit}"

hazards:
  flood: [spate, llifogydd]

retention: 400d

public_feed:
  title: Example Valley flood alerts
  url: https://alerts.example.org

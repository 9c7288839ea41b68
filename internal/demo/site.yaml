sensors:
  - name: river
    database: sqlite://gauges.db
    query: SELECT gauge AS sensor, level AS value, place AS area, lat, lon FROM latest
    every: 1s
    event: Flood
    unit: m
    levels:
      - {above: 4.0, severity: Moderate}
      - {above: 5.0, severity: Severe, instruction: "Close the riverside paths at {area}."}
    deadband: 0.2
    radius_km: 3
    headline: "River at {area} is {value} {unit}"

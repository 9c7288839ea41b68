# The least that a sensor rule and a notification need.
# samples/sensors/gauges.sql says how to make the database.
sensors:
  - name: river
    database: sqlite://../sensors/gauges.db
    query: SELECT gauge AS sensor, level AS value FROM latest
    every: 10s
    event: Flood
    levels:
      - {above: 4.0, severity: Moderate}
      - {above: 5.0, severity: Severe}
    deadband: 0.2
notify:
  - name: duty
    webhook: http://127.0.0.1:9000/hook
    min_severity: Severe

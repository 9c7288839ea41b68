# alertnode rota set samples/rota.yaml --by chief
zone: Europe/Berlin
escalate_after: 10m
shifts:
  - {days: [mon-fri], from: "08:00", until: "20:00", people: [ana, bo, cy]}
  - {days: [mon-fri], from: "20:00", until: "08:00", people: [bo, cy]}
  - {days: [sat, sun], from: "08:00", until: "08:00", people: [cy, ana]}

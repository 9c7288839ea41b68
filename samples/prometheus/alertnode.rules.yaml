# Alerting rules for sites that Prometheus scrapes under the job "alertnode".
# Send them somewhere that does not depend on the sites themselves.
groups:
  - name: alertnode
    rules:
      - alert: AlertnodeDown
        expr: up{job="alertnode"} == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} does not answer"}
      - alert: AlertnodeHasNoMajority
        expr: alertnode_primary == 0
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} takes alerts, but nobody can select there"}
      - alert: AlertnodePeerIdle
        expr: alertnode_peer_state{state="idle"} == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "Site {{ $labels.peer }} has been voted idle"}
      - alert: AlertnodePeerLags
        expr: alertnode_peer_lag_events > 1000
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Site {{ $labels.peer }} lacks {{ $value }} events"}
      - alert: AlertnodeHoldsEventsBack
        expr: alertnode_held_back_events > 0
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.instance }} has events whose causes do not arrive"}
      - alert: AlertnodeViewsFlap
        expr: increase(alertnode_view_changes_total[30m]) > 10
        labels: {severity: warning}
        annotations: {summary: "Sites keep leaving and joining: check the links, or use --timing wan"}
      - alert: AlertnodeSelectsAreSlow
        expr: histogram_quantile(0.9, rate(alertnode_select_seconds_bucket[10m])) > 2
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "Selects at {{ $labels.instance }} take over two seconds"}
      - alert: AlertnodeSourceFails
        expr: alertnode_source_up == 0
        for: 5m
        labels: {severity: critical}
        annotations: {summary: "The {{ $labels.kind }} {{ $labels.name }} fails at {{ $labels.instance }}"}
      - alert: AlertnodeReceiverFails
        expr: alertnode_receiver_up == 0
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "Notifications from {{ $labels.instance }} do not reach {{ $labels.name }}"}
      - alert: AlertnodeDatabaseStopped
        expr: max by (copy) (alertnode_database_state{state="stopped"}) == 1
        for: 2m
        labels: {severity: critical}
        annotations: {summary: "The copy of the database at site {{ $labels.copy }} has stopped"}
      - alert: AlertnodeDiskFills
        expr: alertnode_disk_free_bytes < 2 * 2^30
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.instance }} has under 2 GiB of disk left"}
      - alert: AlertnodeWarns
        expr: alertnode_warnings > 0
        for: 30m
        labels: {severity: warning}
        annotations: {summary: "See 'alertnode status' at {{ $labels.instance }}"}

# For one run a night. With another clock, change the hours.
groups:
  - name: fleetrel
    rules:
      # Longer than the scheduler's three tries take, so a night that mends itself wakes nobody.
      - alert: FleetrelRunFailed
        expr: fleetrel_last_run_failed == 1
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: The last run failed. `fleetrel runs` gives the reason.

      - alert: FleetrelNoRecentSuccess
        expr: time() - fleetrel_last_success_timestamp_seconds > 26 * 3600
        for: 15m
        labels: { severity: critical }
        annotations:
          summary: No run has succeeded for 26 hours. Is the scheduler running?

      - alert: FleetrelWindowStale
        expr: time() - fleetrel_window_end_timestamp_seconds > 50 * 3600
        for: 15m
        labels: { severity: warning }
        annotations:
          summary: The latest results end over two days ago.

      - alert: FleetrelLogSilent
        expr: fleetrel_log_silences > 0
        labels: { severity: warning }
        annotations:
          summary: A log starts late or has stopped arriving, so the fleet may look better than it is.

      - alert: FleetrelRowsRejected
        expr: fleetrel_log_rows{fate="rejected"} / ignoring (fate) fleetrel_log_rows{fate="read"} > 0.01
        labels: { severity: warning }
        annotations:
          summary: Over 1% of the log's rows were rejected. `fleetrel show rejected` lists them.

      - alert: FleetrelMetricsMissing
        expr: absent(fleetrel_last_success_timestamp_seconds)
        for: 1h
        labels: { severity: warning }
        annotations:
          summary: Prometheus sees no metrics from fleetrel, so no other alert can fire.

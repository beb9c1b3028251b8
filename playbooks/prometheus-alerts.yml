# Alerts on `orr validate --format prometheus` and `orr drift --format prometheus`.
# They assume that each command runs at least once an hour.
groups:
  - name: orr
    rules:
      - alert: OrrNetworkNotAsIntended
        expr: orr_findings_by_code{severity="error"} > 0
        for: 5m
        labels: {severity: critical}
        annotations:
          summary: "orr {{ $labels.command }} finds {{ $labels.code }}"
      - alert: OrrWaiverHidesOutage
        expr: orr_findings_by_router{code="waiver-hides-outage"} > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.router }} has lost all its routes, and the finding is waived"
      - alert: OrrCouldNotCheck
        expr: orr_status == 3
        for: 30m
        labels: {severity: warning}
        annotations:
          summary: "orr {{ $labels.command }} cannot check the whole network"
      - alert: OrrNotRunning
        expr: time() - orr_last_run_timestamp_seconds > 2 * 3600 or absent(orr_last_run_timestamp_seconds)
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "orr has given no result for two hours"

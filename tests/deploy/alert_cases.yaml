# For `promtool test rules`: a healthy worker raises nothing, and each kind of trouble raises its alert.
rule_files: [../../deploy/alerts.yaml]
tests:
  - name: a healthy worker
    interval: 1m
    input_series:
      - {series: 'up{job="leasestream"}', values: 1x60}
      - {series: leasestream_ready, values: 1x60}
      - {series: leasestream_events_total, values: 0+600x60}
      - {series: 'leasestream_lag_records{partition="0"}', values: 40x60}
      - {series: 'leasestream_latency_seconds_bucket{le="0.1"}', values: 0+600x60}
      - {series: 'leasestream_latency_seconds_bucket{le="+Inf"}', values: 0+600x60}
      - {series: 'leasestream_open_day_timestamp_seconds{region="a"}', values: -80000x60}
      - {series: 'leasestream_dead_letters_total{reason="old"}', values: 3x60}
      - {series: 'leasestream_late_arrivals_total{region="a"}', values: 0+1x60}
      - {series: 'leasestream_recoveries_total{cause="kafka"}', values: 0x50 1x9}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 60m, exp_samples: []}

  - name: every kind of trouble
    interval: 1m
    input_series:
      - {series: 'up{job="leasestream"}', values: 1x60}
      - {series: leasestream_ready, values: 0x60}
      - {series: leasestream_events_total, values: 0+600x60}
      - {series: 'leasestream_lag_records{partition="0"}', values: 0+1000x60}
      - {series: 'leasestream_blocked_seconds{topic="arrivals",partition="0"}', values: 0+60x60}
      - {series: 'leasestream_latency_seconds_bucket{le="1"}', values: 0+500x60}
      - {series: 'leasestream_latency_seconds_bucket{le="5"}', values: 0+600x60}
      - {series: 'leasestream_latency_seconds_bucket{le="+Inf"}', values: 0+600x60}
      - {series: 'leasestream_open_day_timestamp_seconds{region="a"}', values: -93000x60}
      - {series: 'leasestream_dead_letters_total{reason="internal_error"}', values: _x55 1x5}
      - {series: 'leasestream_late_arrivals_total{region="a"}', values: 0+100x60}
      - {series: 'leasestream_recoveries_total{cause="kafka"}', values: 0+1x60}
    promql_expr_test:
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 60m
        exp_samples:
          - {labels: '{alertname="LeasestreamNoWorker"}', value: 1}
          - {labels: '{alertname="LeasestreamWorkerNotReady"}', value: 1}
          - {labels: '{alertname="LeasestreamFallingBehind"}', value: 1}
          - {labels: '{alertname="LeasestreamBlockedByTransaction"}', value: 1}
          - {labels: '{alertname="LeasestreamSlowAnswers"}', value: 1}
          - {labels: '{alertname="LeasestreamDayNotClosed"}', value: 1}
          - {labels: '{alertname="LeasestreamDeadLetters"}', value: 1}
          - {labels: '{alertname="LeasestreamBug"}', value: 1}
          - {labels: '{alertname="LeasestreamLateArrivals"}', value: 1}
          - {labels: '{alertname="LeasestreamKeepsRecovering"}', value: 1}

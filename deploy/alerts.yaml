# Prometheus alert rules. They expect the workers to be scraped as job "leasestream".
# docs/operations.md says what to do about each kind of failure.
groups:
  - name: leasestream
    rules:
      - alert: LeasestreamNoWorker
        expr: absent(leasestream_ready == 1)
        for: 2m
        labels: {severity: page}
        annotations:
          summary: No worker is ready, so no arrival is being answered.
          description: Arrivals wait in Kafka. A worker's log names the service that it cannot reach.

      - alert: LeasestreamWorkerNotReady
        expr: up{job="leasestream"} == 0 or leasestream_ready == 0
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Worker {{ $labels.instance }} is down or not ready."
          description: Read its log. A worker that stopped on purpose says what is missing.

      - alert: LeasestreamFallingBehind
        expr: max by (partition) (leasestream_lag_records) > 10000
        for: 10m
        labels: {severity: page}
        annotations:
          summary: "Partition {{ $labels.partition }} is {{ $value }} records behind."
          description: Add workers, up to one a partition.

      - alert: LeasestreamBlockedByTransaction
        expr: max by (topic, partition) (leasestream_blocked_seconds) > 120
        labels: {severity: page}
        annotations:
          summary: "An open transaction holds back {{ $labels.topic }}, partition {{ $labels.partition }}."
          description: A restart does not help. Find its producer with kafka-transactions.sh, and end the transaction.

      - alert: LeasestreamSlowAnswers
        expr: histogram_quantile(0.99, sum by (le) (rate(leasestream_latency_seconds_bucket[5m]))) > 1
        for: 10m
        labels: {severity: ticket}
        annotations:
          summary: More than 1% of arrivals wait over a second for their answer.
          description: Look at the lag, then at the workers' CPU and the response times of Kafka and Redis.

      - alert: LeasestreamDayNotClosed
        # 26 hours is the longest day, with its extra hour of daylight saving, and an hour's grace.
        expr: time() - max by (region) (leasestream_open_day_timestamp_seconds) > 26 * 3600
        for: 5m
        labels: {severity: ticket}
        annotations:
          summary: "Region {{ $labels.region }} has not closed its day."
          description: Its fees and renewals are overdue. Drop this rule if the workers run with --clock event.

      - alert: LeasestreamDeadLetters
        # The second half catches a reason's first dead letter, which starts its series above zero.
        expr: >-
          sum by (reason) (
            increase(leasestream_dead_letters_total[15m]) > 0
            or (leasestream_dead_letters_total > 0 unless leasestream_dead_letters_total offset 15m)
          )
        labels: {severity: ticket}
        annotations:
          summary: "Messages were refused as dead letters: {{ $labels.reason }}."
          description: Their clients got no answer. List and resend them with `leasestream dead-letters`.

      - alert: LeasestreamBug
        expr: >-
          sum(
            increase(leasestream_dead_letters_total{reason="internal_error"}[15m]) > 0
            or (leasestream_dead_letters_total{reason="internal_error"} > 0 unless leasestream_dead_letters_total offset 15m)
          )
        labels: {severity: page}
        annotations:
          summary: A bug has kept events from being decided. They changed nothing, and are dead letters.
          description: The worker's log has the traceback. Change the region's policy or upgrade, and resend them.

      - alert: LeasestreamLateArrivals
        expr: sum(rate(leasestream_late_arrivals_total[30m])) > 0.05 * sum(rate(leasestream_events_total[30m]))
        for: 30m
        labels: {severity: ticket}
        annotations:
          summary: More than 5% of events arrive after their day has closed.
          description: A producer is behind, or its clock or time zone is wrong.

      - alert: LeasestreamKeepsRecovering
        expr: sum by (cause) (increase(leasestream_recoveries_total[15m])) > 5
        labels: {severity: ticket}
        annotations:
          summary: "Workers keep claiming their partitions again: {{ $labels.cause }}."
          description: No decision is lost or repeated, but answers are delayed. Check Kafka and Redis.

groups:
  - name: knapwindow
    rules:
      - alert: KnapwindowDown
        expr: up{job="knapwindow"} == 0 or absent(up{job="knapwindow"})
        for: 2m
        labels:
          severity: critical
        annotations:
          summary: A replica cannot be scraped, or there is none.
          runbook_url: docs/runbook.md#knapwindowdown

      - alert: KnapwindowNotReady
        expr: knapwindow_ready == 0
        for: 5m
        labels:
          severity: critical
        annotations:
          summary: A replica is running but not ready.
          runbook_url: docs/runbook.md#knapwindownotready

      - alert: KnapwindowLagGrowing
        expr: knapwindow_consumer_lag > 1000 and deriv(knapwindow_consumer_lag[10m]) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A partition is written faster than it is read.
          runbook_url: docs/runbook.md#knapwindowlaggrowing

      - alert: KnapwindowNoInput
        expr: sum by (job) (rate(knapwindow_events_total[15m])) == 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: No replica has read a message for 30 minutes.
          runbook_url: docs/runbook.md#knapwindownoinput

      - alert: KnapwindowRejectsHigh
        expr: |
          sum by (job, view) (rate(knapwindow_events_total{outcome="rejected"}[5m]))
            / sum by (job, view) (rate(knapwindow_events_total{outcome!="skipped"}[5m])) > 0.05
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A view rejects over 5% of its messages.
          runbook_url: docs/runbook.md#knapwindowrejectshigh

      - alert: KnapwindowSnapshotsFailing
        expr: increase(knapwindow_snapshots_total{outcome="failed"}[10m]) > 0
        for: 15m
        labels:
          severity: warning
        annotations:
          summary: A replica keeps failing to write snapshots.
          runbook_url: docs/runbook.md#knapwindowsnapshotsfailing

      - alert: KnapwindowSnapshotsOld
        # A partition that gets no messages needs no new snapshot, so this looks at a busy replica's newest.
        expr: |
          time() - max by (job, instance) (knapwindow_last_snapshot_timestamp_seconds) > 900
            and sum by (job, instance) (rate(knapwindow_events_total[5m])) > 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: A replica reads messages but has written no snapshot for 15 minutes.
          runbook_url: docs/runbook.md#knapwindowsnapshotsold

      - alert: KnapwindowAnswerIncomplete
        expr: knapwindow_recommendation_complete == 0
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: An answer lacks a partition, or rests on a stale one.
          runbook_url: docs/runbook.md#knapwindowanswerincomplete

      - alert: KnapwindowCheckpointsGrowing
        expr: |
          knapwindow_checkpoints > 200
            and knapwindow_checkpoints > 2 * avg_over_time(knapwindow_checkpoints[1h] offset 6h)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A view keeps twice the checkpoints that it kept six hours ago.
          runbook_url: docs/runbook.md#knapwindowcheckpointsgrowing

      - alert: KnapwindowMemoryGrowing
        expr: |
          process_resident_memory_bytes{job="knapwindow"} > 512 * 2^20
            and process_resident_memory_bytes{job="knapwindow"}
              > 1.5 * avg_over_time(process_resident_memory_bytes{job="knapwindow"}[1h] offset 6h)
        for: 30m
        labels:
          severity: warning
        annotations:
          summary: A replica uses half as much memory again as six hours ago.
          runbook_url: docs/runbook.md#knapwindowmemorygrowing

      - alert: KnapwindowQueriesSlow
        expr: |
          histogram_quantile(0.99, sum by (job, view, le) (rate(knapwindow_query_seconds_bucket[5m]))) > 0.5
        for: 10m
        labels:
          severity: warning
        annotations:
          summary: One query in a hundred takes over half a second.
          runbook_url: docs/runbook.md#knapwindowqueriesslow

      - alert: KnapwindowWebhookFailing
        expr: |
          sum by (job, instance) (increase(knapwindow_alerts_total{outcome=~"refused|dropped"}[30m])) > 0
            or sum by (job, instance) (knapwindow_alerts_queued) > 0
        for: 5m
        labels:
          severity: warning
        annotations:
          summary: New stories are not reaching the webhook.
          runbook_url: docs/runbook.md#knapwindowwebhookfailing

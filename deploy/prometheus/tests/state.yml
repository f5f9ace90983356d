rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: snapshots keep failing on one replica, and fail once on the other
    interval: 1m
    input_series:
      - series: knapwindow_snapshots_total{job="knapwindow",instance="a",outcome="failed"}
        values: 0+1x30
      - series: knapwindow_snapshots_total{job="knapwindow",instance="b",outcome="failed"}
        values: 0x2 1x28
    alert_rule_test:
      - {alertname: KnapwindowSnapshotsFailing, eval_time: 10m, exp_alerts: []}
      - alertname: KnapwindowSnapshotsFailing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a, outcome: failed}
            exp_annotations:
              summary: A replica keeps failing to write snapshots.
              runbook_url: docs/runbook.md#knapwindowsnapshotsfailing

  - name: snapshots stop on a busy replica; an idle replica or partition needs none
    interval: 1m
    input_series:
      - series: knapwindow_last_snapshot_timestamp_seconds{job="knapwindow",instance="a",topic="news",partition="0"}
        values: 0x40
      - series: knapwindow_last_snapshot_timestamp_seconds{job="knapwindow",instance="idle",topic="news",partition="1"}
        values: 0x40
      - series: knapwindow_last_snapshot_timestamp_seconds{job="knapwindow",instance="well",topic="news",partition="2"}
        values: 0+60x40
      - series: knapwindow_last_snapshot_timestamp_seconds{job="knapwindow",instance="well",topic="news",partition="3"}
        values: 0x40
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="default",outcome="accepted"}
        values: 0+60x40
      - series: knapwindow_events_total{job="knapwindow",instance="idle",view="default",outcome="accepted"}
        values: 5x40
      - series: knapwindow_events_total{job="knapwindow",instance="well",view="default",outcome="accepted"}
        values: 0+60x40
    alert_rule_test:
      - {alertname: KnapwindowSnapshotsOld, eval_time: 14m, exp_alerts: []}
      - alertname: KnapwindowSnapshotsOld
        eval_time: 30m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a}
            exp_annotations:
              summary: A replica reads messages but has written no snapshot for 15 minutes.
              runbook_url: docs/runbook.md#knapwindowsnapshotsold

  - name: checkpoints multiply in one view; many but steady, or few, are fine
    interval: 5m
    input_series:
      - series: knapwindow_checkpoints{job="knapwindow",instance="a",view="growing"}
        values: 100+5x100
      - series: knapwindow_checkpoints{job="knapwindow",instance="a",view="steady"}
        values: 900x100
      - series: knapwindow_checkpoints{job="knapwindow",instance="a",view="few"}
        values: 10+1x100
    alert_rule_test:
      - {alertname: KnapwindowCheckpointsGrowing, eval_time: 5h, exp_alerts: []}
      - alertname: KnapwindowCheckpointsGrowing
        eval_time: 8h
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a, view: growing}
            exp_annotations:
              summary: A view keeps twice the checkpoints that it kept six hours ago.
              runbook_url: docs/runbook.md#knapwindowcheckpointsgrowing

  - name: memory climbs on one replica; large but steady, or small, is fine
    interval: 5m
    input_series:
      - series: process_resident_memory_bytes{job="knapwindow",instance="a"}
        values: 3e8+5e6x100
      - series: process_resident_memory_bytes{job="knapwindow",instance="steady"}
        values: 9e8x100
      - series: process_resident_memory_bytes{job="knapwindow",instance="small"}
        values: 1e8+2e6x100
    alert_rule_test:
      - {alertname: KnapwindowMemoryGrowing, eval_time: 5h, exp_alerts: []}
      - alertname: KnapwindowMemoryGrowing
        eval_time: 8h
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a}
            exp_annotations:
              summary: A replica uses half as much memory again as six hours ago.
              runbook_url: docs/runbook.md#knapwindowmemorygrowing

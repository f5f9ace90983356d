rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: one replica is down, the other only blinks
    interval: 1m
    input_series:
      - series: up{job="knapwindow",instance="a"}
        values: 1x4 0x10
      - series: up{job="knapwindow",instance="b"}
        values: 1x8 0 1x5
    alert_rule_test:
      - {alertname: KnapwindowDown, eval_time: 6m, exp_alerts: []}
      - alertname: KnapwindowDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: knapwindow, instance: a}
            exp_annotations:
              summary: A replica cannot be scraped, or there is none.
              runbook_url: docs/runbook.md#knapwindowdown

  - name: every target has gone
    interval: 1m
    input_series:
      - series: up{job="knapwindow",instance="a"}
        values: 1x4 stale
    alert_rule_test:
      - {alertname: KnapwindowDown, eval_time: 4m, exp_alerts: []}
      - alertname: KnapwindowDown
        eval_time: 10m
        exp_alerts:
          - exp_labels: {severity: critical, job: knapwindow}
            exp_annotations:
              summary: A replica cannot be scraped, or there is none.
              runbook_url: docs/runbook.md#knapwindowdown

  - name: one replica stays unready, the other only starts slowly
    interval: 1m
    input_series:
      - series: knapwindow_ready{job="knapwindow",instance="a"}
        values: 0x10
      - series: knapwindow_ready{job="knapwindow",instance="b"}
        values: 0x3 1x7
    alert_rule_test:
      - {alertname: KnapwindowNotReady, eval_time: 3m, exp_alerts: []}
      - alertname: KnapwindowNotReady
        eval_time: 8m
        exp_alerts:
          - exp_labels: {severity: critical, job: knapwindow, instance: a}
            exp_annotations:
              summary: A replica is running but not ready.
              runbook_url: docs/runbook.md#knapwindownotready

  - name: an answer stays incomplete; another recovers from a rebalance
    interval: 1m
    input_series:
      - series: knapwindow_recommendation_complete{job="knapwindow",instance="a",view="default"}
        values: 0x20
      - series: knapwindow_recommendation_complete{job="knapwindow",instance="b",view="default"}
        values: 0x3 1x17
    alert_rule_test:
      - {alertname: KnapwindowAnswerIncomplete, eval_time: 3m, exp_alerts: []}
      - alertname: KnapwindowAnswerIncomplete
        eval_time: 15m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a, view: default}
            exp_annotations:
              summary: An answer lacks a partition, or rests on a stale one.
              runbook_url: docs/runbook.md#knapwindowanswerincomplete

  - name: one view is slow, the other quick
    interval: 1m
    input_series:
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="slow",le="0.1"}
        values: 0+50x30
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="slow",le="1.0"}
        values: 0+100x30
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="slow",le="+Inf"}
        values: 0+100x30
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="quick",le="0.1"}
        values: 0+100x30
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="quick",le="1.0"}
        values: 0+100x30
      - series: knapwindow_query_seconds_bucket{job="knapwindow",instance="a",view="quick",le="+Inf"}
        values: 0+100x30
    alert_rule_test:
      - {alertname: KnapwindowQueriesSlow, eval_time: 5m, exp_alerts: []}
      - alertname: KnapwindowQueriesSlow
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, view: slow}
            exp_annotations:
              summary: One query in a hundred takes over half a second.
              runbook_url: docs/runbook.md#knapwindowqueriesslow

rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: lag grows on one partition, shrinks on another and is slight on a third
    interval: 1m
    input_series:
      - series: knapwindow_consumer_lag{job="knapwindow",instance="a",topic="news",partition="0"}
        values: 0+500x30
      - series: knapwindow_consumer_lag{job="knapwindow",instance="a",topic="news",partition="1"}
        values: 90000-500x30
      - series: knapwindow_consumer_lag{job="knapwindow",instance="a",topic="news",partition="2"}
        values: 0+5x30
    alert_rule_test:
      - {alertname: KnapwindowLagGrowing, eval_time: 8m, exp_alerts: []}
      - alertname: KnapwindowLagGrowing
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: a, topic: news, partition: "0"}
            exp_annotations:
              summary: A partition is written faster than it is read.
              runbook_url: docs/runbook.md#knapwindowlaggrowing

  - name: input stops; an idle replica alone is no reason
    interval: 1m
    input_series:
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="default",outcome="accepted"}
        values: 0+60x40 2400x40
      - series: knapwindow_events_total{job="knapwindow",instance="b",view="default",outcome="accepted"}
        values: 0x80
    alert_rule_test:
      - {alertname: KnapwindowNoInput, eval_time: 40m, exp_alerts: []}
      - alertname: KnapwindowNoInput
        eval_time: 75m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow}
            exp_annotations:
              summary: No replica has read a message for 30 minutes.
              runbook_url: docs/runbook.md#knapwindownoinput

  - name: one view rejects a tenth, however much is skipped; the other a hundredth
    interval: 1m
    input_series:
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="strict",outcome="accepted"}
        values: 0+90x30
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="strict",outcome="rejected"}
        values: 0+10x30
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="strict",outcome="skipped"}
        values: 0+900x30
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="default",outcome="accepted"}
        values: 0+99x30
      - series: knapwindow_events_total{job="knapwindow",instance="a",view="default",outcome="rejected"}
        values: 0+1x30
    alert_rule_test:
      - {alertname: KnapwindowRejectsHigh, eval_time: 5m, exp_alerts: []}
      - alertname: KnapwindowRejectsHigh
        eval_time: 20m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, view: strict}
            exp_annotations:
              summary: A view rejects over 5% of its messages.
              runbook_url: docs/runbook.md#knapwindowrejectshigh

rule_files: [../alerts.yml]
evaluation_interval: 1m
tests:
  - name: one receiver is down, one refuses an alert, and one is back within three minutes
    interval: 1m
    input_series:
      - series: knapwindow_alerts_queued{job="knapwindow",instance="down"}
        values: 0 1x15 0x30
      - series: knapwindow_alerts_total{job="knapwindow",instance="refused",view="default",outcome="refused"}
        values: 0 1x45
      - series: knapwindow_alerts_queued{job="knapwindow",instance="back"}
        values: 0x6 2x2 0x35
      - series: knapwindow_alerts_total{job="knapwindow",instance="back",view="default",outcome="sent"}
        values: 0+1x45
      - series: knapwindow_alerts_total{job="knapwindow",instance="back",view="default",outcome="old"}
        values: 0 8x45
    alert_rule_test:
      - {alertname: KnapwindowWebhookFailing, eval_time: 4m, exp_alerts: []}
      - alertname: KnapwindowWebhookFailing
        eval_time: 9m
        exp_alerts:
          - exp_labels: {severity: warning, job: knapwindow, instance: down}
            exp_annotations: &annotations
              summary: New stories are not reaching the webhook.
              runbook_url: docs/runbook.md#knapwindowwebhookfailing
          - exp_labels: {severity: warning, job: knapwindow, instance: refused}
            exp_annotations: *annotations
      - {alertname: KnapwindowWebhookFailing, eval_time: 40m, exp_alerts: []}

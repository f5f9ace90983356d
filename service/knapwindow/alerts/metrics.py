"""What became of the stories and of the requests."""

from collections.abc import Iterable

from prometheus_client import CollectorRegistry, Counter, Gauge


class AlertMetrics:
    def __init__(self, views: Iterable[str], registry: CollectorRegistry) -> None:
        self.alerts = Counter(
            "knapwindow_alerts", "Stories that were due an alert.", ["view", "outcome"], registry=registry
        )
        self.requests = Counter(
            "knapwindow_webhook_requests", "Requests to the webhook.", ["outcome"], registry=registry
        )
        self.queued = Gauge("knapwindow_alerts_queued", "Alerts not delivered yet.", registry=registry)
        self.sender = Gauge("knapwindow_alert_sender", "1 on the replica that sends.", registry=registry)
        # A series that first appears above 0 shows no increase.
        for view in views:
            for outcome in ("sent", "refused", "dropped", "old", "repeat"):
                self.alerts.labels(view, outcome)
        for outcome in ("ok", "failed"):
            self.requests.labels(outcome)

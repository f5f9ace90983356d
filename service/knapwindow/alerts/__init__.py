"""Alerts: one request to a webhook for each new story of a view's digest."""

from knapwindow.alerts.announcer import Announcer, Ledger, LedgerUnavailable, alerting_views
from knapwindow.alerts.metrics import AlertMetrics
from knapwindow.alerts.webhook import Webhook

__all__ = ["AlertMetrics", "Announcer", "Ledger", "LedgerUnavailable", "Webhook", "alerting_views"]

"""From the alert settings to the announcer."""

import logging

from prometheus_client import CollectorRegistry

from knapwindow.alerts import AlertMetrics, Announcer, Ledger, Webhook, alerting_views
from knapwindow.cli import logs
from knapwindow.settings.alerts import AlertSettings
from knapwindow.views import SummaryStore

log = logging.getLogger("knapwindow")


def make_announcer(
    settings: AlertSettings, store: SummaryStore, ledger: Ledger, registry: CollectorRegistry
) -> Announcer | None:
    """None without a webhook, though the metrics are there. Raises ValueError."""
    metrics = AlertMetrics(store.views, registry)
    if (url := settings.url()) is None:
        if given := sorted(name.replace("_", "-") for name in settings.model_fields_set):
            log.warning("There is no webhook, so nothing comes of %s", " and ".join(given))
        return None
    logs.conceal([url])
    views, webhook = alerting_views(store.views, settings.alert_view), Webhook(url, settings.signing_key())
    return Announcer(views, settings.alert_min_events, store.current, ledger, webhook, metrics)

from knapwindow.views import PartitionKey

SERIES = 'knapwindow_last_snapshot_timestamp_seconds{partition="0",topic="events"} '


def test_failing_snapshots_keep_the_series_that_the_alert_reads(client):
    metrics, key = client.pipeline.metrics, PartitionKey("events", 0)

    def last_written():
        return float(client.get("/metrics").text.partition(SERIES)[2].split()[0])

    metrics.snapshot(key, True, 1)
    metrics.snapshot(key, False, 0)
    assert last_written() > 0
    metrics.released(key)
    metrics.snapshot(key, False, 0)
    assert last_written() == 0

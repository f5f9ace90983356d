import json
import shlex

from confluent_kafka import Consumer, Producer, TopicPartition

from tests.cli.running import run
from tests.events import shapes
from tests.events.local_server import serving
from tests.events.reading import ISO


def test_a_file_is_shown_field_by_field_with_what_is_rejected(tmp_path):
    post = {"uuid": "a", "createdAt": ISO, "body": "<p>Pier \x1b[2J shut</p>"}
    messages = [post, shapes.connect(shapes.TOOT), {"text": "a", "ts": "soon"}, {"limit": {}}, post]
    (file := tmp_path / "posts.jsonl").write_text("".join(json.dumps(each) + "\n" for each in messages))
    result = run("inspect", file, "--show", 2)
    assert result.returncode == 0
    said = [" ".join(line.split()) for line in result.stdout.splitlines()]
    assert said[:4] == [
        "line 1: a record",
        "id a (from uuid)",
        f"timestamp {ISO} (from createdAt)",
        "text Pier \\x1b[2J shut (from body)",
    ]
    assert {
        "line 2: Kafka Connect envelope, Mastodon",
        "line 3: rejected, bad_timestamp",
        "3 read as events",
    } < set(said)
    assert "line 5" not in result.stdout


def test_a_feed_is_shown_and_one_that_fails_is_named():
    body = b"<rss version='2.0'><channel><item><title>Pier shut</title></item></channel></rss>"
    with serving(lambda request: (200 if request.path == "/rss" else 404, {}, body)) as url:
        shown, failed = run("inspect", f"{url}/rss"), run("inspect", f"{url}/gone")
    assert "Pier shut" in shown.stdout
    assert (failed.returncode, "404" in failed.stderr) == (1, True)


def test_a_topic_is_shown_with_the_flags_to_try_and_nothing_is_committed():
    producer = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    producer.produce("news", json.dumps({"blurb": "The pier is shut"}), partition=0, headers={"ce_id": "e7"})
    assert producer.flush(30) == 0
    [broker] = producer.list_topics(timeout=30).brokers.values()
    call = ("inspect", "--brokers", address := f"{broker.host}:{broker.port}", "--topic", "news")
    refused = run(*call)
    assert refused.returncode == 1
    shown = run(*call, *shlex.split(refused.stdout.partition("Try: ")[2]))
    assert "news, partition 0, offset 0" in shown.stdout
    assert "e7" in shown.stdout
    assert "The pier is shut  (from blurb)" in shown.stdout
    consumer = Consumer({"bootstrap.servers": address, "group.id": "knapwindow-news"})
    assert consumer.committed([TopicPartition("news", 0)], 30)[0].offset < 0
    consumer.close()
    assert set(producer.list_topics(timeout=30).topics) == {"news"}

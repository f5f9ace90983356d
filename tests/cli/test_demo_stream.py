import itertools
import json
import re
import time
from collections import Counter

from knapwindow.cli.demo import live_batches, phrases
from knapwindow.cli.demo.stream import messages
from tests.views.rig import Rig

NAME = re.compile(rf"\b(?:{'|'.join(phrases.NAME_STARTS.split())})\w+")


def events(seed, count, rate=5, start=1_700_000_000):
    return [json.loads(message) for _, message in itertools.islice(messages(seed, rate, start), count)]


def texts(*arguments, **options):
    return [event["text"] for event in events(*arguments, **options)]


def test_the_seed_decides_the_news_and_the_start_only_its_ids():
    assert texts(1, 50) == texts(1, 50, start=5) != texts(2, 50)
    ids = [event["id"] for event in events(1, 50) + events(1, 50, start=5)]
    assert len(set(ids)) == 100


def test_hours_of_headlines_are_all_filled_in_and_link_only_to_example_org():
    stream = events(0, 10_000, rate=0.5)
    assert [event["text"] for event in stream if re.search(r"[\[\]{}|]", event["text"])] == []
    assert 0.2 < sum(bool(NAME.search(event["text"])) for event in stream) / len(stream) < 0.3
    assert all(event["url"].startswith("https://example.org/") for event in stream)


def test_the_leading_stories_change_from_one_minute_to_the_next():
    stream = texts(0, 3000)
    leaders = [
        {name for name, _ in Counter(NAME.findall(" ".join(stream[at : at + 300]))).most_common(5)}
        for at in range(0, 3000, 300)
    ]
    assert all(len(after - before) >= 2 for before, after in itertools.pairwise(leaders))


def test_the_digest_is_news_although_the_stream_is_mostly_chatter():
    stream, rig = events(0, 9000, rate=20), Rig(window="1m", budget={"items": 8, "words": 90})
    rig.send(*stream[:3000])
    for start in range(3000, 9000, 600):
        rig.send(*stream[start : start + 600])
        names = [NAME.search(item.text) for item in rig.digest().items if item.story]
        assert all(names[:5])
        assert len({name[0] for name in names if name}) >= max(len(names) - 1, 6)


def test_the_first_batch_is_the_recent_past_and_the_next_is_live():
    batches = live_batches(0, 20)
    past, live = next(batches), next(batches)
    assert len(past) >= 6000
    assert 0 < len(live) < len(past)
    assert json.loads(live[-1])["timestamp"][:19] <= time.strftime("%Y-%m-%dT%H:%M:%S", time.gmtime())

from collections import Counter

import pytest

from benchmarks import stories
from tests.support import shared_data
from tests.text import mixed

STREAMS = {
    "file order": lambda news: news,
    "jittered": stories.jittered,
    "spam with its own hashtags": stories.with_spam,
    "spam with the top terms as hashtags": lambda news: stories.with_spam(
        stories.jittered(news), hijack=True
    ),
}


@pytest.mark.parametrize("words", [None, 95])
@pytest.mark.parametrize("stream", STREAMS)
def test_the_digest_of_real_headlines_reaches_the_top_stories_once_each(stream, words):
    news = stories.read_news(shared_data("uci_news.jsonl.gz"))
    score = stories.score(STREAMS[stream](news), words=words)
    assert score.reach >= 0.93
    assert score.repeats <= 0.05
    assert score.spam <= 0.01


def test_a_repeat_and_an_advert_add_no_reach():
    assert stories.score_digest(["a", "a", None, "c"], Counter(a=6, b=3, c=1)) == (0.7, 0.25, 0.25)


def test_each_language_of_a_mixed_stream_gets_its_story_before_any_small_talk():
    [digest] = stories.digests(events := list(mixed.stream()), 1000, {"items": len(mixed.STORIES)})
    assert {events[int(item.id)]["story"] for item in digest.items} == set(mixed.STORIES)

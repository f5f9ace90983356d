from collections import Counter

import pytest

from benchmarks.stories import runs, tables
from benchmarks.stories.adverts import with_spam
from tests.support import shared_data
from tests.text import mixed


def labelled(name):
    shared_data(f"stories/{name}.jsonl.gz")
    return tables.labelled(name)


@pytest.mark.parametrize(
    ("name", "partitions", "reach", "junk"),
    [
        ("needles13", 1, 0.75, 0.15),
        ("trec13_chat", 6, 0.8, 0.15),
        ("uci_ads", 1, 0.93, 0),
        ("uci_flood", 1, 0.93, 0),
    ],
)
def test_the_digest_reaches_the_largest_stories(name, partitions, reach, junk):
    score = runs.score(labelled(name), *tables.STREAMS[name], partitions)
    assert score.reach >= reach
    assert score.junk <= junk


@pytest.mark.parametrize("budget", [{}, {"words": 95}])
@pytest.mark.parametrize("objective", ["stories", "trending"])
def test_hashtag_spam_takes_no_place(objective, budget):
    score = runs.score(
        with_spam(labelled("uci_jittered"), hijack=True), 2000, 1000, objective=objective, budget=budget
    )
    assert score.reach >= 0.92
    assert score.junk == 0


def test_a_repeat_and_an_advert_add_no_reach():
    assert runs.score_digest(["a", "a", None, "c"], Counter(a=6, b=3, c=2, d=1), 3) == (8 / 11, 0.25)


@pytest.mark.parametrize("objective", ["stories", "trending"])
def test_each_language_of_a_mixed_stream_gets_its_story_before_any_small_talk(objective):
    events, budget = list(mixed.stream()), {"items": len(mixed.STORIES)}
    [digest] = runs.selected(
        [runs.messages_of(events)], None, window=1000, budget=budget, objective=objective
    )
    assert {events[int(item.id)]["story"] for item in digest.items} == set(mixed.STORIES)

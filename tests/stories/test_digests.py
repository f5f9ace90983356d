"""What a reader gets from a `stories` view."""

import random

import pytest

from knapwindow import ALGORITHMS, Batch, Selector, Stories, select
from knapwindow.views import Partition
from tests.selection.streams import cuts
from tests.stories.streams import START, chatter, name_of, report, size_of, stream, told
from tests.views.rig import Rig, tweet_deleted

PLANTED = {"flood": (3200, 6000, 0.04), "strike": (3000, 4500, 0.05), "quake": (5800, 6000, 0.2)}
EVENTS = stream(6000, PLANTED)


def rig_with(events, partitions=1, window=3000, **settings):
    rig = Rig(partitions, window=str(window // partitions) if isinstance(window, int) else window, **settings)
    for at in range(partitions):
        rig.send(*events[at::partitions], partition=at)
    return rig


def posts(*texts):
    return [{"id": f"post-{n}", "text": text} for n, text in enumerate(texts)]


@pytest.mark.parametrize(("partitions", "window"), [(1, 3000), (1, "50m"), (3, 3000), (3, "50m")])
def test_planted_stories_come_first_with_their_figures_and_filler_follows(partitions, window):
    digest = rig_with(EVENTS, partitions, window).digest()
    stories = told(digest)
    assert list(stories) == sorted(PLANTED, key=lambda name: -size_of(name, EVENTS))
    assert [item.story is None for item in digest.items] == [False] * 3 + [True] * 7
    assert (digest.note, digest.value) == (None, pytest.approx(sum(item.gain for item in digest.items)))
    assert {name: story.trend for name, story in stories.items()} == {
        "flood": "steady",
        "strike": "fading",
        "quake": "new",
    }
    for name, story in stories.items():
        own = [event for event in EVENTS if event["id"].startswith(name)]
        assert story.events == sum(story.timeline) == pytest.approx(len(own), rel=0.1)
        assert story.sources == pytest.approx(len({event["source"] for event in own}), rel=0.2)
        assert story.first_seen.timestamp() in [event["timestamp"] for event in own[:partitions]]
    assert not any(stories["quake"].timeline[:11])
    assert digest.items[0].terms[0] == "flood"


@pytest.mark.parametrize("copies", [2, 3, 9, 12])
def test_in_a_tiny_window_copies_of_a_headline_are_one_story(copies):
    syndicated = [f"Dam bursts above mountain village - Daily{n} Herald{n} Live{n}" for n in range(copies)]
    digest = rig_with(posts(*syndicated, "Airport adds night flights", "Museum returns bronzes")).digest()
    assert [item.story and item.story.events for item in digest.items] == [copies, None, None]


def test_posts_that_share_only_a_name_are_no_copies():
    texts = ["New York mayor opens museum wing", "New York subway fares rise sharply", "Rates held steady"]
    assert len(rig_with(posts(*texts)).digest().items) == 3


def test_a_topic_of_chatter_has_no_story():
    assert [item.story for item in rig_with(stream(9000, {})).digest().items] == [None] * 10


def test_a_subject_that_is_always_there_is_no_story_but_one_that_began_and_lasts_is():
    events = stream(24_000, {"weather": (0, 24_000, 0.06), "siege": (6000, 24_000, 0.02)})
    assert list(told(rig_with(events).digest())) == ["siege"]


def test_an_answer_says_when_it_has_no_baseline():
    assert "no baseline yet" in rig_with(EVENTS[:2000]).digest().note
    assert "leaves none to learn from" in rig_with(EVENTS[:2000], window="all").digest().note


def test_small_stories_survive_in_a_window_far_larger_than_what_is_kept():
    events = stream(90_000, {"flood": (30_000, 90_000, 0.002), "strike": (35_000, 45_000, 0.008)})
    digest = rig_with(events, window=60_000).digest()
    assert digest.stats.events_retained < 10_000
    for name in ("flood", "strike"):
        assert told(digest)[name].events == pytest.approx(size_of(name, events), rel=0.35)


def test_five_unrelated_headlines_are_all_served():
    texts = ["Storm closes harbour", "Bank closes branch", "Rates rise again", "Cup final ends level", "Fog"]
    items = rig_with(posts(*texts)).digest().items
    assert sorted((item.text, item.story) for item in items) == [(text, None) for text in sorted(texts)]


def test_copies_are_served_once_and_count_toward_the_size():
    text = "Storm closes the northern harbour to all ferries"
    copies = [text, f"{text} - Coast Post", f"{text} | Island Herald", f"RT @ann: {text[:36]}…"]
    first, *others = (
        rig_with(posts(*copies, "Central bank holds rates", "Cup final ends level")).digest().items
    )
    assert (first.text, first.story.events) == (text, 4)
    assert sorted(item.id for item in others) == ["post-4", "post-5"]


def test_a_flood_from_one_account_and_adverts_of_top_words_take_no_place():
    rng, events = random.Random(1), list(EVENTS)
    for n in rng.sample(range(4000, 6000), 400):
        top = " ".join(rng.sample([name + end for name in PLANTED for end in ("", "a", "b", "c")], 6))
        bait = f"Cheap followers click here {rng.randrange(10**6)} {top}"
        flood = {"id": f"sale-{n}", "text": report(rng, "sale"), "source": "zorbo"}
        events.insert(n, (flood if n % 8 else {"id": f"advert-{n}", "text": bait}) | {"timestamp": START + n})
    digest = rig_with(events).digest()
    assert set(told(digest)) == set(PLANTED)
    assert {name_of(item) for item in digest.items} == {*PLANTED, "chat"}


def test_on_a_single_wire_stories_keep_their_weight():
    assert list(told(rig_with(stream(6000, PLANTED, sources=1)).digest())) == list(
        told(rig_with(EVENTS).digest())
    )


@pytest.mark.parametrize("later", [0, 2000])
@pytest.mark.parametrize("bare", [False, True])
def test_one_post_with_many_reposts_is_a_story(bare, later):
    text = "Mayor resigns over harbour contract"
    original = {"id_str": "77", "text": text, "user": {"screen_name": "ann"}}
    commit = {
        "operation": "create",
        "collection": "app.bsky.feed.repost",
        "record": {"subject": {"uri": "77"}},
    }
    reposts = [
        {"did": "d", "kind": "commit", "commit": commit | {"rkey": f"r{n}"}}
        if bare
        else {"id_str": f"9{n}", "text": "RT", "retweeted_status": original}
        for n in [*range(60), 0, 1]
    ]
    quiet = stream(6000, {})
    first = rig_with([*quiet[:4000], original, *reposts, *quiet[4000 : 4000 + later]]).digest().items[0]
    assert (first.id, first.story.events) == ("77", 61)


def test_features_are_grouped_as_words_are():
    events = [{"id": event["id"], "features": event["text"].split()} for event in EVENTS]
    assert set(told(rig_with(events).digest())) == set(PLANTED)


def test_a_story_keeps_its_id_and_its_item_until_that_is_deleted():
    events, rig = stream(9000, {"flood": (3000, 9000, 0.04)}), Rig(window="7000")
    rig.send(*events[:4000])
    items = []
    for start in range(4000, 9000, 250):
        rig.partitions[0] = Partition.restore(rig.views, rig.decoder, rig.partitions[0].snapshot())
        rig.send(*events[start : start + 250])
        items.append(rig.digest().items[0])
    assert len({(item.id, item.story.id, item.story.first_seen) for item in items}) == 1
    rig.send(tweet_deleted(items[0].id))
    after = rig.digest().items[0]
    assert after.id != items[0].id
    assert (after.story.id, after.story.events) == (items[0].story.id, items[-1].story.events - 1)


@pytest.mark.parametrize("by", ["story", "item"])
def test_a_story_that_was_read_stays_away_after_its_item_has_expired(by):
    events, rig = (
        stream(6000, {"flood": (1000, 6000, 0.05), "strike": (1000, 6000, 0.02)}),
        Rig(window="1500"),
    )
    rig.send(*events[:2400])
    read = rig.digest().items[0]
    rig.send(*events[2400:4000])
    assert list(told(rig.digest())) == ["flood", "strike"]
    later = rig.digest(seen=(read.story.id if by == "story" else read.id,))
    assert {name_of(item) for item in later.items} == {"strike", "chat"}


def test_options_act_on_whole_stories():
    rig = rig_with(EVENTS)
    assert {name_of(item) for item in rig.digest(muted=("flooda",)).items} == {"strike", "quake", "chat"}
    assert next(iter(told(rig.digest(interests=(("quake", 10),))))) == "quake"
    assert list(told(rig.digest(window="1000"))) == sorted(
        ["flood", "quake"], key=lambda name: -size_of(name, EVENTS[-1000:])
    )
    tight = rig.digest(budgets=(("words", 12),), per_source=1)
    assert (list(told(tight)), tight.budgets["words"].used) == (["flood", "strike"], 12)


def test_a_story_opens_to_its_other_posts_without_copies():
    rig = rig_with([*EVENTS, *(event | {"id": f"{event['id']}-copy"} for event in EVENTS[-200:])])
    item = next(item for item in rig.digest().items if name_of(item) == "quake")
    found = rig.store.story("default", item.story.id)
    assert (found.story, found.item.id, found.terms[0]) == (item.story, item.id, "quake")
    assert {name_of(post) for post in found.posts} == {"quake"}
    assert len({post.text for post in [found.item, *found.posts]}) == 21
    assert [
        rig.store.story("default", id_) for id_ in ("s-000000000000", "s-", "flood", "s--00000000001")
    ] == [None] * 4


@pytest.mark.parametrize("window", ["5000", "80m", "all"])
def test_batches_and_restores_change_nothing(window):
    events, rng = (
        stream(14_000, {"flood": (2000, 14_000, 0.01), "strike": (9000, 11_000, 0.03)}),
        random.Random(2),
    )
    whole, cut = Rig(window=window), Rig(window=window)
    whole.send(*events)
    for start, stop in cuts(rng, len(events), 1500):
        cut.send(*events[start:stop])
        cut.partitions[0] = Partition.restore(cut.views, cut.decoder, cut.partitions[0].snapshot())
    assert cut.digest() == whole.digest()
    assert set(told(whole.digest())) >= {"flood", "strike"}


@pytest.mark.parametrize("algorithm", sorted(ALGORITHMS.keys() - {"distributed-sieve-max", "random"}))
def test_every_algorithm_finds_the_stories(algorithm):
    rng = random.Random(3)
    texts = [report(rng, "flood") for _ in range(12)] + [report(rng, "strike") for _ in range(8)]
    texts += [chatter(rng) for _ in range(10)]
    best = select(Batch(range(30), texts=texts), Stories(), {"items": 2}, algorithm=algorithm)
    assert [texts[id_].split()[0] for id_ in best.ids] == ["flood", "strike"]
    assert [story.events for story in best.stories] == pytest.approx([12, 8], abs=1)
    assert best.upper_bound >= best.value


def test_events_without_terms_or_with_huge_weights_do_no_harm():
    selector = Selector(Stories(), {"items": 2}, window=500)
    assert selector.best().ids == []
    selector.update(Batch(range(2000), texts=["the of and"] * 2000))
    assert selector.best().ids == []
    selector.update(Batch("abc", features=[{"x": 1e100, "y": 1e100}, {"x": 1e100, "y": 0}, {"z": 1e-300}]))
    assert 0 < selector.best().value < 10

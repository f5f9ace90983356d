import logging

import pytest

from knapwindow.events import Rejection
from knapwindow.views.rejections import RejectionLog
from tests.stories.streams import stream
from tests.views.rig import Rig, messages, tweet_deleted


def test_bad_messages_are_counted_by_reason_and_the_rest_are_served():
    rig = Rig(budget={"items": 5, "price": 3})
    outcome = rig.send(
        b"{broken",
        None,
        {"id": "mute", "costs": {"price": 1}},
        {"id": "unpriced", "text": "ferry"},
        b'{"text": "ferry", "costs": {"price": NaN}}',
        {"text": "ferry", "costs": {"price": -1}},
        {"id": "free", "text": "harbour", "costs": {"price": 0}},
        {"id": "dear", "text": "bridge tunnel canal", "costs": {"price": 4}},
    )
    counts = {outcome: count for (_, outcome), count in outcome.counts.items()}
    assert counts == {
        "malformed": 1,
        "skipped": 1,
        "missing_text": 1,
        "missing_cost": 1,
        "bad_cost": 2,
        "accepted": 2,
    }
    assert [rejection.at for rejection in outcome.rejections] == [0, 2, 3, 4, 5]
    digest = rig.digest()
    assert (rig.ids(), digest.stats.events_seen, digest.stats.events_rejected) == (["free"], 2, 5)


def test_each_view_refuses_only_what_it_cannot_read():
    rig = Rig(views={"words": {"window": "all"}, "points": {"window": "all", "objective": "logdet"}})
    outcome = rig.send({"text": "harbour"}, {"vector": [1, 2]}, {"vector": [1]})
    assert outcome.counts == {
        ("words", "accepted"): 1,
        ("words", "missing_text"): 2,
        ("points", "accepted"): 1,
        ("points", "missing_vector"): 1,
        ("points", "vector_length"): 1,
    }


def test_text_budgets_come_from_the_text_unless_the_event_states_them():
    rig = Rig(objective="coverage", budget={"words": 50, "chars": 500, "seconds": 50})
    rig.send({"text": "the old harbour bridge"}, {"text": "ferry", "costs": {"words": 7}})
    assert {item.id: item.costs for item in rig.digest().items} == {
        "0": {"chars": 22, "seconds": 1, "words": 4},
        "1": {"chars": 5, "seconds": 0.25, "words": 7},
    }


def retweet(own, original, text):
    return {"id_str": own, "text": "RT", "retweeted_status": {"id_str": original, "text": text}}


def test_retweets_count_toward_their_original_which_is_served_once():
    rig = Rig(budget={"items": 3}, objective="trending")
    rig.send({"id": "1", "text": "ferry"}, {"id": "2", "text": "bridge"}, {"id": "3", "text": "bridge"})
    rig.send(*(retweet(str(n), "1", "ferry") for n in (10, 11, 12, 12)))
    assert [(item.id, item.gain) for item in rig.digest().items] == [("1", 4), ("2", 2)]


def test_a_repost_without_content_counts_toward_its_retained_original():
    rig = Rig(budget={"items": 1}, objective="trending")
    rig.send({"id": "a", "text": "bridge tunnel"}, {"id": "b", "text": "ferry"})
    for n, original in enumerate("bbz"):
        commit = {"operation": "create", "collection": "app.bsky.feed.repost", "rkey": f"r{n}"}
        rig.send(
            {"did": "d", "kind": "commit", "commit": commit | {"record": {"subject": {"uri": original}}}}
        )
    digest = rig.digest()
    assert (rig.ids(), digest.value, digest.stats.events_seen, digest.window.events) == (["b"], 3, 2, 2)


@pytest.mark.parametrize("refine", [True, False])
def test_a_retracted_item_is_never_served_again_and_the_digest_refills(refine):
    rig = Rig(objective="coverage", budget={"items": 1}, refine=refine)
    rig.send({"id": "1", "text": "harbour bridge ferry"}, {"id": "2", "text": "tunnel"})
    assert rig.ids() == ["1"]
    rig.send(tweet_deleted("1"))
    assert rig.ids() == ["2"]
    rig.send(retweet("9", "1", "harbour bridge ferry"))
    assert rig.ids() == ["2"]
    assert b"harbour" not in rig.partitions[0].snapshot()


def test_a_retraction_reaches_another_partition_and_stays_with_it():
    rig = Rig(2, objective="coverage")
    rig.send({"id": "1", "text": "harbour"}, {"id": "2", "text": "tunnel"})
    rig.send(tweet_deleted("1"), partition=1)
    assert rig.ids() == ["2"]
    rig.exchange()
    rig.store.withdraw(rig.keys[1])
    rig.publish(0)
    assert rig.ids() == ["2"]


def test_an_empty_answer_says_why():
    rig = Rig(budget={"words": 1})
    rig.publish()
    assert rig.digest().note == "No events yet."
    rig.send({"post": {"words": "the harbour is closed", "lang": "en"}})
    assert "post.words, post.lang. Try --field text=post.words" in rig.digest().note
    rig.send({"text": "two words"})
    assert "over a budget" in rig.digest().note


def test_rejections_are_logged_at_a_bounded_rate(caplog):
    now = 0
    log, batch = RejectionLog(lambda: now), messages([b"{"] * 500)
    rejections = [Rejection(at, "malformed", "broken") for at in range(500)]
    with caplog.at_level(logging.WARNING):
        log.report(batch, rejections, None)
        now = 11
        log.report(batch, rejections, None)
    assert len(caplog.messages) == 2
    assert "499 more" in caplog.messages[1]


def test_views_that_tokenise_together_answer_as_each_does_alone():
    views = {
        "default": {"window": "700", "budget": {"items": 3}},
        "priced": {"window": "10m", "budget": {"price": 4, "words": 20}},
        "long": {"window": "all", "budget": {"words": 25}},
        "other words": {"window": "700", "stop_words": ["flood"]},
        "filtered": {"window": "700", "match": ["flood"]},
    }
    events = [event | {"costs": {"price": 1}} for event in stream(2400, {"flood": (0, 2400, 0.2)})]
    del events[2000]["costs"]
    events[2200] = tweet_deleted(events[2100]["id"])
    together, alone = Rig(views=views), {name: Rig(views={name: each}) for name, each in views.items()}
    for rig in (together, *alone.values()):
        for start in range(0, 2400, 800):
            rig.send(*events[start : start + 800])
    assert {name: together.store.digest(name) for name in views} == {
        name: rig.digest() for name, rig in alone.items()
    }

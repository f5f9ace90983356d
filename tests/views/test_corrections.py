"""What was deleted or edited stays so, and counts no more."""

import random

import pytest

from knapwindow.events import Decoder
from knapwindow.views import Partition, select_file
from tests.views.rig import Rig, messages, tweet_deleted, views_of

both = pytest.mark.parametrize("objective", ["stories", "trending"])
START = 1_400_000_000
OLD, NEW = "Volcano erupts near harbour village", "Correction: steam cloud only"
SPAM = "Casino bonus jackpot"


def post(id_, text, second=0):
    return {"id": id_, "text": text, "timestamp": START + second}


def chatter(count, name="c"):
    rng = random.Random(name)
    return [
        post(f"{name}{n}", " ".join(f"w{rng.randrange(30_000)}x" for _ in range(4))) for n in range(count)
    ]


def echoes(count, text="Volcano erupts near harbour"):
    return [post(f"{text[:4]}{n}", f"{text} u{n}x") for n in range(count)]


def retweet(own, original, text):
    return {"id_str": own, "text": "RT", "retweeted_status": {"id_str": original, "text": text}}


def texts(rig):
    return [item.text for item in rig.digest().items]


def restart(rig, at=0):
    rig.partitions[at] = Partition.restore(rig.views, rig.decoder, rig.partitions[at].snapshot())
    rig.publish(at)


@both
@pytest.mark.parametrize("batch", [97, 1000])
def test_notices_and_edits_take_effect_in_the_order_of_the_log(objective, batch):
    rng, stream = random.Random(1), []
    for n in range(5000):
        stream.append(post(str(n), f"t{n // 400}x t{rng.randrange(9)}y w{rng.randrange(900)}x", n))
        if n % 7 == 0:
            stream.append(tweet_deleted(str(n - rng.randrange(-20, 2500))))
        if n % 31 == 0:
            stream.append(
                post(str(n - rng.randrange(2500)), f"t{n // 400}x edit{n}x", n - rng.randrange(900))
            )
    whole, cut = (Rig(window="4000", objective=objective) for _ in range(2))
    whole.send(*stream)
    for start in range(0, len(stream), batch):
        cut.partitions[0].ingest(messages(stream[start : start + batch], start))
    restart(cut)
    restart(whole)
    assert cut.digest() == whole.digest()
    assert cut.partitions[0].snapshot() == whole.partitions[0].snapshot()


@both
def test_a_notice_of_another_partition_changes_no_later_answer_by_when_it_was_heard(objective):
    rigs = [Rig(2, window="4000", objective=objective) for _ in range(2)]
    for early, rig in enumerate(rigs):
        rig.send(*echoes(300), *chatter(500))
        rig.send(*(tweet_deleted(f"Volc{n}") for n in range(0, 300, 2)), partition=1)
        if early:
            rig.exchange()
        rig.send(*chatter(2500, "later"))
        rig.exchange()
    assert rigs[0].digest() == rigs[1].digest()


@both
def test_a_post_on_a_quiet_partition_stays_deleted_through_a_flood_of_notices(objective):
    rig = Rig(2, objective=objective)
    rig.send(post("top", OLD), post("other", "ferry"))
    rig.send(tweet_deleted("top"), *(tweet_deleted(f"x{n}") for n in range(16_384)), partition=1)
    assert rig.ids() == ["other"]
    assert rig.store.status("default").remembered_notices == 16_384
    rig.exchange()
    restart(rig, 1)
    restart(rig, 0)
    assert rig.ids() == ["other"]
    assert b"Volcano" not in rig.partitions[0].snapshot()


@pytest.mark.parametrize("batch", [5000, 20_000])
@pytest.mark.parametrize(("later", "served"), [(16_383, []), (16_384, ["top"])])
def test_a_notice_is_remembered_for_exactly_the_stated_number_of_others(later, served, batch):
    rig = Rig(objective="trending")
    stream = [tweet_deleted("top"), *(tweet_deleted(f"x{n}") for n in range(later)), post("top", OLD)]
    for start in range(0, len(stream), batch):
        rig.send(*stream[start : start + batch])
    assert rig.ids() == served


@pytest.mark.parametrize("objective", ["stories", "trending", "coverage"])
@pytest.mark.parametrize("partition", [0, 1])
def test_an_edit_replaces_the_old_text_for_good(objective, partition):
    rig = Rig(1 + partition, window="20000", objective=objective)
    rig.send(*[post("top", OLD + " lava ash crater"), *echoes(30), *chatter(1500)])
    (top, *_), seen = rig.digest().items, []
    rig.send(post(top.id, "the", 5), *chatter(400, "hides"), partition=partition)
    for n in range(3):
        rig.exchange()
        seen += texts(rig)
        rig.send(*chatter(1500, f"later{n}"), partition=partition)
        restart(rig, 0)
        restart(rig, partition)
    assert top.text not in seen + texts(rig)
    assert f'"{top.text}"'.encode() not in rig.partitions[0].snapshot()
    assert rig.store.status("default").remembered_edits == 1


@both
@pytest.mark.parametrize("edited_on", [0, 1])
def test_across_partitions_the_later_time_wins(objective, edited_on):
    rig = Rig(2, objective=objective)
    rig.send(post("top", NEW, 9), partition=edited_on)
    rig.send(post("top", OLD, 1), partition=1 - edited_on)
    assert texts(rig) == [NEW]


@both
def test_on_one_partition_the_later_time_wins_and_then_the_later_offset(objective):
    rig = Rig(objective=objective)
    rig.send(post("top", OLD, 1), post("top", NEW, 1))
    assert texts(rig) == [NEW]
    rig.send(post("top", OLD, 0))
    assert texts(rig) == [NEW]


@both
@pytest.mark.parametrize("again", [post("top", OLD, 1), retweet("r", "top", OLD)])
def test_neither_a_redelivery_nor_a_repost_brings_the_old_text_back(objective, again):
    rig = Rig(window="20000", objective=objective)
    rig.send(post("top", OLD, 1), post("top", "the", 2), *chatter(3000))
    rig.send(again, *echoes(1), sent=START + 9)
    assert OLD not in texts(rig)
    assert "Volc0" in rig.ids(interests=(("volcano", 1000.0),))


@both
def test_an_edit_of_a_word_that_no_objective_reads_is_served_all_the_same(objective):
    rig = Rig(window="20000", objective=objective, budget={"items": 1})
    rig.send(post("top", OLD), *echoes(30), *echoes(3, "Village"), *chatter(1500))
    (top,) = rig.digest().items
    rig.send(post(top.id, f"Not {top.text}", 5), *chatter(3000, "later"))
    assert texts(rig) == [f"Not {top.text}"]


@pytest.mark.parametrize("between", [0, 3000])
@pytest.mark.parametrize("partition", [0, 1])
def test_an_edit_counts_once_and_a_redelivery_not_at_all(between, partition):
    rig = Rig(1 + partition, window="20000", objective="trending", budget={"items": 2})
    features = [["quake"]] * 40 + [["flood"]] * 30
    rig.send(*({"id": f"p{n}", "features": each, "timestamp": START} for n, each in enumerate(features)))
    rig.send(*({"id": f"f{n}", "features": [f"own{n}"]} for n in range(between)))
    top = rig.ids()[0]
    rig.send(*[{"id": top, "features": ["flood"], "timestamp": START + 1}] * 3, partition=partition)
    assert [item.gain for item in rig.digest().items] == [39, 31]
    rig.exchange()
    rig.send(*({"id": f"g{n}", "features": [f"more{n}"]} for n in range(1500)), partition=partition)
    assert [item.gain for item in rig.digest().items] == [39, 31]


@pytest.mark.parametrize("between", [0, 3000])
def test_an_edit_moves_one_event_from_story_to_story(between):
    rig = Rig(window="20000", budget={"items": 2})
    rig.send(*echoes(40), *echoes(30, "Central bank holds rates"), *chatter(between))
    rig.send(*[post(rig.ids()[0], "Central bank holds rates again", 1)] * 3)
    assert [item.story.events for item in rig.digest().items] == [39, 31]


@both
@pytest.mark.parametrize("between", [0, 3000], ids=["in the tail", "in segments"])
@pytest.mark.parametrize("partition", [0, 1], ids=["own notices", "foreign notices"])
def test_deleted_spam_does_not_lift_its_next_copy(objective, between, partition):
    rig = Rig(1 + partition, window="20000", objective=objective, budget={"items": 3})
    rig.send(*(post(f"spam{n}", SPAM) for n in range(600)), *echoes(30), *chatter(between))
    rig.send(*(tweet_deleted(f"spam{n}") for n in range(600)), partition=partition)
    rig.send(post("again", SPAM), *echoes(9, "Central bank holds rates"), *chatter(20, "few"))
    for n in range(3):
        assert [text[:4] for text in texts(rig)[:2]] == ["Volc", "Cent"]
        assert "again" not in rig.ids()
        rig.exchange()
        rig.send(*chatter(1000, f"later{n}"))


@both
def test_deleting_the_item_of_an_old_story_takes_one_event_from_it(objective):
    rig = Rig(window="20000", objective=objective, budget={"items": 1})
    rig.send(*chatter(7000), *(post(f"v{n}", OLD) for n in range(900)), *chatter(9000, "later"))
    (before,) = rig.digest().items
    rig.send(tweet_deleted(before.id))
    (after,) = rig.digest().items
    if objective == "stories":
        assert (before.story.events, after.story.events) == (900, 899)
    else:
        assert after.gain == pytest.approx(before.gain * 899 / 900, rel=0.002)


def test_deleting_the_copy_that_stands_for_the_dropped_ones_keeps_their_count():
    rig = Rig(window="20000", budget={"items": 1})
    rig.send(*chatter(7000), *(post(f"v{n}", OLD) for n in range(900)), *chatter(9000, "later"))
    summary = rig.partitions[0].summaries(small=False)["default"]
    assert summary.stories.multiplicities[:, 0].max() > 50
    rig.send(tweet_deleted(summary.items.ids[summary.stories.multiplicities[:, 0].argmax()]))
    rig.send(*chatter(2000, "last"))
    assert rig.digest().items[0].story.events == 899


@pytest.mark.parametrize("algorithm", ["greedy-max", "sieve-max", "knapstream"])
def test_every_kind_of_algorithm_serves_a_file_in_its_last_version(algorithm):
    views = views_of({"default": {"window": "all", "objective": "coverage", "algorithm": algorithm}})
    stream = [post("top", OLD + " lava"), *chatter(3000), post("top", "steam", 1), *chatter(3000, "later")]
    (digest,) = select_file(views, Decoder(), lambda: [messages(stream)], None, print)
    assert [len(item.text.split()) for item in digest.items] == [4] * 10

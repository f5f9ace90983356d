import pytest

from knapwindow.alerts.news import FORGOTTEN_AFTER, MOST_KNOWN, News
from knapwindow.storage import envelope
from knapwindow.storage.alerts import Announced, KnownStory, announced_key
from tests.alerts import receiver
from tests.alerts.receiver import item

NOW = 2_000_000_000
LONG_AGO = NOW - 3600
STORED = bytes.fromhex(
    "4b4e4150127eef3c000184a474797065a9616e6e6f756e636564a26174cb3ff8000000000000ab6576656e74735f7365656e"
    "07a773746f726965739184a26964a3732d31a57465726d7392920102920203a56974656d739104a77365656e5f6174cb4004"
    "000000000000"
)


def digest(*items, end=NOW, **options):
    return receiver.digest(*items, end=end, **options)


def following():
    news = News(10)
    news.look(digest(), NOW)
    return news


def verdicts(news, digest, now=NOW + 1):
    found = news.look(digest, now)
    for each in found:
        news.settle(each.story.id)
    return [each.verdict for each in found]


def test_what_the_first_digest_holds_is_old_and_what_comes_later_is_new_once():
    news, storm, strike = News(10), item("storm", began=NOW), item("strike")
    assert verdicts(news, digest(storm)) == ["old"]
    assert verdicts(news, digest(storm, strike)) == ["new"]
    assert verdicts(news, digest()) == verdicts(news, digest(storm, strike)) == []


def test_a_story_waits_for_its_size_and_filler_never_alerts():
    news, filler = following(), item("chat").model_copy(update={"story": None})
    assert verdicts(news, digest(item("storm", 9), filler)) == []
    assert verdicts(news, digest(item("storm", 10), filler)) == ["new"]


def test_a_story_that_has_ended_and_only_moves_up_is_no_news_until_it_stirs():
    news = following()
    assert verdicts(news, digest(item("storm", timeline=[20] + [0] * 11))) == []
    assert verdicts(news, digest(item("storm", timeline=[20] + [0] * 10 + [2]))) == ["new"]


@pytest.mark.parametrize(
    ("fields", "verdict"),
    [
        ({"id": "quake-1"}, "repeat"),
        ({"terms": ["Japan", "Quake", "nuclear"]}, "repeat"),
        ({"terms": ["wave", "port", "tsunami", "coast", "warning"]}, "repeat"),
        ({"terms": ["quake", "chile", "santiago"]}, "new"),
        ({"terms": []}, "new"),
    ],
)
def test_another_id_with_a_known_item_or_subject_is_a_repeat(fields, verdict):
    news = following()
    verdicts(news, digest(item("quake", terms=["quake", "japan", "tsunami", "coast", "warning"])))
    assert verdicts(news, digest(item("other", **fields))) == [verdict]


def test_a_story_is_known_by_the_terms_that_it_has_drifted_to():
    news, later = following(), ["rescue", "survivors", "rubble"]
    verdicts(news, digest(item("quake")))
    verdicts(news, digest(item("quake", terms=later)))
    assert verdicts(news, digest(item("other", terms=later))) == ["repeat"]


def test_a_story_whose_alert_waits_is_not_recorded_under_any_id():
    news, renamed = following(), item("storm", story_id="s-renamed")
    assert [each.verdict for each in news.look(digest(item("storm"), renamed), NOW)] == ["new"]
    assert verdicts(News(10, news.record()), digest(renamed)) == ["new"]
    news.settle("s-storm")
    assert verdicts(News(10, news.record()), digest(renamed)) == ["repeat"]


@pytest.mark.parametrize(
    ("jump", "seconds"),
    [({}, 301), ({"seen": 9000}, 60), ({"seen": 10}, 1), ({"seen": 6500, "end": LONG_AGO}, 1)],
    ids=["a long pause", "a whole new window", "a new topic", "a fast replay"],
)
def test_after_a_backlog_only_a_story_that_has_just_begun_alerts(jump, seconds):
    stories = item("storm", began=LONG_AGO), item("strike", began=NOW + seconds)
    assert verdicts(following(), digest(*stories, **jump), NOW + seconds) == ["old", "new"]


@pytest.mark.parametrize(
    ("step", "seconds"),
    [({"seen": 7000, "end": LONG_AGO}, 15), ({"seen": 7000}, 1)],
    ids=["a handover in a paced replay", "a busy topic"],
)
def test_a_story_that_grew_slowly_alerts_when_there_is_no_backlog(step, seconds):
    assert verdicts(following(), digest(item("storm", began=LONG_AGO), **step), NOW + seconds) == ["new"]


def test_a_digest_full_of_old_stories_at_once_is_a_backlog():
    stories = [item(name, began=LONG_AGO) for name in ("storm", "strike", "quake", "vote")]
    assert verdicts(following(), digest(*stories)) == ["old"] * 4
    assert verdicts(following(), digest(*stories[:3])) == ["new"] * 3


def test_a_story_is_forgotten_a_day_after_it_left_the_digest():
    news, later = following(), NOW + FORGOTTEN_AFTER + 2
    verdicts(news, digest(item("storm"), item("war")))
    verdicts(news, digest(item("war")), later)
    assert verdicts(news, digest(item("storm"), item("war")), later + 1) == ["new"]


def test_the_record_is_bounded():
    news = following()
    for second in range(1, MOST_KNOWN // 10 + 10):
        verdicts(news, digest(*(item(f"story{second}x{n}") for n in range(10))), NOW + second)
    assert len(news.record().stories) == MOST_KNOWN
    assert "s-story1x0" not in [each.id for each in news.record().stories]


def test_the_stored_bytes_open_and_belong_to_no_partitions_snapshot():
    record = Announced(1.5, 7, [KnownStory("s-1", [[1, 2], [2, 3]], [4], 2.5)])
    assert envelope.seal(record) == STORED == envelope.seal(envelope.unseal(STORED))
    assert envelope.prefix_of(announced_key("0")) == b"announced:0"

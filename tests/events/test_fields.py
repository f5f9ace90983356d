import pytest

from knapwindow.events import Decoder, limits
from knapwindow.settings.input import InputSettings
from tests.events.reading import ISO, MICROS, outcomes, read


def test_usual_names_are_found_in_any_spelling():
    message = {"GUID": 5, "pubDate": ISO, "Body": "<p>a &lt; b</p>", "link": "u", "author": {"name": "Ann"}}
    assert read(message) == {"id": "5", "time": MICROS, "text": "a < b", "url": "u", "source": "Ann"}


def test_html_goes_under_any_name_and_links_keep_their_parameters():
    assert read({"text": "<b>a</b> &amp;"})["text"] == "a &"
    assert read({"body": "<name> at /?a=1&copy=2 &amp; on"})["text"] == "<name> at /?a=1&copy=2 & on"


def test_the_position_stands_in_only_for_a_missing_id():
    values = [{"text": "a"}, {"id": 0, "text": "b"}, b"Plain caf\xc3\xa9", {"id": 2**64 - 1, "text": "c"}]
    events = outcomes(values, first=40, id_prefix="t-0-")
    assert [event["id"] for event in events] == ["t-0-40", "0", "t-0-42", str(2**64 - 1)]
    assert events[2]["text"] == "Plain café"


def test_half_an_emoji_is_replaced():
    assert read(b'{"text": "cut \\ud83d"}')["text"] == "cut \ufffd"


def test_fields_come_from_their_paths_and_nowhere_else():
    fields = {"text": "post.parts[1]", "id": "a.b", "timestamp": "Post.AT", "costs.usd": "usd", "url": "no"}
    post = {"parts": ["x", "<p>Hello</p>"], "at": ISO}
    message = {"text": "other", "url": "u", "a.b": 3, "usd": "1,5", "costs": {"eur": 2}, "post": post}
    event = read(message, InputSettings(field=fields).decoder())
    assert event == {"id": "3", "text": "Hello", "time": MICROS, "costs": {"eur": 2, "usd": 1.5}}


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"field": {"txet": "a"}}, "txet is not a field"),
        ({"field": {"text": ""}}, "needs a path"),
        ({"encoding": "klingon"}, "no text encoding"),
    ],
)
def test_a_wrong_setting_is_named(settings, cause):
    with pytest.raises(ValueError, match=cause):
        InputSettings(**settings)


def test_advice_lists_the_fields_and_names_one_that_works():
    decoder, message = Decoder(), {"n": 1, "post": {"likes": 3, "words": "Bridge reopens after a year"}}
    read({"text": "Hello"}, decoder)
    assert decoder.advice() is None
    assert "text" not in read(message, decoder)
    assert (
        decoder.advice()
        == "The fields seen are: post.likes, post.words. Try --field text=post.words to read it"
    )
    assert read(message, Decoder({"text": "post.words"}))["text"] == "Bridge reopens after a year"


@pytest.mark.parametrize(
    ("reason", "value"),
    [
        ("malformed", b'{"text": "cut'),
        ("malformed", b"caf\xe9"),
        ("malformed", b"\x01\x02"),
        ("not_an_object", [1, 2]),
        ("bad_field", {"text": ["a"]}),
        ("bad_field", {"text": "a", "id": 1.7e18}),
        ("bad_cost", {"text": "a", "costs": {"usd": -1}}),
        ("bad_cost", {"text": "a", "costs": {"usd": float("nan")}}),
        ("bad_cost", {"text": "a", "costs": {"usd": "1,250"}}),
        ("bad_cost", {"text": "a", "costs": 3}),
        ("bad_features", {"features": {"a": float("inf")}}),
        ("bad_vector", {"vector": [1, None]}),
        ("bad_vector", {"vector": [1e200]}),
    ],
)
def test_a_bad_message_is_rejected_and_its_neighbours_are_kept(reason, value):
    before, bad, after = outcomes([{"text": "a"}, value, {"text": "b"}])
    assert (before["text"], bad["rejected"], after["text"]) == ("a", reason, "b")


@pytest.mark.parametrize(
    ("reason", "limit", "make"),
    [
        ("too_large", limits.MESSAGE_BYTES, lambda n: b'{"text":"%s"}' % (b"a" * (n - 11))),
        ("too_deep", limits.NESTING, lambda n: b'{"text":"a","x":%s}' % (b"[" * (n - 1) + b"]" * (n - 1))),
        ("too_many_features", limits.FEATURES, lambda n: {"features": [1] * n}),
        ("too_many_features", limits.FEATURES, lambda n: {"text": "a", "cites": ["a"] * n}),
        ("vector_too_long", limits.VECTOR, lambda n: {"vector": [1] * n}),
    ],
)
def test_a_limit_is_exact_and_named(reason, limit, make):
    at_limit, past = outcomes([make(limit), make(limit + 1)])
    assert "id" in at_limit
    assert past["rejected"] == reason
    assert str(limit) in past["detail"]


def test_brackets_in_text_are_not_nesting():
    assert read({"text": "[" * 2000})["text"] == "[" * 2000

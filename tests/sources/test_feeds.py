import gzip
import json
import threading
import time
from html import escape

import pytest

from knapwindow.sources import FeedPoller
from knapwindow.sources.feeds import fetching
from tests.events.local_server import serving
from tests.events.reading import MICROS, outcomes

XML = {"Content-Type": "application/xml"}
ATOM = b"""<feed xmlns="http://www.w3.org/2005/Atom"><title>Herald</title><entry><id>urn:a</id>
<title>Ports close</title><updated>2024-03-11T09:12:40+01:00</updated><link href="/ports"/>
<content type="html">&lt;p&gt;Wind &amp;amp; rain&lt;/p&gt;</content></entry></feed>"""


def rss(*numbers, year=2024):
    items = "".join(
        f"<item><title>Café {n}</title><link>https://example.org/{n}</link>"
        f"<pubDate>11 Mar {year} 08:12:{40 + n} GMT</pubDate></item>"
        for n in numbers
    )
    text = f'<rss version="2.0"><channel><title>Gazette</title>{items}</channel></rss>'
    return b'<?xml version="1.0" encoding="iso-8859-1"?>' + text.encode("latin-1")


def texts(sent):
    return [event["text"] for event in outcomes(sent)]


def test_rss_and_gzipped_atom_become_events():
    sent, bodies = [], {"/rss": rss(0), "/atom": gzip.compress(ATOM)}
    with serving(lambda request: (200, XML, bodies[request.path])) as url:
        FeedPoller([f"{url}/rss", f"{url}/atom"], sent.extend, 60).poll()
    assert sorted((e["id"], e["time"], e["text"], e["url"], e["source"]) for e in outcomes(sent)) == [
        ("https://example.org/0", MICROS, "Café 0", "https://example.org/0", "Gazette"),
        ("urn:a", MICROS, "Ports close\nWind & rain", f"{url}/ports", "Herald"),
    ]


def test_entries_are_sent_once_oldest_first_and_requests_are_conditional():
    sent, asked, date = [], [], "Mon, 11 Mar 2024 08:12:40 GMT"
    answers = [(200, XML | {"ETag": '"1"', "Last-Modified": date}, rss(1, 2, 0)), (304, {}, b"")]
    answers.append((200, XML, rss(3, 2, 1)))

    def answer(request):
        asked.append((request.headers["If-None-Match"], request.headers["If-Modified-Since"]))
        return answers.pop(0)

    with serving(answer) as url:
        poller = FeedPoller([url], sent.extend, 60)
        assert all(poller.poll() for _ in range(3))
    assert texts(sent) == ["Café 0", "Café 1", "Café 2", "Café 3"]
    assert asked == [(None, None), ('"1"', date), ('"1"', date)]


def test_an_entry_dated_ahead_gets_the_present_time():
    sent = []
    with serving(lambda _: (200, XML, rss(0, year=2999))) as url:
        FeedPoller([url], sent.extend, 60).poll()
    assert outcomes(sent)[0]["time"] <= time.time() * 10**6


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((500, {}, b""), "500"),
        ((200, {}, b"<html><body>Welcome</body></html>"), "not RSS or Atom"),
        ((200, XML | {"Content-Length": 4000}, rss(1)), "cut short"),
        ((200, XML, gzip.compress(bytes(9000))), "limit"),
        (None, "timed out"),
    ],
)
def test_a_failing_feed_is_logged_without_its_secrets_and_the_next_is_read(
    answer, cause, caplog, monkeypatch
):
    monkeypatch.setattr(fetching, "MOST_BYTES", 5000)
    sent, done = [], threading.Event()

    def respond(request):
        if request.path == "/good":
            return 200, XML, rss(0)
        return answer or (done.wait(30) and (200, {}, b""))

    with serving(respond) as url:
        bad = url.replace("//", "//ann:secret@") + "/bad?key=secret"
        FeedPoller([bad, f"{url}/good"], sent.extend, 60, timeout=20 if answer else 1).poll()
        done.set()
    assert texts(sent) == ["Café 0"]
    assert cause in caplog.text
    assert "secret" not in caplog.text


def test_a_login_in_the_url_is_sent_but_not_after_a_redirect():
    sent, logins = [], []

    def answer(request):
        logins.append(request.headers["Authorization"])
        return (302, {"Location": "/new"}, b"") if request.path == "/old" else (200, XML, rss(0))

    with serving(answer) as url:
        FeedPoller([url.replace("//", "//ann:secret@") + "/old"], sent.extend, 60).poll()
    assert (texts(sent), logins) == (["Café 0"], ["Basic YW5uOnNlY3JldA==", None])


def test_entries_that_the_topic_refused_are_sent_again():
    attempts, stop = [], threading.Event()

    def send(values):
        attempts.append(texts(values))
        if len(attempts) == 1:
            raise ConnectionError("the broker is down")
        stop.set()

    def answer(request):
        if request.headers["If-None-Match"]:
            stop.set()
            return 304, {}, b""
        return 200, XML | {"ETag": '"1"'}, rss(0)

    with serving(answer) as url:
        FeedPoller([url], send, 0.01).run(stop)
    assert attempts == [["Café 0"], ["Café 0"]]


def test_an_emoji_spelled_in_halves_does_not_hold_up_the_feed():
    sent, body = [], rss(1, 0).replace(b"\xe9 1", b"&#xD83D; &#55357;&#56832;")
    with serving(lambda _: (200, XML, body)) as url:
        assert FeedPoller([url], sent.extend, 60).poll()
    assert texts(sent) == ["Café 0", "Caf\ufffd 😀"]


def test_feeds_that_differ_only_in_their_query_keep_their_entries_apart():
    sent = []
    body = b'<rss version="2.0"><channel><item><guid isPermaLink="false">1</guid><title>%b</title></item>'
    with serving(lambda request: (200, XML, body % request.path.encode() + b"</channel></rss>")) as url:
        FeedPoller([f"{url}/?key=first", f"{url}/?key=second"], sent.extend, 60).poll()
    ids = {event["id"] for event in outcomes(sent)}
    assert len(ids) == 2
    assert "first" not in "".join(ids)


def item(title, day="11 Mar 2024 08:12:40 GMT", **elements):
    elements = {"title": title, "pubDate": day} | elements
    return f"<item>{''.join(f'<{name}>{escape(text)}</{name}>' for name, text in elements.items())}</item>"


def channel(*items):
    head = "<title>Gazette</title><link>https://example.org/</link><language>de-AT</language>"
    return f'<rss version="2.0"><channel>{head}{"".join(items)}</channel></rss>'.encode()


def polled(*rounds):
    """Each round has a body for each feed. Gives what was sent in each."""
    found, now = [], {}
    with serving(lambda request: (200, XML, now[request.path])) as url:
        urls = [f"{url}/{n}" for n in range(len(rounds[0]))]
        poller = FeedPoller(urls, lambda values: found[-1].extend(outcomes(values)), 60)
        for bodies in rounds:
            now.update({f"/{n}": body for n, body in enumerate(bodies)})
            found.append([])
            poller.poll()
    return found


@pytest.mark.parametrize(
    "shared",
    [{"guid": "none"}, {"guid": "17"}, {"guid": "post:17"}, {"link": "https://example.org/"}, {}],
    ids=str,
)
def test_entries_that_share_a_guid_a_link_or_a_headline_are_all_kept(shared):
    one, two, three = (
        item("Update: ferries", description=text, **shared) for text in ("One", "Two", "Three")
    )
    first, second, third = polled([channel(one), channel(three)], *[[channel(two, one), channel(three)]] * 2)
    assert sorted(event["text"].split()[-1] for event in first + second) == ["One", "Three", "Two"]
    assert len({event["id"] for event in first + second}) == 3
    assert third == []


def test_an_article_in_two_feeds_is_sent_once():
    body = channel(item("Pier shut", link="https://example.org/1"))
    assert [len(sent) for sent in polled([body, body], [body, body])] == [1, 0]


@pytest.mark.parametrize(
    ("day", "later"), [("11 Mar 2024 08:13:40 GMT", 60e6), ("11 Mar 2024 08:12:40 GMT", 1000)]
)
def test_a_correction_has_the_same_id_and_a_later_time(day, later):
    old, new = [channel(item("Pier shut", guid="urn:1"))], [channel(item("Pier open", day, guid="urn:1"))]
    _, [correction], again = polled(old, new, new)
    assert (correction["id"], correction["text"], correction["time"]) == (
        "urn:1",
        "Pier open",
        MICROS + later,
    )
    assert again == []


def test_a_date_that_cannot_be_read_is_reported_and_only_a_new_entry_gets_the_polls_time(caplog):
    old, new = (item(name, "early spring", guid=f"urn:{name}") for name in ("old", "new"))
    [first], [second] = polled([channel(old)], [channel(new, old)])
    assert first["rejected"] == "bad_timestamp"
    assert second["id"] == "urn:new"
    assert second["time"] > MICROS
    assert "early spring" in caplog.text


def test_what_every_entry_repeats_is_dropped_and_numbers_that_are_news_stay():
    def entry(n, name):
        body = f"<p>Pier {name} shut</p><p>Waves reached {n} metres. Read on at https://example.org/{n}</p>"
        return item(f"Pier {name} shut | Gazette", guid=str(n), description=f"{body}<p>{n} comments</p>")

    first, [later] = polled([channel(*map(entry, (1, 2, 3), "ABC"))], [channel(entry(4, "D"))])
    assert first[0]["text"] == "Pier C shut\nWaves reached 3 metres."
    assert (later["text"], later["lang"]) == ("Pier D shut\nWaves reached 4 metres.", "de-AT")


def test_an_aggregators_entry_keeps_its_publisher():
    [[event]] = polled(
        [channel(item("Pier shut - Herald", source="Herald", description="Pier shut  Herald"))]
    )
    assert (event["text"], event["source"]) == ("Pier shut", "Herald")


def test_a_title_about_tags_keeps_them():
    [[event]] = polled([ATOM.replace(b"Ports close", b"Use &lt;b&gt;x&lt;/b&gt;")])
    assert event["title"] == "Use <b>x</b>"


def test_a_slow_feed_does_not_delay_the_rest():
    sent, stop, numbers = [], threading.Event(), iter(range(9))

    def send(values):
        sent.extend(values)
        if len(sent) == 3:
            stop.set()

    def answer(request):
        if request.path == "/slow":
            stop.wait(30)
            stop.set()
        return 200, XML, rss(next(numbers))

    with serving(answer) as url:
        FeedPoller([f"{url}/slow", f"{url}/quick"], send, 0.01, timeout=60).run(stop)
    assert texts(sent) == ["Café 0", "Café 1", "Café 2"]


def test_an_opml_file_lists_feeds_but_no_files(tmp_path):
    sent, own = [], tmp_path / "own.xml"
    own.write_bytes(rss(1))
    feed = {"version": "https://jsonfeed.org/version/1.1", "items": [{"id": "1", "content_text": "JSON"}]}
    with serving(lambda _: (200, {}, json.dumps(feed).encode())) as url:
        outlines = f'<outline text="a > b" xmlUrl="{url}/?a=1&amp;b=2"/><outline xmlUrl="{own}"/>'
        (tmp_path / "list.opml").write_text(f"<opml><body><outline>{outlines}</outline></body></opml>")
        FeedPoller([str(tmp_path / "list.opml")], sent.extend, 60).poll()
    FeedPoller([str(own)], sent.extend, 60).poll()
    assert texts(sent) == ["JSON", "Café 1"]


def test_an_entry_whose_guid_another_feed_had_first_is_not_sent_again_once_its_own_feed_shares_it():
    one, two, three = (item("Update", description=text, guid="post:17") for text in ("One", "Two", "Three"))
    rounds = polled(*([own, channel(three)] for own in (channel(), channel(one), channel(two, one))))
    assert [[event["text"].split()[-1] for event in sent] for sent in rounds] == [["Three"], ["One"], ["Two"]]

import gzip
import threading
import time

import pytest

from knapwindow.sources import FeedPoller, feeds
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
    assert [(e["id"], e["time"], e["text"], e["url"], e["source"]) for e in outcomes(sent)] == [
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
    monkeypatch.setattr(feeds, "_MOST_BYTES", 5000)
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

import json
import random
import re

import pytest

from knapwindow.alerts.message import body_of
from tests.alerts.receiver import item

MARKUP = [
    *["<!channel>", "<@U024BE7LH>", "<#C024BE7LR>", "<https://evil.example|your bank>", "&lt;!here&gt;"],
    *["@everyone", "<@&1234>", "[your bank](https://evil.example)", "\\[a\\](http://evil.example)"],
    *[
        "discord.gg/abc",
        "```",
        "||",
        "\n# Big",
        "\nNew story",
        "\u202e",
        "\ud83d",
        "🔥" * 300,
        "&" * 900,
        "*" * 900,
    ],
]


def body(view="default", **fields):
    told = item("storm", **fields)
    return json.loads(body_of(view, told, told.story))


def test_the_body_has_a_message_for_each_and_the_story_for_programs():
    url = "https://example.org/a?b=1&c=2"
    sent = body(text="Storm floods  coast & town", terms=["storm", "coast"], source="the_wire", url=url)
    heading = "New story: storm, coast (20 posts from 7 sources)"
    assert sent["text"] == (
        f"{heading}\n> Storm floods coast &amp; town — the_wire\n<https://example.org/a?b=1&amp;c=2>"
    )
    assert sent["content"] == f"{heading}\n> Storm floods coast & town — the\\_wire\n<{url}>"
    assert sent["blocks"][0]["text"] == {"type": "mrkdwn", "text": sent["text"], "verbatim": True}
    assert (sent["allowed_mentions"], sent["flags"]) == ({"parse": []}, 4)
    assert sent["unfurl_links"] is sent["unfurl_media"] is False
    assert (sent["view"], sent["story"]["id"], sent["link"]) == ("default", "s-storm", url)
    assert sent["item"]["text"] == "Storm floods  coast & town"


@pytest.mark.parametrize("seed", range(40))
def test_a_posts_text_stays_text_and_fits(seed):
    draw = random.Random(seed)
    text, source, term = ("".join(draw.choices(MARKUP, k=draw.randint(1, 5))) for _ in range(3))
    link = "https://example.org/" + "a" * 470
    sent = body("v_" * 32, text=text, source=source, terms=[term], url=link)
    for field, limit in ("text", 3000), ("content", 2000):
        heading, quote, last = sent[field].splitlines()
        written = heading + quote.removeprefix("> ")
        assert len(sent[field].encode("utf-16-le")) <= 2 * limit
        assert last == f"<{link}>"
        assert not re.search(r"@\w|://|\]\(|discord\.gg|\u202e", written)
        if field == "text":
            assert not re.search(r"[<>]|&(?!amp;|lt;|gt;)", written)
        else:
            assert not re.search(r"[<>\[\]*_`|\\]", re.sub(r"\\.", "", written))


@pytest.mark.parametrize(
    ("url", "link"),
    [
        ("https://a.example/x|your bank><!channel", "https://a.example/x%7Cyour%20bank%3E%3C!channel"),
        ("https://a.example/@ann/[x](y)", "https://a.example/@ann/%5Bx%5D%28y%29"),
        ("https://bank.example@evil.example/", None),
        ("javascript:alert(1)", None),
        ("https://a.example/" + "a" * 600, None),
    ],
)
def test_a_link_is_a_plain_web_address_or_left_out(url, link):
    sent = body(url=url)
    assert sent["link"] == link
    assert re.findall("<(.*)>", sent["text"]) == re.findall("<(.*)>", sent["content"]) == [link] * bool(link)


def test_addresses_are_left_out_of_the_quote():
    assert body(text="Storm https://t.example/x floods coast")["content"].endswith("> Storm floods coast")


def test_an_article_is_told_by_its_title_and_carried_in_part():
    sent = body("hourly", title="Storm floods coast", text="word " * 50_000)
    assert sent["text"].startswith("New story in hourly: ")
    assert sent["text"].endswith("\n> Storm floods coast")
    assert len(sent["item"]["text"]) == 4000

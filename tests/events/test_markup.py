import random

import pytest

from knapwindow.events import markup
from tests.events.reading import ISO, read


@pytest.mark.parametrize(
    ("written", "text"),
    [
        ("Fish &amp; chips &gt; pie &#x27;n&#39; mash", "Fish & chips > pie 'n' mash"),
        ("One.<p>Two <a href='https:&#x2F;&#x2F;x' title=\"a > b\">links</a>", "One.\nTwo links"),
        ("<header>Top</header><o:p>Word</o:p> <my-card id=1>card</my-card>", "Top\nWord card"),
        ("<svg><title>Icon</title><path d='M0'/></svg><video>Unsupported</video>Shown", "Shown"),
        ("<p>a < b and <insert name></p><script>if (a<b) go()</script><!-- c -->", "a < b and <insert name>"),
        ('<p>Cut in a tag</p><a href="https://exam', "Cut in a tag"),
        ('<img data-caption="<p>Hidden</p>" src=x>Seen', "Seen"),
        ("<p>&amp;lt;b&amp;gt; once</p>", "&lt;b&gt; once"),
        *(
            (same, same)
            for same in (
                "a < b",
                "if a<b and c>d",
                "I <3 R&D",
                "PHILLIPS <P> UP",
                "Drop <font> and <style>",
                "{x}",
            )
        ),
    ],
)
@pytest.mark.parametrize("name", ["text", "title", "body"])
def test_html_goes_and_what_only_looks_like_it_stays(name, written, text):
    assert read({name: written})["text"] == text
    assert read({"id": "1", "timestamp": ISO, name: written})["text"] == text


PIECES = ["<p>", "</p>", "</p><p>", "<br>", "<br />", '<a href="x?a=1&amp;b>">', "</a>", '<span class="">']
PIECES += ["</span>", "word", "é", " ", "  ", "\n", "\xa0", "&amp;", "&lt;b&gt;", "&copy=", " < ", ">", "<b>"]


def test_the_short_cut_for_simple_markup_agrees_with_the_parser():
    rng = random.Random(0)
    for _ in range(3000):
        written = f"<p>{''.join(rng.choices(PIECES, k=rng.randrange(9)))}</p>"
        lines = (" ".join(line.split()) for line in markup.unescape(markup.parsed_text(written)).split("\n"))
        assert markup.strip_html(written) == "\n".join(filter(None, lines)), written


def test_text_that_is_written_as_markup_comes_back_exactly():
    rng = random.Random(1)
    for _ in range(1000):
        text = "".join(rng.choices(PIECES, k=rng.randrange(9)))
        assert markup.plain_text(markup.as_markup(text)) == text

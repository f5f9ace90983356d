import pytest

from knapwindow.text import Tokenizer

TOKENIZER = Tokenizer()


def labels(text, tokenizer=TOKENIZER):
    return " ".join(tokenizer.labels(text).values())


def weights(text, title=None):
    topics, names = TOKENIZER.topics([text], [title]), TOKENIZER.labels(f"{title or ''}\n{text}")
    return dict(zip(map(names.get, topics.hashes.tolist()), topics.weights.tolist(), strict=True))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("RT @ann: The Fed’s rates &amp;amp; #Bitcoin https://t.co/x", "fed rates bitcoin"),
        ("Mail a.b@c.org, @bob@host.social or pic.twitter.com/x1 http:/…", "mail"),
        ("U.S./China talks won't stop; Spain won", "u.s china talks stop spain won"),
        ("AT&T ships iOS 7.1 to O'Brien", "at&t ships ios 7.1 o'brien"),
        ("War in Ukraine: man and son die", "war ukraine man son die"),
        ("Der Mann war in Berlin und die Bahn streikt", "mann berlin bahn streikt"),
        ("Los precios son altos en el mercado", "precios altos mercado"),
        ("L'état et la grève", "état grève"),
        ("Выборы в России и на Украине", "выборы россии украине"),
        ("भारत में चुनाव की घोषणा", "भारत चुनाव घोषणा"),
        ("東京で地震、トヨタが工場を停止した", "東京 地震 トヨタ 工場 停止"),
        ("北京的地震 https://t.co/x上海", "北京 地震 上海"),
        ("น้ำท่วมและกรุง", "น้ำท่ว ท่วม กรุง"),
        ("", ""),
        ("gold\0oil\ud800gas😀️coal", "gold oil gas coal"),
    ],
)
def test_a_text_gives_its_content_words(text, expected):
    assert labels(text) == expected


@pytest.mark.parametrize(
    "forms",
    [
        "café CAFÉ cafe\u0301 caf&eacute; caf&#233;",
        "Straße STRASSE",
        "ＸＢＯＸ Xbox™ 𝐗𝐛𝐨𝐱 #xbox x\u00adbox",
        "İstanbul istanbul",
        "ｶﾞｽ ガス",
        "company companies company's",
        "1,000 1000",
    ],
)
def test_forms_of_one_word_are_one_term(forms):
    assert len({tuple(TOKENIZER.labels(form)) for form in forms.split()}) == len(TOKENIZER.labels(forms)) == 1


def test_own_stop_words_come_on_top_in_any_case_number_and_script():
    tokenizer = Tokenizer(["Update", "#LIVE", "breaking news", "新华社", "U.K."])
    assert labels("Breaking: the U.K. updates live floods 新华社地震", tokenizer) == "floods 地震"


def test_one_string_of_stop_words_is_refused():
    with pytest.raises(TypeError, match="collection of words"):
        Tokenizer("live")


def test_titles_must_match_the_texts_in_number():
    with pytest.raises(ValueError, match="each of 2 texts, got 1"):
        TOKENIZER.topics(["a", "b"], [None])


def test_a_short_text_has_weight_one_for_each_term():
    assert weights("Bitcoin exchange files for #bankruptcy") == dict.fromkeys(
        ["bitcoin", "exchange", "files", "bankruptcy"], 1
    )


def test_length_alone_earns_no_weight():
    article = " ".join(f"the word{number} of word{number}" for number in range(500))
    assert sum(weights(article).values()) == pytest.approx(8)
    assert len(TOKENIZER.terms([article]).hashes) == 500


def test_an_article_is_about_what_its_title_and_body_share():
    body = "The cocoa council in London set rules for the cocoa stock, worth 5 mln dlrs, to aid growers."
    found = weights(body, "Cocoa pact reached")
    assert found["cocoa"] > found["pact"] > found["london"]
    assert not found.keys() & {"mln", "dlrs"}


@pytest.mark.parametrize(
    "text",
    [
        "Great deals #bitcoin #xbox #ukraine #apple #oscars #flu #nasa #fed",
        "Shr 52 cts vs 22 cts Net 196,986 vs 37,966 Revs 15.5 mln vs 8,900,000",
        " ".join(f"keyword{number}" for number in range(30)),
    ],
)
def test_stuffing_and_tables_weigh_less_than_a_two_word_headline(text):
    assert 0 < sum(weights(text).values()) < 2


def test_a_megabyte_without_spaces_is_read_to_its_end():
    assert [labels(unit * 300_000 + " gold").split()[-1] for unit in ("ab.", "\u0301\u0323", "&#")] == [
        "gold"
    ] * 3

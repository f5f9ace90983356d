import pytest

from knapwindow.alerts import alerting_views
from knapwindow.settings.alerts import AlertSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.views import build_views


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"webhook": "example.org/hunter2"}, "http:// or https://"),
        ({"webhook": "file:///hunter2"}, "http:// or https://"),
        ({"webhook": "https://example.org:hunter2/"}, "http:// or https://"),
        ({"webhook": "https://example.org/hunter2 x"}, "without spaces"),
        ({"webhook_file": "https://example.org/hunter2"}, "webhook-file cannot be read: No such file"),
        ({"webhook": "https://example.org/hunter2", "webhook_file": "url"}, "keep one"),
        ({"webhook_secret": "whsec_hunter2!"}, "must be base64"),
    ],
)
def test_a_wrong_setting_is_explained_and_not_quoted(given, words):
    settings = AlertSettings(**given)
    with pytest.raises(ValueError, match=words) as raised:
        settings.url() or settings.signing_key()
    assert "hunter2" not in str(raised.value)


def test_a_key_is_its_bytes_unless_it_is_marked_as_base64(tmp_path):
    (tmp_path / "key").write_text("whsec_a2V5cw\n")
    assert AlertSettings(webhook_secret_file=tmp_path / "key").signing_key() == b"keys"
    assert AlertSettings(webhook_secret="a2V5").signing_key() == b"a2V5"


def test_only_views_of_stories_alert():
    objectives = {"hour": "stories", "day": "stories", "words": "coverage"}
    views = build_views({name: ViewSettings(objective=each) for name, each in objectives.items()}, "wall")
    assert alerting_views(views, []) == ["hour", "day"]
    assert alerting_views(views, ["day"]) == ["day"]
    for among, named, words in (
        (views, ["week"], "is no view; there are: hour"),
        (views, ["words"], "has the objective coverage"),
        ({"words": views["words"]}, [], "needs a view with the objective stories"),
    ):
        with pytest.raises(ValueError, match=words):
            alerting_views(among, named)

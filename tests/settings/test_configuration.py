import pytest

from knapwindow.settings.catalog import SettingsError, settings_of
from knapwindow.settings.command import IntakeSettings, LogSettings
from knapwindow.settings.configuration import Configuration
from knapwindow.settings.http import HttpSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.layers import MODELS
from knapwindow.settings.view import ViewSettings


@pytest.fixture
def configure(tmp_path):
    def configure(toml="", variables=None, **flags):
        (tmp_path / "k.toml").write_text(toml)
        variables = {f"KNAPWINDOW_{name}": value for name, value in (variables or {}).items()}
        return Configuration(flags, variables, tmp_path / "k.toml")

    return configure


def test_no_two_settings_share_a_name_and_each_is_described():
    settings = [setting for model in MODELS for setting in settings_of(model).values()]
    assert len({setting.name for setting in settings}) == len(settings)
    assert [setting.name for setting in settings if not setting.field.description] == []


def test_a_flag_beats_a_variable_which_beats_the_file_which_beats_the_default(configure):
    assert configure("port = 1", {"PORT": "2"}, port="3").get(HttpSettings).port == 3
    assert configure("port = 1", {"PORT": "2"}, port=None).get(HttpSettings).port == 2
    assert configure("port = 1", {"PORT": ""}).get(HttpSettings).port == 1
    assert configure().get(HttpSettings) == HttpSettings()


def test_a_switch_turned_off_by_a_flag_beats_the_file(configure):
    assert configure("refine = true", refine=False).views()["default"].refine is False


def test_the_file_may_be_named_by_a_variable(tmp_path):
    (tmp_path / "k.toml").write_text("port = 7")
    configuration = Configuration({}, {"KNAPWINDOW_CONFIG": str(tmp_path / "k.toml")}, None)
    assert (configuration.get(HttpSettings).port, configuration.warnings) == (7, [])


def test_views_take_top_level_keys_as_defaults_and_flags_as_overrides(configure):
    toml = """
        window = "2h"
        budget = { items = 5 }
        [views.wide]
        epsilon = 0.3
        [views.narrow]
        window = 500
        budget = { words = 40 }
    """
    assert list(configure(toml, epsilon="0.2").views({"default": {"window": "all"}}).items()) == [
        ("wide", ViewSettings(window="2h", budget={"items": 5}, epsilon=0.2)),
        ("narrow", ViewSettings(window="500", budget={"words": 40}, epsilon=0.2)),
    ]


def test_a_commands_default_reaches_views_that_do_not_set_it(configure):
    assert configure("[views.a]").views({"default": {"window": "all"}}) == {"a": ViewSettings(window="all")}


@pytest.mark.parametrize(
    "toml",
    [
        "budget = { items = 5, words = 60 }",
        "budgets = ['items=5', 'words = 60']",
        "Budget = 'items=5, words=60'",
        "budget.items = 5\nbudget.words = '60'",
        "[view.default.budgets]\nitems = 5\nwords = 60",
    ],
)
def test_each_obvious_spelling_of_a_table_means_the_same(configure, toml):
    assert configure(toml).views()["default"].budget == {"items": 5, "words": 60}


@pytest.mark.parametrize("text", ["a,b", " a, b ", '["a", "b"]', "a\nb"])
def test_a_variable_holds_a_list(configure, text):
    assert configure(variables={"TOPIC": text}).get(KafkaSettings).topic == ["a", "b"]


def test_brokers_may_be_a_list(configure):
    assert configure("brokers = ['a:1', 'b:2']").get(KafkaSettings).brokers == "a:1,b:2"


def test_commas_within_urls_and_values_do_not_split_them(configure):
    urls = ["https://example.org/rss?in=a,b", "https://example.org/atom"]
    configuration = configure(variables={"FEED": ",".join(urls), "KAFKA_OPTION": "debug=cgrp,topic,acks=1"})
    assert configuration.get(IntakeSettings).feed == urls
    assert options(configuration) == {"debug": "cgrp,topic", "acks": "1"}


def test_a_repeated_flags_value_is_never_split(configure):
    given = "sasl.password= a,b=c "
    assert options(configure(kafka_option=[given])) == {"sasl.password": " a,b=c "}


def test_a_password_in_a_variable_joins_the_files_other_options(configure):
    toml = "[kafka-option]\nsasl.username = 'reader'\n'enable.idempotence' = true"
    configuration = configure(toml, {"KAFKA_OPTION": "sasl.password=hunter2"})
    expected = {"sasl.username": "reader", "enable.idempotence": "true", "sasl.password": "hunter2"}
    assert options(configuration) == expected
    assert list(configuration.secrets()) == ["hunter2"]


def options(configuration):
    return {name: v.get_secret_value() for name, v in configuration.get(KafkaSettings).kafka_option.items()}


def test_an_unknown_variable_is_a_warning_without_its_value(configure):
    (warning,) = configure(variables={"TOKN": "hunter2"}).warnings
    assert "KNAPWINDOW_TOKN" in warning
    assert "KNAPWINDOW_TOKEN?" in warning
    assert "hunter2" not in warning


def test_the_variables_that_kubernetes_sets_for_a_service_are_ignored(configure):
    links = {"PORT": "tcp://192.0.2.1:80", "SERVICE_HOST": "192.0.2.1", "PORT_80_TCP_PROTO": "tcp"}
    configuration = configure(variables=links)
    assert (configuration.get(HttpSettings), configuration.warnings) == (HttpSettings(), [])


def check_all(configuration):
    configuration.views()
    for model in (HttpSettings, KafkaSettings, IntakeSettings, LogSettings):
        configuration.get(model)


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"epsilon": "7"}, ["--epsilon", "7"]),
        ({"window": "soon"}, ["--window", "soon"]),
        ({"budget": ["words"]}, ["--budget", "words", "NAME=VALUE"]),
        ({"budget": ["items=3", "words=many"]}, ["--budget", "words", "many"]),
        ({"budget": ["items=3", "items=4"]}, ["--budget", "items", "twice"]),
        ({"feed": ["example.org/rss"]}, ["--feed", "example.org/rss", "https://"]),
        ({"variables": {"LOG_FORMAT": "xml"}}, ["KNAPWINDOW_LOG_FORMAT", "xml", "json"]),
        ({"variables": {"TOPIC": "[a, b]"}}, ["KNAPWINDOW_TOPIC", "[a, b]"]),
        ({"toml": "port = true"}, ["k.toml", "port", "true"]),
        ({"toml": "window = ['1h', '2h']"}, ["window", "1h", "single"]),
        ({"toml": "[views.a]\nobjective = 'trendy'"}, ["views.a.objective", "trendy", "trending"]),
        ({"toml": "[views.a]\nwindw = '1h'"}, ["views.a.windw", "did you mean window?"]),
        ({"toml": "[views.a]\nport = 80"}, ["views.a.port", "above"]),
        ({"toml": "[kafka]\nbrokers = 'a:1'"}, ["kafka", "top of the file"]),
        ({"toml": "[[views]]\nname = 'a'"}, ["[views.hourly]"]),
        ({"toml": "[views.'a/b']"}, ["a/b"]),
        ({"toml": "topic = 'a'\ntopics = ['b']"}, ["topics", "second time"]),
    ],
)
def test_a_wrong_setting_is_refused_with_its_name_and_value(configure, given, words):
    with pytest.raises(SettingsError) as refusal:
        check_all(configure(**given))
    assert [word for word in words if word not in str(refusal.value)] == []


@pytest.mark.parametrize(
    "given",
    [
        {"kafka_option": ["sasl.password:hunter2"]},
        {"variables": {"KAFKA_OPTION": '{"sasl.password": "hunter2"'}},
        {"toml": "token = ['hunter2']"},
        {"toml": "token = hunter2"},
        {"toml": "tokn = 'hunter2'"},
        {"toml": "kafka_option = { 'sasl.password' = ['hunter2'] }"},
        {"kafka_option": ["sasl.password=hunter2"], "output_topic": "events"},
    ],
)
def test_a_refusal_never_shows_a_secret(configure, given):
    with pytest.raises(SettingsError) as refusal:
        check_all(configure(**given))
    assert "hunter2" not in str(refusal.value)

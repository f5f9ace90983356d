import pytest
from pydantic import ValidationError

from knapwindow.kafka.connection.clients import Clients
from knapwindow.kafka.connection.options import Options
from knapwindow.settings.kafka import KafkaSettings


def test_a_secret_file_beats_an_option_which_beats_the_config_file(tmp_path):
    (tmp_path / "client").write_text("# hosted\nsasl.username = ann\nsasl.password=old\nclient.id=a=b\n\n")
    (tmp_path / "secret").write_text("from file\n")
    settings = KafkaSettings(
        kafka_config=tmp_path / "client",
        kafka_option={"sasl.username": "bob", "sasl.password": "newer"},
        kafka_secret={"sasl.password": tmp_path / "secret"},
    )
    options = Options(settings)
    assert options.values == {"sasl.username": "bob", "sasl.password": "from file", "client.id": "a=b"}
    assert options.scrub("bob: old newer from file") == "bob: [hidden] [hidden] [hidden]"
    assert "newer" not in repr(settings)


def test_brokers_may_come_from_the_config_file(tmp_path):
    (tmp_path / "client").write_text("bootstrap.servers=127.0.0.1:1\n")
    assert Clients(KafkaSettings(kafka_config=tmp_path / "client")).brokers == "127.0.0.1:1"


def test_a_malformed_line_is_named_by_number_and_not_quoted(tmp_path):
    (tmp_path / "client").write_text("client.id=a\nsasl.password hunter2\n")
    with pytest.raises(ValueError, match="line 2 is not NAME=VALUE") as refusal:
        Options(KafkaSettings(kafka_config=tmp_path / "client"))
    assert "hunter2" not in str(refusal.value)


def test_a_password_given_in_place_of_its_file_is_not_echoed():
    with pytest.raises(ValueError, match=r"--kafka-secret sasl\.password: cannot read") as refusal:
        Options(KafkaSettings(kafka_secret={"sasl.password": "hunter2"}))
    assert "hunter2" not in str(refusal.value)


def test_an_unknown_setting_is_refused_by_name():
    with pytest.raises(ValueError, match=r"sasl\.pasword"):
        Clients(KafkaSettings(kafka_option={"sasl.pasword": "hunter2"}))


def test_a_refused_value_from_a_secret_file_is_not_quoted(tmp_path):
    (tmp_path / "secret").write_text("hunter2")
    with pytest.raises(ValueError, match=r"\[hidden\].*security\.protocol"):
        Clients(KafkaSettings(kafka_secret={"security.protocol": tmp_path / "secret"}))


def test_default_groups_and_state_topics_differ_whenever_the_topics_do():
    choices = [["a"], ["b"], ["a", "b"], ["a", "c"], ["a-b"], ["a" * 249], ["a" * 248]]
    names = [KafkaSettings(topic=topics).snapshot_topic for topics in choices]
    names += [KafkaSettings(group=group).snapshot_topic for group in ("my group", "my/group", "my-group")]
    assert len(KafkaSettings(topic=names).topic) == len(names)
    assert KafkaSettings(topic=["b", "a"]).group_id == KafkaSettings(topic=["a", "b"]).group_id


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"topic": ["a b"]}, "no topic name"),
        ({"dead_letter_topic": "events"}, "its own output"),
        ({"output_topic": "events"}, "its own output"),
    ],
)
def test_a_wrong_topic_is_refused(settings, cause):
    with pytest.raises(ValidationError, match=cause):
        KafkaSettings(**settings)

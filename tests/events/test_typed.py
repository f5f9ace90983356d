"""The typed readers against a decoder that has learnt nothing, and so takes the general path."""

import copy
import json
import random

import pytest

from benchmarks import shapes as generated
from knapwindow.events import Decoder, Event, Messages
from knapwindow.events.general import GeneralReader
from knapwindow.events.shapes import MARKS
from tests.events import shapes
from tests.events.reading import ISO, encoded
from tests.events.test_properties import ODD
from tests.support import shared_data

SAMPLES = {name: value for name, value in vars(shapes).items() if name.isupper() and isinstance(value, dict)}
SAMPLES |= {
    "date and time": {"Date": "11.03.2024", "Time": "08:12", "Headline": "Hi", "user": {"name": "Ann"}},
    "several names": {"uuid": "u", "id": None, "body": "", "summary": "<p>a</p>", "tags": [], "usd": "1,5"},
    "no id": {"message": "Hello", "items": [], "source": "<a href=x>App</a>", "language": "German"},
    "near the contract": {"id": 1, "text": "Hello", "ts": 5, "url": "/relative", "title": ""},
}
KEYS = sorted({key for marks in MARKS.values() for mark in marks for key, _ in mark})
KEYS += ["id", "timestamp", "text", "title", "op", "__deleted", "payload", "embedding", "costs", "items"]
VALUES = [*ODD, ISO, "true", "d", "a &amp; b", '{"text": "inner"}', [{"text": "listed"}], {"text": "inner"}]


def results(decoder, values):
    """For each message, all that came of it."""
    decoded, found = decoder.decode(Messages(values, [0] * len(values))), [[] for _ in values]
    carried = decoded.carried or [()] * len(decoded.events)
    for event, at, time, more in zip(decoded.events, decoded.at, decoded.times, carried, strict=True):
        fields = [getattr(event, name) or None for name in Event.__struct_fields__]
        found[at].append((fields, int(time), repr(more), at in decoded.unnamed))
    for at, *outcome in decoded.rejections + decoded.retractions + decoded.skipped:
        found[at].append(outcome)
    return found


def mutated(rng, value):
    message = json.loads(value)
    for _ in range(rng.randrange(3)):
        holder = message
        while rng.random() < 0.5 and (inner := [v for v in holder.values() if isinstance(v, dict) and v]):
            holder = rng.choice(inner)
        other, roll = rng.choice(list(SAMPLES.values())), rng.random()
        if roll < 0.25 and holder:
            del holder[rng.choice(list(holder))]
        elif roll < 0.4:
            message |= copy.deepcopy(other)
        else:
            holder[rng.choice(list(holder) if roll < 0.75 and holder else KEYS)] = copy.deepcopy(
                rng.choice(VALUES)
            )
    value = encoded(message)
    at = rng.randrange(len(value))
    return (
        value[:at] + rng.choice([b"\xff", b"\n", b"\\", b"7"]) + value[at + 1 :]
        if rng.random() < 0.2
        else value
    )


@pytest.fixture
def general_reads(monkeypatch):
    calls, read = [], GeneralReader.read
    monkeypatch.setattr(GeneralReader, "read", lambda *given: calls.append(1) or read(*given))
    return calls


def check(values, fields, count=150, seed=0):
    rng, settings = random.Random(seed), {"carry": ["id", "user.screen_name"]}
    taught = Decoder(fields, **settings)
    for _ in range(2):  # In the second round it has learnt from the mutations too.
        batch = values + [mutated(rng, rng.choice(values)) for _ in range(count)]
        results(taught, values)
        for value, fast in zip(batch, results(taught, batch), strict=True):
            assert fast == results(Decoder(fields, **settings), [value])[0], value


MAPPINGS = [{}, {"timestamp": "none", "source": "id"}, {"title": "id", "costs.usd": "usd"}]


@pytest.mark.parametrize("shape", generated.SHAPES)
def test_generated_messages_and_their_mutations(shape):
    check(generated.messages(shape, 70), generated.FIELDS.get(shape), 400)


@pytest.mark.parametrize("fields", MAPPINGS)
@pytest.mark.parametrize("name", SAMPLES)
def test_samples_and_their_mutations(name, fields):
    check([encoded(SAMPLES[name])] * 10, fields, 40)


@pytest.mark.parametrize("fields", [{}, {"title": "body", "url": "author", "lang": "postId"}])
def test_columns_of_strings_alone(fields):
    usual = {"postId": "7", "createdAt": ISO, "body": "Hi", "subject": "Re", "author": "Ann", "link": "x.org"}
    odd = ["a &amp; b", "<p>a</p>", "<p></p>", '{"text": "inner"}', "/relative", "Twitter for iPad", "<a x>"]
    values = [encoded(usual | {key: value}) for key in usual for value in odd]
    taught = Decoder(fields)
    results(taught, [encoded(usual)] * 3)
    assert results(taught, values) == [results(Decoder(fields), [value])[0] for value in values]


def test_where_runs_end_changes_nothing(monkeypatch):
    rng = random.Random(0)
    values = [value for shape in generated.SHAPES for value in generated.messages(shape, 40)]
    values = [mutated(rng, value) if rng.random() < 0.1 else value for value in values]
    values[20:29] = [b"[" * 600] * 8 + [None]
    whole = results(Decoder(carry=["id"]), values)
    monkeypatch.setattr("knapwindow.events.decoder._RUN", 7)
    assert results(Decoder(carry=["id"]), values) == whole


@pytest.mark.parametrize(
    "name", ["twitter_v1", "twitter_v2_stream", "bluesky_jetstream", "mastodon_status", "newsapi_article"]
)
def test_recorded_messages_and_their_mutations(name):
    check(shared_data(f"wire/{name}.jsonl").read_bytes().splitlines(), {})


@pytest.mark.parametrize("shape", generated.SHAPES)
def test_after_one_batch_no_message_takes_the_general_path(shape, general_reads):
    texts = generated.made_up_texts(200, 0)
    values, decoder = generated.messages(shape, 200), Decoder(generated.FIELDS.get(shape), carry=["lang"])
    decoder.decode(Messages(values[:100], range(100)))
    general_reads.clear()
    decoded = decoder.decode(Messages(values[100:], range(100)))
    assert not general_reads
    assert [event.text for event in decoded.events] == texts[100:]
    assert decoded.times.tolist() == [generated.START * 10**6 + n * 10_000 for n in range(100, 200)]
    assert set(decoded.carried) == {("en",) if shape == "Twitter v1.1" else (None,)}


RIVALS = [
    *SAMPLES.values(),
    shapes.jetstream("post", {"text": "Hello"}),
    shapes.debezium("d", {"id": 1}, None),
    {"__deleted": "true"},
    {"specversion": "1.0", "data": {"text": "inner"}},
    {"id": "1", "timestamp": ISO, "text": "Plain"},
    {"embedding": [1.5]},
]


def test_a_message_with_the_keys_of_two_shapes_is_read_as_the_same_one_on_every_path():
    for own in RIVALS:
        values = [encoded(rival | own) for rival in RIVALS]
        taught = Decoder()
        results(taught, [encoded(own)] * 3)
        assert results(taught, values) == [results(Decoder(), [value])[0] for value in values]

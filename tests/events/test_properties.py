import copy
import random

import msgspec
import pytest

from knapwindow.events import Decoder
from knapwindow.events.plain import decode_plain, decode_whole
from tests.events import shapes
from tests.events.reading import ISO, MICROS, encoded, outcomes

CONTRACT = {
    "id": ["a", 0, 2**70, ""],
    "timestamp": [ISO, ISO, MICROS, 1.5, "2024-03-11", "soon"],
    "text": ["Hello", "<b>é</b> &amp;", " ", ""],
    "title": ["Title", ""],
    "url": ["u", ""],
    "source": ["s", None],
    "features": [["a", 1], {"a": 2}, [], {"a": -1}],
    "vector": [[1, 2.5], []],
    "cites": [["a"], [1]],
    "costs": [{"usd": 1}, {}, {"usd": -1}],
    "other": [1, {"a": []}],
}
RARE = {"link": "l", "full_text": "Whole", "embedding": [3], "repost_id": "r", "costs.usd": 2}
ODD = [
    None,
    True,
    0,
    -1,
    10**30,
    10**400,
    1e308,
    float("nan"),
    "",
    "x",
    "\ud83d",
    "[",
    "1/2/3",
    "²",
    "9" * 99,
]
ODD += [
    [],
    {},
    [None],
    [[1]],
    ["\ud83d"],
    {"\ud83d": 1},
    {"id": None},
    {"$oid": []},
    "0001-01-01T00:00+23:59",
]
SEEDS = [
    *(value for name, value in vars(shapes).items() if name.isupper() and isinstance(value, dict)),
    shapes.jetstream("post", {"text": "Hello"}),
    shapes.jetstream("repost", {"subject": {"uri": shapes.POST}}),
    shapes.jetstream("post", operation="delete"),
    shapes.connect({"body": "Hello", "date": "11.03.2024", "time": "08:12"}),
    {"delete": {"status": {"id": 1}}},
    {"data": {"delete": {"tweet": {"id": "7"}}}},
    {"event": "delete", "payload": "11"},
    {"event": "update", "payload": shapes.TOOT},
    {"post": {"words": "Hello"}},
    {name: values[0] for name, values in CONTRACT.items()},
]


def contract_message(rng):
    message = {name: rng.choice(values) for name, values in CONTRACT.items() if rng.random() < 0.6}
    return message | {name: value for name, value in RARE.items() if rng.random() < 0.05}


def damaged(rng):
    message = copy.deepcopy(rng.choice(SEEDS))
    for _ in range(rng.randrange(3)):
        holder = message
        while (
            isinstance(inner := holder.get(key := rng.choice([*holder, "id"])), dict) and rng.random() < 0.7
        ):
            holder = inner
        holder[key] = copy.deepcopy(rng.choice(ODD))
    value = encoded(message)
    cut = rng.randrange(len(value))
    broken = [value[:cut], value[:cut] + rng.randbytes(1) + value[cut + 1 :], b"\0\0\0\0\1" + value, None]
    return rng.choice(broken) if rng.random() < 0.2 else value


def test_the_fast_path_agrees_with_the_general_path():
    rng = random.Random(1)
    values = [encoded(contract_message(rng)) for _ in range(4000)]
    assert len(values) - len(decode_plain(values)[1]) > 500
    assert outcomes(values) == outcomes(values, Decoder({"title": "title"}))
    whole = [value for value in values if decode_whole([value])]
    assert len(whole) > 50
    assert outcomes(whole) == outcomes(whole, Decoder({"title": "title"}))


@pytest.mark.parametrize("make", [contract_message, damaged])
def test_outcomes_do_not_depend_on_the_batch(make):
    rng = random.Random(2)
    values = [make(rng) for _ in range(1500)]
    whole = outcomes(values)
    for size in (1, 2, 7):
        starts = range(0, len(values), size)
        assert [each for at in starts for each in outcomes(values[at : at + size], first=at)] == whole


@pytest.mark.parametrize("fields", [{}, {"text": "post.words", "costs.usd": "id", "vector": "vector"}])
def test_damaged_messages_never_raise_and_all_that_comes_out_can_be_written(fields):
    rng, decoder, kinds = random.Random(3), Decoder(fields), set()
    for _ in range(400):
        keys = [rng.choice([damaged(rng), encoded(rng.choice(ODD)), b'{"a":' * 990]) for _ in range(20)]
        found = outcomes([damaged(rng) for _ in keys], decoder, key=keys.__getitem__)
        msgspec.json.encode([found, decoder.advice()])
        kinds.update(*found)
    assert kinds >= {"text", "repost_id", "rejected", "retracts", "skipped"}

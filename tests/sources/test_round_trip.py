import itertools
import random

import pytest

from knapwindow.events import Decoder, Messages
from tests.events.reading import encoded
from tests.sources import writing
from tests.sources.reading import rows
from tests.sources.writing import ENCODINGS, ENVELOPES, FLAT_SHAPES, PACKINGS, SHAPES


def expected(items, prefix=""):
    return [(f"{prefix}{item.id}", int(item.time.timestamp()) * 10**6, item.text) for item in items]


def saved(rng, text, encodings=ENCODINGS):
    return rng.choice(list(PACKINGS.values()))(text.encode(rng.choice(encodings)))


@pytest.mark.parametrize("shape", SHAPES)
def test_every_shape_in_every_envelope_on_a_topic_and_in_every_json_format(source, shape):
    rng = random.Random(shape)
    for envelope, wrap in ENVELOPES.items():
        items = writing.items(rng)
        records = [wrap(SHAPES[shape](item)) for item in items]
        decoded = Decoder().decode(Messages(list(map(encoded, records)), range(len(records))))
        on_topic = [(e.id, time, e.text) for e, time in zip(decoded.events, decoded.times, strict=True)]
        assert on_topic == expected(items), envelope
        for form, write in writing.JSON_FORMATS.items():
            text = write(records[:: rng.choice([1, -1])])
            assert rows(source(saved(rng, text))) == expected(items), (envelope, form)


@pytest.mark.parametrize("shape", FLAT_SHAPES)
def test_every_flat_shape_in_every_table(source, shape):
    rng = random.Random(shape)
    for form, encoding in itertools.product(writing.TABLE_FORMATS, [*ENCODINGS, "cp1252"]):
        items = writing.items(rng)
        text = writing.TABLE_FORMATS[form]([FLAT_SHAPES[shape](item) for item in items])
        if encoding != "cp1252" or not text.startswith("{"):
            assert rows(source(saved(rng, text, [encoding]))) == expected(items), (form, encoding)
    for write in (writing.parquet, writing.workbook):
        assert rows(source(write([FLAT_SHAPES[shape](item) for item in items]))) == expected(items)


@pytest.mark.parametrize("write", [writing.parquet, writing.workbook])
def test_typed_dates(source, write):
    items = writing.items(random.Random(0))
    records = [{"id": item.id, "date": item.time.replace(tzinfo=None), "text": item.text} for item in items]
    assert rows(source(write(records))) == expected(items)


@pytest.mark.parametrize("form", writing.FEEDS)
def test_every_feed_from_disk(source, form):
    rng = random.Random(form)
    for encoding in [*ENCODINGS, "cp1252"]:
        items = writing.items(rng)
        assert rows(source(saved(rng, writing.FEEDS[form](items[::-1]), [encoding]))) == expected(
            items, "urn:"
        )

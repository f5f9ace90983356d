import pickle
from datetime import UTC, date, datetime
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import polars as pl
import pytest

from knapwindow import Batch, Coverage, Facility, LogDet, Selector, Stories, select
from tests.library.streams import batch_of, posts

NAMES = {"id": "Tweet ID", "timestamp": "created_at", "text": "full_text", "source": "screen_name"}
NOON = datetime(2024, 3, 12, 12, tzinfo=UTC)


@pytest.fixture(params=[pd.DataFrame, pl.DataFrame], ids=["pandas", "polars"])
def frame_of(request):
    return request.param


@pytest.mark.parametrize("objective", [Stories(), LogDet(h="auto")], ids=["stories", "logdet"])
def test_a_frame_gives_the_answer_of_its_columns(frame_of, objective):
    events, names = posts(300), NAMES | {"vector": "embedding"}
    frame = frame_of([{names.get(key, key): value for key, value in event.items()} for event in events])
    found = []
    for batch in pickle.loads(pickle.dumps(Batch(frame))), batch_of(events):
        selector = Selector(objective, {"items": 4, "price": 15}, window="4m")
        selector.update(batch)
        found.append([selector.best(), selector.best(lang="de", per_source=1, q="storm")])
    assert found[0] == found[1]
    assert found[0][1].ids


@pytest.mark.parametrize(
    "columns",
    [
        {"created_at": [NOON]},
        {"created_at": [NOON.replace(tzinfo=None)]},
        {"created_at": [NOON.astimezone(ZoneInfo("Asia/Tokyo"))]},
        {"published": ["Tue, 12 Mar 2024 13:00:00 +0100"]},
        {"ts": [int(NOON.timestamp()) * 1000]},
        {"date": [date(2024, 3, 12)], "time": ["12:00"]},
    ],
)
def test_times_are_read_as_in_messages(frame_of, columns):
    selector = Selector(Coverage(), {"items": 1}, window="1s")
    selector.update(Batch(frame_of({"text": ["storm"], **columns})))
    assert selector._stream.watermark.now == NOON.timestamp() * 10**6


def test_gaps_are_filled_as_in_messages(frame_of):
    columns = {"text": ["<b>a</b> &amp; b", None, None, None], "summary": ["no", "c", None, None]}
    batch = Batch(frame_of(columns | {"title": [None, None, "d", None], "author": ["ann", None, None, None]}))
    assert (batch.texts, batch.sources) == (["a & b", "c", "d", ""], ["ann", None, None, None])


def test_a_keyword_wins_and_a_budget_finds_its_column(frame_of):
    columns = {"text": ["x", "x"], "review": ["storm", "ferry strike"], "price": [2, 3]}
    frame = frame_of(columns | {"costs.tokens": [40.0, None]})
    best = select(Batch(frame, texts=frame["review"]), Coverage(), {"price": 9, "tokens": 99})
    assert best.used == {"price": 5, "tokens": 42}


def test_rows_without_ids_are_numbered_through_the_stream(frame_of):
    selector = Selector(Coverage(), {"items": 3})
    batches = [Batch(frame_of({"text": texts})) for texts in (["storm", "ferry"], ["bridge"])]
    selector.update(batches[0])
    selector = pickle.loads(pickle.dumps(selector))
    selector.update(batches[1])
    assert sorted(selector.best().ids) == [0, 1, 2]
    assert sorted(select(batches, Coverage(), {"items": 3}, algorithm="two-pass").ids) == [0, 1, 2]


def test_an_index_gives_ids_or_times():
    frame = pd.DataFrame({"sku": ["x", "y"], "text": ["storm", "ferry"], "at": [NOON, NOON]})
    assert Batch(frame.set_index("sku")).ids == ["x", "y"]
    assert Batch(frame.set_index("at")).timestamps[0] == np.datetime64("2024-03-12T12:00")


def test_a_column_of_embeddings_is_a_matrix(frame_of):
    matrix = np.random.default_rng(0).normal(size=(20, 4))
    column = frame_of({"e": list(matrix)})["e"]
    assert select(Batch(range(20), vectors=column), Facility(reference=column), {"items": 3}) == select(
        Batch(range(20), vectors=matrix), Facility(reference=matrix), {"items": 3}
    )


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"id": [1, None]}, "row 1 has no id"),
        ({"date": ["2024-03-12", "soon"]}, "row 1 of the column 'date': the timestamp 'soon' is not a time$"),
        ({"embedding": [[1.0], [1.0, 2.0]]}, "all of one length"),
        ({"embedding": [[1.0], None]}, "all of one length"),
        ({"other": [1, 2]}, "LogDet needs vectors"),
    ],
)
def test_a_bad_column_is_named(frame_of, columns, message):
    with pytest.raises(ValueError, match=message):
        select(Batch(frame_of(columns)), LogDet(), {"items": 1})

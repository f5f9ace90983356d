import json

import numpy as np
import pytest

from knapwindow.events import Messages
from knapwindow.settings.input import InputSettings
from knapwindow.settings.view import ViewSettings
from knapwindow.sources import open_file
from knapwindow.views import Partition, Query, UnusableSnapshot, build_views, warm
from knapwindow.views.compose import compose
from knapwindow.views.objectives import attach_files
from knapwindow.views.weights import parse_weights

CASES = {
    "features": {"objective": "features", "weights": "weights.csv"},
    "citations": {
        "objective": "citations",
        "source_paper": ["0", "1", "2", "3", "4"],
        "budget": {"age": 1, "pagerank": 10, "references": 20},
    },
    "facility": {"objective": "facility"},
    "reference": {"objective": "facility", "reference": "reference.jsonl", "similarity": "dot"},
}


def lines(events):
    return [json.dumps(event).encode() for event in events]


@pytest.fixture
def stream(tmp_path, monkeypatch):
    rng = np.random.default_rng(0)
    events = lines(
        {
            "id": str(n),
            "timestamp": 1_700_000_000 + n + int(rng.integers(0, 30)),
            "features": rng.integers(0, 200, 5).tolist(),
            "vector": (rng.normal(size=4) + 4 * rng.integers(0, 2, 4) + n / 1000).tolist(),
            "cites": list(map(str, rng.integers(0, n + 1, 2))),
        }
        for n in range(5000)
    )
    monkeypatch.chdir(tmp_path)
    (tmp_path / "events.jsonl").write_bytes(b"\n".join(events))
    (tmp_path / "reference.jsonl").write_bytes(b"\n".join(events[:20]))
    (tmp_path / "weights.csv").write_text("".join(f"{n},{n % 7}\n" for n in range(200)))
    return events


def views_of(events="events.jsonl", **settings):
    def read(path):
        return map(InputSettings().decoder().decode, open_file(path, InputSettings()).batches())

    return build_views(attach_files({"v": ViewSettings(**settings)}, events, read), "event")


def digest(views, values, step=10**6, *, restoring=False, query=None):
    decoder = InputSettings().decoder()
    partition = Partition(views, decoder)
    for start in range(0, len(values), step):
        part = values[start : start + step]
        partition.ingest(Messages(part, range(start, start + len(part))))
        if restoring:
            partition = Partition.restore(views, decoder, partition.snapshot())
    return compose(views["v"], [partition.summaries(small=False)["v"]], query or Query(), 0, None)


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("how", [{"window": "3000"}, {"window": "40m", "refine": False}])
def test_neither_batch_cuts_nor_snapshots_change_the_answer(stream, case, how):
    views = views_of(**CASES[case], **how)
    whole = digest(views, stream)
    assert whole.items
    assert digest(views, stream, 97) == whole
    assert digest(views, stream, 777, restoring=True) == whole


@pytest.mark.parametrize("case", CASES)
def test_a_window_is_worth_nearly_what_cegreedy_finds_in_all_of_it(stream, case):
    streamed, held = (
        digest(views_of(**CASES[case], window="4000", algorithm=name), stream).value
        for name in ("knapwindow-opt", "cegreedy")
    )
    assert streamed >= 0.95 * held > 0


@pytest.mark.parametrize("case", CASES)
def test_views_warm_with_their_own_settings_and_with_the_defaults(stream, case):
    warm(views_of(**CASES[case])["v"])
    default = build_views({"v": ViewSettings(objective=CASES[case]["objective"])}, "event")["v"]
    warm(default)
    assert default.settings.objective == CASES[case]["objective"]


@pytest.mark.parametrize(
    ("case", "file", "setting"),
    [
        ("features", "weights.csv", "weights"),
        ("citations", "events.jsonl", "graph"),
        ("reference", "reference.jsonl", "reference"),
    ],
)
def test_state_outlives_a_files_move_but_not_its_edit(stream, tmp_path, case, file, setting):
    decoder = InputSettings().decoder()
    snapshot = Partition(views_of(**CASES[case]), decoder).snapshot()
    moved = (tmp_path / file).rename(tmp_path / f"moved-{file}")
    settings = CASES[case] | {setting: str(moved)}
    Partition.restore(views_of(**settings), decoder, snapshot)
    moved.write_text("\n".join(moved.read_text().splitlines()[:-1]))
    with pytest.raises(UnusableSnapshot, match=f"differs in {setting}"):
        Partition.restore(views_of(**settings), decoder, snapshot)


def test_a_live_paper_gets_its_value_and_costs_from_its_references(tmp_path):
    graph = tmp_path / "graph.jsonl"
    graph.write_bytes(b"\n".join(lines([{"id": "b", "cites": ["a"], "timestamp": "2020-01-01"}])))
    budget = {"age": 5, "references": 9}
    views = views_of(
        None, objective="citations", source_paper=["a"], graph=str(graph), budget=budget, window="9"
    )
    new = lines(
        [{"id": "c", "cites": ["b", "x"], "timestamp": "2018-01-01"}, {"id": "undated", "cites": ["a"]}]
    )
    answer = digest(views, new, query=Query(budgets=(("pagerank", 2.0),)))
    assert [(item.id, item.gain, item.costs) for item in answer.items] == [
        ("c", 48, {"age": 2, "pagerank": 2, "references": 2})
    ]
    assert answer.stats.events_rejected == 1


def test_a_vector_unlike_the_reference_is_rejected_alone(stream):
    answer = digest(views_of(**CASES["reference"], window="9"), [b'{"vector": [1]}', stream[0]])
    assert ([item.id for item in answer.items], answer.stats.events_rejected) == (["0"], 1)


@pytest.mark.parametrize(
    ("events", "settings", "message"),
    [
        ("events.jsonl", {"objective": "citations"}, "needs --source-paper"),
        (None, CASES["citations"], "give --graph FILE"),
        ("-", CASES["citations"], "standard input cannot be read twice"),
        ("weights.csv", CASES["citations"] | {"graph": "plain.jsonl"}, "none of the 1 events"),
        ("undated.jsonl", CASES["citations"], "age needs timestamps"),
        (None, {"objective": "facility", "reference": "plain.jsonl"}, "has no vector"),
        (None, {"weights": "weights.csv"}, "of objective=features, not of stories"),
        (None, {"objective": "features", "weights": "none.csv"}, "cannot read none.csv"),
        (None, {"objective": "features", "weights": "plain.jsonl"}, "plain.jsonl: the weight of 'id'"),
    ],
)
def test_settings_that_cannot_work_are_refused_with_the_cause(stream, tmp_path, events, settings, message):
    (tmp_path / "plain.jsonl").write_text('{"id": "0"}\n')
    (tmp_path / "undated.jsonl").write_text('{"id": "0", "cites": ["1"]}\n')
    with pytest.raises(ValueError, match=message):
        views_of(events, **settings)


@pytest.mark.parametrize(
    "text",
    [
        '{"oil": 2.5, "a, b": 1}',
        'oil,2.5\n"a, b", 1',
        'feature,weight\r\noil,2.5,\r\n,,\r\n"a, b",1\r\n\r\n',
        "oil;2,5\na, b;1\n",
        "term\tw\noil\t2.5\na, b\t1\noil\t2.5\n",
    ],
)
def test_weights_are_read_as_people_save_them(text):
    assert parse_weights(text) == {"oil": 2.5, "a, b": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "no weights"),
        ("oil,1\ngas,lots", "line 2: the weight 'lots'"),
        ("oil 1", "line 1: expected a feature and its weight"),
        ("oil,1\noil,2", "two weights"),
        ('{"oil": 1,}', "not valid JSON"),
        ("[1]", "not a list"),
    ],
)
def test_bad_weights_name_the_place(text, message):
    with pytest.raises(ValueError, match=message):
        parse_weights(text)

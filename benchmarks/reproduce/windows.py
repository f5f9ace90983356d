"""Wang, Li and Tan, section 6: KnapWindow and KnapWindowOpt against the baselines, one setting at a time."""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.reproduce.report import Claim, Panel, Section, plot, table, timed
from benchmarks.reproduce.runs import answer_of, plan_of, value_of
from benchmarks.workloads import records, shuttle, tweets
from knapwindow import Batch, Coverage, LogDet
from knapwindow.selection.algorithms.plan import WindowSpec
from knapwindow.selection.problem.items import Items
from knapwindow.selection.problem.objective import Objective
from knapwindow.selection.window.prepare import prepare
from knapwindow.selection.window.stream import WindowStream

KW, OPT, STREAMING, RANDOM, GREEDY = "KnapWindow", "KnapWindowOpt", "d-knapsack", "random", "CEGreedy"
LONG = "long tweets"
QUERIES = 5
"""The windows that are answered and averaged, evenly spaced from the first full one to the last."""


class Stream(NamedTuple):
    name: str
    objective: Objective
    items: Items
    lengths: np.ndarray | None
    """Over their mean, where length is the second budget."""
    window: int


class Setting(NamedTuple):
    d: int = 0
    """How many budgets with random costs; 0 for the application's own."""
    window: float = 1.0
    cost: float = 0.02
    epsilon: float = 0.1
    beta: float = 0.1


SWEEPS: dict[str, Sequence[float]] = {
    "d": (1, 2, 3, 4, 5),
    "window": (0.5, 1.0, 1.5, 2.0),
    "cost": (0.01, 0.02, 0.03, 0.04, 0.05),
    "epsilon": (0.05, 0.1, 0.15, 0.2, 0.25),
    "beta": (0.05, 0.1, 0.15, 0.2, 0.25),
}


class Result(NamedTuple):
    value: float
    seconds: float
    """For one slide and its answer."""
    upkeep: float = 0.0
    """The part of that which goes to taking the slide in."""
    checkpoints: float = 0.0
    kept: float = 0.0


Results = dict[Setting, dict[str, Result]]


@functools.cache
def streams() -> dict[str, Stream]:
    def stream(name: str, objective: Objective, lengths: list[int] | None, window: int, **column) -> Stream:
        batch = Batch(range(len(*column.values())), **column)
        items = prepare(plan_of(objective, {"items": 1}), batch)
        return Stream(name, objective, items, lengths and np.array(lengths) / np.mean(lengths), window)

    cascades, texts = records("cascades"), [tweet["text"] for tweet in records("health_tweets")]
    words, users = [c["costs"]["length"] for c in cascades], [c["features"] for c in cascades]
    made = [
        stream("shuttle", LogDet(), None, 20_000, vectors=shuttle()),
        stream("cascades", Coverage(), words, 1_000, features=users),
        stream("tweets", Coverage(), [len(text.split()) for text in texts], 20_000, texts=texts),
        stream(LONG, Coverage(), [len(text.split()) for text in tweets()], 1_000_000, texts=tweets()),
    ]
    return {each.name: each for each in made}


def _priced(stream: Stream, setting: Setting) -> tuple[Items, dict[str, float]]:
    count = len(stream.items)
    if setting.d:
        costs = np.random.default_rng(0).uniform(0.01, 0.05, (count, 5))[:, : setting.d]
        return stream.items.but(costs=costs.copy()), {f"cost{j}": 1 for j in range(setting.d)}
    most = round(1 / setting.cost, 9)
    if stream.lengths is None:
        return stream.items, {"items": most}
    costs = np.column_stack((np.ones(count), stream.lengths))
    return stream.items.but(costs=costs), {"items": most, "length": most}


def _windows(stream: Stream, setting: Setting) -> tuple[int, int, list[int]]:
    """The window, the slide, and where the answered windows end."""
    window = round(stream.window * setting.window)
    slide = max(window // 1000, 10)
    ends = np.linspace(window, len(stream.items), QUERIES) // slide * slide
    return window, slide, ends.astype(int).tolist()


@functools.cache
def _recomputed(name: str, algorithm: str, setting: Setting) -> Result:
    stream = streams()[name]
    (items, budgets), (window, _, ends) = _priced(stream, setting), _windows(stream, setting)
    runs = []
    for end in ends:
        plan = plan_of(stream.objective, budgets, algorithm, epsilon=setting.epsilon, seed=end)
        runs.append(timed(value_of, plan, items.slice(end - window, end)))
    return Result(*np.mean(runs, axis=0))


def _sliding(stream: Stream, algorithm: str, setting: Setting) -> Result:
    (items, budgets), (window, slide, ends) = _priced(stream, setting), _windows(stream, setting)
    tuning = {"epsilon": setting.epsilon, "beta": setting.beta}
    engine = WindowStream(
        plan_of(stream.objective, budgets, algorithm, WindowSpec(window, False, slide), **tuning)
    )
    engine.feed(items.slice(0, window))
    done, feeding, answers = window, 0.0, []
    for end in ends:
        feeding += timed(engine.feed, items.slice(done, max(done, end)))[1]
        done = max(done, end)
        answer, seconds = timed(answer_of, engine)
        checkpoints, kept = len(engine.summary().results), len(np.unique(engine.algorithm.rows()))
        answers.append((answer.gains.sum(), seconds, checkpoints, kept))
    value, seconds, checkpoints, kept = np.mean(answers, axis=0)
    upkeep = feeding * slide / (done - window)
    return Result(value, upkeep + seconds, upkeep, checkpoints, kept)


def _compare(stream: Stream, setting: Setting) -> dict[str, Result]:
    plain = setting._replace(beta=0.1, epsilon=0.1)
    return {
        KW: _sliding(stream, "knapwindow", setting),
        OPT: _sliding(stream, "knapwindow-opt", setting),
        STREAMING: _recomputed(stream.name, "d-knapsack", setting._replace(beta=0.1)),
        RANDOM: _recomputed(stream.name, "random", plain),
        GREEDY: _recomputed(stream.name, "cegreedy", plain),
    }


def _measure(stream: Stream) -> Results:
    short = stream._replace(items=stream.items.slice(0, 2000))
    _compare(short, Setting(d=1, window=500 / stream.window))  # Compiles.
    settings = dict.fromkeys(Setting(**{name: x}) for name, xs in SWEEPS.items() for x in xs)
    return {setting: _compare(stream, setting) for setting in settings}


def _share(result: dict[str, Result], name: str) -> float:
    return result[name].value / result[GREEDY].value


def _figure(stream: Stream, results: Results) -> str:
    def row(label: str, names: Sequence[str], figure: Callable[..., float], log: bool = False) -> list[Panel]:
        panels = []
        for sweep, xs in SWEEPS.items():
            lines = {name: [figure(results[Setting(**{sweep: x})], name) for x in xs] for name in names}
            shown = [x * stream.window for x in xs] if sweep == "window" else xs
            panels.append(Panel(sweep, shown, lines, label, log))
        return panels

    rows = [
        row("value / CEGreedy's", (KW, OPT, STREAMING, RANDOM), _share),
        row("CPU ms a slide", (KW, OPT, STREAMING, GREEDY), lambda r, name: 1000 * r[name].seconds, True),
        row("checkpoints", (KW, OPT), lambda r, name: r[name].checkpoints),
        row("elements kept", (KW, OPT), lambda r, name: r[name].kept),
    ]
    return plot(f"windows-{stream.name}", f"Value, time and space on {stream.name}", rows)


def _claims(measured: dict[str, Results], long: dict[str, Result]) -> list[Claim]:
    def least(about: str, theirs: str, bar: float, form: str, figure: Callable[..., float]) -> Claim:
        worst = {name: min(map(figure, results.values())) for name, results in measured.items()}
        ours = ", ".join(f"{name} {form.format(value)}" for name, value in worst.items())
        return Claim(f"{about}, worst setting", theirs, ours, min(worst.values()) > bar)

    claims = [
        least(
            f"{name} against CEGreedy's value",
            f"over {bar:.0%}",
            bar,
            "{:.1%}",
            lambda r, n=name: _share(r, n),
        )
        for name, bar in ((KW, 0.8), (OPT, 0.85))
    ]
    for name in (KW, OPT):
        speed = lambda r, n=name: r[GREEDY].seconds / r[n].seconds  # noqa: E731
        claims.append(least(f"{name} against CEGreedy's speed", "over 100 times", 100, "{:.1f}", speed))
        about = f"{name} against CEGreedy's speed, window of 1,000,000"
        claims.append(Claim(about, "over 100 times", f"{LONG} {speed(long):.0f}", speed(long) > 100))
    return claims


def run() -> Section:
    measured = {name: _measure(stream) for name, stream in streams().items() if name != LONG}
    defaults = {name: results[Setting()] for name, results in measured.items()}
    defaults[LONG] = _compare(streams()[LONG], Setting())
    rows = []
    for stream, default in defaults.items():
        for name, result in default.items():
            own = [
                f"{default[GREEDY].seconds / result.upkeep:,.0f}" if result.upkeep else "",
                f"{result.checkpoints:.1f}" if result.upkeep else "",
                f"{result.kept:,.0f}" if result.upkeep else "",
            ]
            speed = default[GREEDY].seconds / result.seconds
            rows.append(
                (
                    stream,
                    name,
                    f"{_share(default, name):.1%}",
                    f"{1000 * result.seconds:.1f}",
                    f"{speed:.1f}",
                    *own,
                )
            )
    header = [
        "Stream",
        "Algorithm",
        "Value",
        "ms a slide",
        "Speed-up",
        "Speed-up, upkeep alone",
        "Checkpoints",
        "Elements kept",
    ]
    figures = "\n\n".join(
        f"### {name}\n\n{_figure(streams()[name], results)}" for name, results in measured.items()
    )
    sizes = {name: f"{len(stream.items):,}" for name, stream in streams().items()}
    text = f"""Wang, Li and Tan, *Efficient Streaming Algorithms for Submodular Maximization with
Multi-Knapsack Constraints*.

| Stream | Objective | Budgets | Window |
| --- | --- | --- | --- |
| shuttle: {sizes["shuttle"]} Statlog (Shuttle) vectors, at length 1 | `logdet` | items | 20,000 |
| cascades: {sizes["cascades"]} of Twitter15 and 16 | `coverage` of retweeters | items, length | 1,000 |
| tweets: {sizes["tweets"]} of Health News in Twitter | `coverage` of terms | items, length | 20,000 |
| {LONG}: those, [stretched](performance.md#method) to {sizes[LONG]} | the same | the same | 1,000,000 |

One setting varies at a time from the paper's defaults: cost 0.02 (50 items), epsilon and beta 0.1, and a
slide of a thousandth of the window, or 10. Where d varies, each cost is uniform from 0.01 to 0.05. Figures
are means over {QUERIES} evenly spaced windows. A slide's time is its share of taking in the stream (*upkeep*)
plus one whole answer; the baselines start from scratch. The paper's windows hold 100,000 to 5 million
events. In shorter ones our CEGreedy, which is lazy and compiled, costs little more than an answer does, so
the long stream is run too, at the defaults alone. At the defaults, against CEGreedy:

{table(header, rows)}

At its defaults the paper keeps 2.85 checkpoints on its vectors and 37.5 on its tweets, with 5,998 and
13,564 elements for KnapWindow and 7,091 and 18,950 for KnapWindowOpt. Here an element that several
candidates hold counts once.

{figures}"""
    return Section("Sliding windows", _claims(measured, defaults[LONG]), text)

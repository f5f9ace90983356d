"""The commands and their help. Each imports its work when it runs, so that help and wrong calls are quick."""

from typing import Annotated

import typer

from knapwindow.cli.flags import Panel, configured
from knapwindow.settings.alerts import AlertSettings
from knapwindow.settings.catalog import SettingsError
from knapwindow.settings.command import IntakeSettings, PaceSettings, ReportSettings
from knapwindow.settings.configuration import DEFAULT_VIEW, Configuration
from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.settings.kafka import KafkaSettings
from knapwindow.settings.view import ViewSettings

_FILE_HELP = "JSON, a table, a feed or plain lines, compressed or not; - is standard input."
_OWN_EXTRAS = {"allow_extra_args": True}
_CONNECTION = {"brokers", "topic", "kafka_config", "kafka_option", "kafka_secret"}
_DEMO_VIEWS: dict[str, dict[str, object]] = {
    DEFAULT_VIEW: {"window": "1m", "budget": "items=8,words=90"},
    "breaking": {"window": "15s", "budget": "items=3"},
    "catch-up": {"window": "5m", "budget": "items=12,words=120"},
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Start with: knapwindow demo\n\nExit status: 0, 1 for a failure, 2 for a wrong call.",
)


def _examples(*calls: str) -> str:
    return "Examples:\n" + "\n".join(f"  knapwindow {call}" for call in calls)


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"knapwindow {version('knapwindow')}")
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    """The best few items of a sliding window over Kafka, under several budgets at once."""


@app.command(context_settings=_OWN_EXTRAS, epilog=_examples("demo", "demo --port 9000 --rate 2000"))
@configured(
    Panel("Stream", PaceSettings),
    Panel("HTTP", HttpSettings),
    Panel("View", ViewSettings, defaults={"window": "by view", "budget": "by view"}),
    service=True,
)
def demo(configuration: Configuration) -> None:
    """Serve a live digest of made-up news. Needs no Kafka and no data."""
    views = configuration.views(_DEMO_VIEWS)
    http, pace = configuration.get(HttpSettings), configuration.get(PaceSettings)
    from knapwindow.cli import serving

    serving.demo(views, http, pace)


@app.command(
    context_settings=_OWN_EXTRAS,
    epilog=_examples(
        "serve --brokers localhost:9092 --topic news --window 15m",
        "serve --input news.jsonl.gz --window 2000 --budget words=95",
        "serve --feed https://example.org/rss.xml --window 24h",
        "serve --config views.toml",
    ),
)
@configured(
    Panel("View", ViewSettings),
    Panel("Kafka", KafkaSettings),
    Panel("Files and feeds", IntakeSettings),
    Panel("Messages", InputSettings),
    Panel("HTTP", HttpSettings),
    Panel("Alerts", AlertSettings),
    service=True,
)
def serve(configuration: Configuration) -> None:
    """Read topics, and serve their digest over HTTP.

    Without --brokers it starts an embedded broker, which keeps nothing after exit.
    """
    views, kafka = configuration.views(), configuration.get(KafkaSettings)
    http, inputs = configuration.get(HttpSettings), configuration.get(InputSettings)
    intake, alerts = configuration.get(IntakeSettings), configuration.get(AlertSettings)
    from knapwindow.cli import serving

    serving.serve(views, kafka, http, inputs, intake, alerts)


@app.command(
    context_settings=_OWN_EXTRAS,
    epilog=_examples(
        "produce news.jsonl.gz --brokers localhost:9092 --topic news --rate 100",
        "produce --demo --brokers localhost:9092 --topic news",
    ),
)
@configured(
    Panel("Kafka", KafkaSettings, only=_CONNECTION),
    Panel("Stream", PaceSettings),
    Panel("Messages", InputSettings),
)
def produce(
    configuration: Configuration,
    file: Annotated[str | None, typer.Argument(metavar="FILE", help=_FILE_HELP)] = None,
    demo: Annotated[bool, typer.Option("--demo", help="Send made-up news, without end.")] = False,
) -> None:
    """Put a file onto a topic."""
    kafka, pace = configuration.get(KafkaSettings), configuration.get(PaceSettings)
    inputs = configuration.get(InputSettings)
    if demo == (file is not None):
        raise SettingsError("give either a FILE or --demo")
    if len(kafka.topic) != 1:
        raise SettingsError(f"topic = {kafka.topic!r}: produce needs exactly one --topic")
    from knapwindow.cli import producing

    if file is None:
        producing.produce_demo(kafka, pace)
    else:
        producing.produce_file(file, kafka, inputs, pace)


@app.command(
    context_settings=_OWN_EXTRAS,
    epilog=_examples(
        "select news.jsonl.gz --budget items=5 --budget words=60",
        "select posts.csv --field text=body --window 1h --every 1000 --json",
        "select news.jsonl.gz --config views.toml --view hourly",
    ),
)
@configured(
    Panel("Output", ReportSettings),
    Panel("View", ViewSettings, defaults={"window": "all"}),
    Panel("Messages", InputSettings),
)
def select(
    configuration: Configuration, file: Annotated[str, typer.Argument(metavar="FILE", help=_FILE_HELP)]
) -> None:
    """Print the digest of a file. Needs no Kafka."""
    views = configuration.views({DEFAULT_VIEW: {"window": "all"}})
    report, inputs = configuration.get(ReportSettings), configuration.get(InputSettings)
    if report.view is not None:
        if report.view not in views:
            raise SettingsError(f"view = {report.view!r}: the views are {', '.join(views)}")
        views = {report.view: views[report.view]}
    from knapwindow.cli import selecting

    selecting.select(file, views, inputs, report)


@app.command(
    context_settings=_OWN_EXTRAS,
    epilog=_examples(
        "inspect posts.csv",
        "inspect https://example.org/rss.xml",
        "inspect --brokers localhost:9092 --topic news --field text=post.body",
    ),
)
@configured(Panel("Kafka", KafkaSettings, only=_CONNECTION), Panel("Messages", InputSettings))
def inspect(
    configuration: Configuration,
    place: Annotated[
        str | None, typer.Argument(metavar="FILE|URL", help="A file, or the URL of a feed. Unset: the topic.")
    ] = None,
    show: Annotated[int, typer.Option(metavar="N", min=0, help="How many events to show.")] = 3,
) -> None:
    """Show how the messages of a file, a feed or a topic are understood, and the flags to try.

    It joins no group and writes nothing.
    """
    inputs, kafka = configuration.get(InputSettings), configuration.get(KafkaSettings)
    from knapwindow.cli import inspecting

    inspecting.inspect(place, kafka, inputs, show)


@app.command(context_settings=_OWN_EXTRAS)
@configured()
def warm(_configuration: Configuration) -> None:
    """Compile every kernel into the cache, so that no later start waits for it."""
    from knapwindow.cli import warming

    warming.warm()

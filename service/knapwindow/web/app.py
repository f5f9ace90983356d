"""The application: its routes put together."""

import threading
from importlib.metadata import version
from pathlib import Path

from fastapi import FastAPI, Response
from fastapi.middleware.cors import CORSMiddleware
from fastapi.responses import FileResponse, PlainTextResponse
from fastapi.staticfiles import StaticFiles
from prometheus_client import CONTENT_TYPE_PLAIN_0_0_4, generate_latest
from starlette.routing import Route

from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.views import SummaryStore
from knapwindow.web.guard import Guard
from knapwindow.web.metrics import Metrics
from knapwindow.web.models import CheckpointInfo, Pipeline, Probe, Status, ViewInfo, Views
from knapwindow.web.options import view_named
from knapwindow.web.posting import add_posting_route
from knapwindow.web.reading import add_reading_routes
from knapwindow.web.recording import Recorder
from knapwindow.web.reference import add_reference

_PAGE = Path(__file__).parent / "page"


def create_app(
    settings: HttpSettings,
    store: SummaryStore,
    pipeline: Pipeline,
    metrics: Metrics,
    inputs: InputSettings,
) -> FastAPI:
    """Raises ValueError for a token that cannot be read. Setting `app.state.closing` ends open streams."""
    app = FastAPI(
        title="knapwindow",
        version=version("knapwindow"),
        summary="The best few items of a sliding window.",
        docs_url=None,
        redoc_url=None,
    )
    app.state.closing = threading.Event()
    token = settings.bearer_token()
    metrics.pipeline = pipeline
    add_reading_routes(app, store, metrics, app.state.closing)
    add_posting_route(app, pipeline, settings.max_body_bytes, inputs)
    _add_probes(app, pipeline, metrics)

    @app.get("/v1/views", tags=["digest"])
    async def views() -> Views:
        """The views that this service keeps."""
        shown = {"window", "objective", "algorithm", "refine"}
        return Views(
            views=[
                ViewInfo(
                    name=name,
                    clock=view.clock,
                    budgets=view.plan.budgets.as_dict(),
                    **view.settings.model_dump(include=shown),
                )
                for name, view in store.views.items()
            ]
        )

    @app.get("/v1/status", tags=["operation"], responses={404: {}})
    async def status(view: str | None = None) -> Status:
        """This replica's throughput, lag and checkpoints, as the page shows them."""
        name = view_named(store, view)
        figures = store.status(name)
        checkpoints = [
            CheckpointInfo(partition=f"{key.topic}/{key.partition}", age=age, value=value)
            for key, age, value in figures.checkpoints
        ]
        return Status(
            problem=pipeline.readiness(),
            notice=settings.notice,
            events_per_second=metrics.rate(name),
            lag=sum(pipeline.lag().values()),
            window_events=figures.window_events,
            retained_events=figures.retained_events,
            checkpoints=checkpoints,
        )

    @app.get("/", include_in_schema=False)
    async def page() -> FileResponse:
        return FileResponse(_PAGE / "index.html", headers={"Cache-Control": "no-cache"})

    app.mount("/page", StaticFiles(directory=_PAGE))
    add_reference(app, needs_token=token is not None)
    _add_middleware(app, settings, token, metrics)
    return app


def _add_middleware(app: FastAPI, settings: HttpSettings, token: str | None, metrics: Metrics) -> None:
    """From the inside out. A preflight has no token, and a front end must be able to read a refusal."""
    app.add_middleware(Guard, settings=settings, token=token)
    if settings.cors_origin:
        app.add_middleware(
            CORSMiddleware,
            allow_origins=settings.cors_origin,
            allow_methods=["GET", "HEAD", "POST"],
            allow_headers=["*"],
            allow_private_network=True,
            expose_headers=["ETag", "Retry-After"],
        )
    routes = [route.path for route in app.routes if isinstance(route, Route)]
    app.add_middleware(Recorder, responses=metrics.responses, routes=routes, logged=settings.access_log)


def _add_probes(app: FastAPI, pipeline: Pipeline, metrics: Metrics) -> None:
    def probe(reason: str | None, response: Response) -> Probe:
        response.status_code = 503 if reason else 200
        return Probe(status="failing" if reason else "ok", detail=reason)

    @app.get("/healthz", tags=["operation"], responses={503: {"model": Probe}})
    async def health(response: Response) -> Probe:
        """Fails if the consumer has died or hangs, so that the process is restarted."""
        return probe(pipeline.health(), response)

    @app.get("/readyz", tags=["operation"], responses={503: {"model": Probe}})
    async def readiness(response: Response) -> Probe:
        """Fails, with the reason, while this replica should get no requests."""
        return probe(pipeline.readiness(), response)

    @app.get("/metrics", tags=["operation"], response_class=PlainTextResponse)
    async def scrape() -> Response:
        """In Prometheus's text format."""
        return Response(generate_latest(metrics.registry), media_type=CONTENT_TYPE_PLAIN_0_0_4)

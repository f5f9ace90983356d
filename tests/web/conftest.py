import pytest
from fastapi.testclient import TestClient

from knapwindow.settings.http import HttpSettings
from knapwindow.settings.input import InputSettings
from knapwindow.web import Metrics, create_app
from tests.views.rig import Rig

VIEWS = {"short": {"window": "1"}, "default": {"window": "all", "objective": "coverage"}}


class DirectPipeline:
    """Hands what is posted straight to a partition."""

    def __init__(self, rig, metrics):
        self.rig, self.metrics, self.topics = rig, metrics, ["events"]
        self.sent, self.sick, self.down = [], None, None

    def health(self):
        return self.sick

    def readiness(self):
        return self.sick or self.down

    def lag(self):
        return {self.rig.keys[0]: 7}

    def send(self, values, topic=None):
        if self.down:
            raise RuntimeError(self.down)
        self.sent += values
        self.metrics.batch(self.rig.send(*values).counts, 0.001)


@pytest.fixture
def serve():
    def start(views=None, **settings):
        rig = Rig(views=views or VIEWS)
        rig.publish()
        metrics = Metrics(rig.store)
        pipeline = DirectPipeline(rig, metrics)
        app = create_app(HttpSettings(**settings), rig.store, pipeline, metrics, InputSettings())
        client = TestClient(app, base_url="http://127.0.0.1:8000")
        client.pipeline = pipeline
        return client

    return start


@pytest.fixture
def client(serve):
    return serve()

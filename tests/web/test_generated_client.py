"""A client that openapi-python-client makes from the service's own document calls every route."""

import importlib
import json
import subprocess

from tests.support import need_tool
from tests.web.conftest import VIEWS
from tests.web.newsroom import FERRY, chatter, mixed, story


def test_a_generated_client_calls_every_route(serve, tmp_path, monkeypatch):
    service = serve(VIEWS | {"stories": {"window": "1000"}}, token="s3cret")
    document = service.get("/openapi.json").json()
    (tmp_path / "openapi.json").write_text(json.dumps(document))
    (tmp_path / "config.json").write_text('{"post_hooks": []}')
    options = "--path openapi.json --config config.json --meta none --output-path made --fail-on-warning"
    command = [need_tool("openapi-python-client"), "generate", *options.split()]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    monkeypatch.syspath_prepend(tmp_path)
    made, models = importlib.import_module("made"), importlib.import_module("made.models")
    client = made.AuthenticatedClient("", token="s3cret", raise_on_unexpected_status=True)
    client.set_httpx_client(service)
    uncalled = set(document["paths"])

    def call(path, **arguments):
        (operation,) = document["paths"][path].values()
        uncalled.discard(path)
        name = operation["operationId"].replace("__", "_")
        module = importlib.import_module(f"made.api.{operation['tags'][0]}.{name}")
        return module.sync_detailed(client=client, **arguments)

    assert document["paths"]["/v1/feed"]["get"]["security"] == [{"bearer": []}, {"basic": []}]
    assert "token" in call("/v1/views").parsed.detail
    service.headers["Authorization"] = "Bearer s3cret"

    events = [models.Event(id="1", text="harbour bridge", timestamp=1e9), models.Event(text="ferry")]
    assert call("/v1/events", body=events).parsed.accepted == 2
    assert call("/v1/events", body=models.Event(text="tunnel", features=["a"])).parsed.accepted == 1
    digest = call("/v1/recommendation", budget=["items:1"], per_source=1)
    assert [item.text for item in digest.parsed.items] == ["harbour bridge"]
    unchanged = call("/v1/recommendation", budget=["items:1"], if_none_match=digest.headers["etag"])
    assert unchanged.status_code == 304
    assert "harbour bridge</content>" in call("/v1/feed").parsed
    assert call("/v1/stream", limit=1).parsed.startswith('data: {"view":"default"')
    assert call("/v1/views").parsed.views[0].name == "short"
    assert call("/v1/status").parsed.lag == 7
    assert call("/healthz").parsed.status == call("/readyz").parsed.status == "ok"
    assert "knapwindow_ready 1" in call("/metrics").parsed
    call("/v1/events", body=[models.Event.from_dict(post) for post in mixed(chatter(40), story(FERRY, 9))])
    told = call("/v1/recommendation", view="stories").parsed.items[0].story
    assert call("/v1/stories/{id}", id=told.id, view="stories").parsed.story == told
    assert not uncalled

    for path in ("/v1/recommendation", "/v1/feed", "/v1/stream", "/v1/status"):
        assert "no view 'none'" in call(path, view="none").parsed.detail
    assert "window=x" in call("/v1/feed", window="x").parsed.detail
    assert "'other'" in call("/v1/events", body=events, topic="other").parsed.detail

"""A real Prometheus, with the shipped configuration, scrapes the running service."""

import contextlib
import json
import re
import subprocess

import httpx
import pytest
import yaml

from tests.cli.running import environment, free_port, started
from tests.kafka.harness import shared_kafka, unique
from tests.support import ROOT, need_tool

DEPLOY = ROOT / "deploy"
DASHBOARD = json.loads((DEPLOY / "grafana" / "dashboards" / "knapwindow.json").read_text())
RULES = yaml.safe_load((DEPLOY / "prometheus" / "alerts.yml").read_text())["groups"][0]["rules"]
SELECTOR = re.compile(r'(?<!")\b(?:up|knapwindow_\w+|process_\w+)\b(?:\{.*?\})?')


def as_grafana_sends(expression):
    return re.sub(r"\$(view|instance)", ".*", expression).replace("$__rate_interval", "1m")


PANELS = [as_grafana_sends(target["expr"]) for panel in DASHBOARD["panels"] for target in panel["targets"]]


@pytest.fixture(scope="module")
def service(request):
    """The compose file's service and producer, on Apache Kafka: the embedded broker takes no snapshots."""
    kafka = shared_kafka(request.config)
    variables = environment(
        KNAPWINDOW_CONFIG=str(DEPLOY / "compose" / "knapwindow.toml"),
        KNAPWINDOW_BROKERS=kafka.brokers,
        KNAPWINDOW_TOPIC=kafka.create_topic(unique(), 3),
        KNAPWINDOW_PORT="0",
    )
    commands = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
    with (
        started(*commands["producer"]["command"], env=variables),
        started(*commands["knapwindow"]["command"], env=variables) as service,
    ):
        service.digest(6000, "hourly")
        service.until(lambda: "knapwindow_last_snapshot_timestamp_seconds{" in service.get("/metrics").text)
        service.says("Ready")
        yield service


@pytest.fixture(scope="module")
def ask(service, tmp_path_factory):
    folder, address = tmp_path_factory.mktemp("prometheus"), f"127.0.0.1:{free_port()}"
    config = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())
    config["global"] = {"scrape_interval": "500ms", "evaluation_interval": "500ms"}
    config["rule_files"] = [str(DEPLOY / "prometheus" / name) for name in config["rule_files"]]
    config["scrape_configs"][0]["static_configs"] = [{"targets": [f"127.0.0.1:{service.port}"]}]
    (folder / "prometheus.yml").write_text(yaml.safe_dump(config))

    def ask(route, **parameters):
        response = httpx.get(f"http://{address}/api/v1/{route}", params=parameters, trust_env=False)
        return response.raise_for_status().json()["data"]

    def scraped_thrice():
        with contextlib.suppress(httpx.HTTPError):
            service.get("/v1/recommendation")
            return ask("query", query="sum_over_time(up[1m]) >= 3")["result"]

    flags = (f"--config.file={folder}/prometheus.yml", f"--storage.tsdb.path={folder}/data")
    with started(*flags, f"--web.listen-address={address}", command=[need_tool("prometheus")]) as prometheus:
        prometheus.until(scraped_thrice)
        yield ask


def test_promtool_finds_no_fault_in_the_metrics(service):
    metrics = service.get("/metrics").text
    command = [need_tool("promtool"), "check", "metrics"]
    result = subprocess.run(command, input=metrics, capture_output=True, text=True)
    assert "knapwindow_events_total{" in metrics
    assert (result.returncode, result.stdout + result.stderr) == (0, "")


def test_every_expression_parses_and_names_only_series_and_labels_that_exist(ask):
    for expression in PANELS + [rule["expr"] for rule in RULES]:
        ask("query", query=expression)
        selectors = SELECTOR.findall(expression)
        grouping = set(re.findall(r"\w+", " ".join(re.findall(r"by \((.*?)\)", expression))))
        assert selectors, expression
        for selector in selectors:
            series = ask("query", query=selector)["result"]
            assert series, f"nothing matches {selector}"
            assert grouping <= series[0]["metric"].keys(), expression


def test_every_panel_and_variable_of_the_dashboard_has_data(ask):
    assert [expression for expression in PANELS if not ask("query", query=expression)["result"]] == []
    for variable in DASHBOARD["templating"]["list"][1:]:
        metric, label = re.fullmatch(r"label_values\((\w+), (\w+)\)", variable["query"]).groups()
        assert ask(f"label/{label}/values", **{"match[]": metric})


def test_every_rule_is_evaluated_and_none_fires_on_a_healthy_service(ask):
    (group,) = ask("rules")["groups"]
    assert [(rule["name"], rule["health"]) for rule in group["rules"]] == [(r["alert"], "ok") for r in RULES]
    assert [rule["alert"] for rule in RULES if ask("query", query=rule["expr"])["result"]] == []

"""The compose file and the Kubernetes manifests, as far as they can be checked without an engine."""

import re
import subprocess
from importlib.metadata import version

import kubernetes_validate
import pytest
import yaml

from knapwindow.settings.configuration import Configuration
from knapwindow.settings.kafka import KafkaSettings
from tests.support import ROOT, need_tool

DEPLOY = ROOT / "deploy"
PORT = int(re.search(r"KNAPWINDOW_PORT=(\d+)", (ROOT / "Dockerfile").read_text())[1])


def output_of(tool, *arguments):
    return subprocess.run([need_tool(tool), *arguments], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout


@pytest.fixture(scope="module")
def services():
    output_of("docker-compose", "config", "--quiet")
    return yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]


@pytest.fixture(scope="module")
def resources():
    built = yaml.safe_load_all(output_of("kubectl", "kustomize", DEPLOY / "kubernetes"))
    return {resource["kind"]: resource for resource in built}


def test_compose_pins_its_images_publishes_on_loopback_and_mounts_what_exists(services):
    assert services.keys() == {"kafka", "knapwindow", "producer", "prometheus", "grafana"}
    for service in services.values():
        assert "build" in service or re.search(r":v?\d+\.\d+\.\d+$", service["image"])
        assert all(port.startswith("127.0.0.1:") for port in service.get("ports", []))
        assert all((ROOT / m.split(":")[0]).exists() for m in service["volumes"] if m.startswith("."))


def test_the_compose_services_find_each_other(services):
    configuration = Configuration({}, {}, DEPLOY / "compose" / "knapwindow.toml")
    advertised = services["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"].split(",")
    scraping = yaml.safe_load((DEPLOY / "prometheus" / "prometheus.yml").read_text())["scrape_configs"]
    assert f"INTERNAL://{configuration.get(KafkaSettings).brokers}" in advertised
    assert list(configuration.views()) == ["default", "hourly"]
    assert scraping[0]["static_configs"] == [{"targets": [f"knapwindow:{PORT}"]}]
    assert services["knapwindow"]["ports"] == [f"127.0.0.1:{PORT}:{PORT}"]


@pytest.mark.parametrize("kind", ["ConfigMap", "Deployment", "Service", "PodDisruptionBudget"])
def test_a_manifest_fits_its_schema_and_a_misspelled_one_does_not(resources, kind):
    kubernetes_validate.validate(resources[kind], "1.35", strict=True)
    with pytest.raises(kubernetes_validate.ValidationError):
        kubernetes_validate.validate(resources[kind] | {"metadata": {"nmae": "x"}}, "1.35", strict=True)


def test_the_pod_is_probed_confined_and_given_time_to_stop(resources):
    template = resources["Deployment"]["spec"]["template"]
    pod, (container,) = template["spec"], template["spec"]["containers"]
    assert pod["securityContext"]["runAsNonRoot"]
    assert container["securityContext"]["readOnlyRootFilesystem"]
    assert container["livenessProbe"]["httpGet"]["path"] == "/healthz"
    assert container["readinessProbe"]["httpGet"]["path"] == "/readyz"
    assert container["ports"][0]["containerPort"] == PORT
    assert container["image"].endswith(f":{version('knapwindow')}")
    assert pod["terminationGracePeriodSeconds"] > 10 + int(
        container["lifecycle"]["preStop"]["exec"]["command"][1]
    )
    assert pod["enableServiceLinks"] is False
    assert resources["Service"]["spec"]["selector"] == template["metadata"]["labels"]
    assert pod["volumes"][0]["configMap"]["name"] == resources["ConfigMap"]["metadata"]["name"]


def test_the_pods_settings_are_valid():
    configuration = Configuration({}, {}, DEPLOY / "kubernetes" / "knapwindow.toml")
    assert configuration.get(KafkaSettings).topic == ["news"]
    assert list(configuration.views()) == ["default"]

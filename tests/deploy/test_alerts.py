import re
import subprocess

import pytest
import yaml

from tests.support import ROOT, need_tool

FOLDER = ROOT / "deploy" / "prometheus"
RULES = yaml.safe_load((FOLDER / "alerts.yml").read_text())["groups"][0]["rules"]
SCENARIOS = sorted((FOLDER / "tests").glob("*.yml"))


def promtool(*arguments):
    result = subprocess.run([need_tool("promtool"), *arguments], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr


def test_promtool_accepts_the_configuration_and_its_rules():
    promtool("check", "config", FOLDER / "prometheus.yml")


@pytest.mark.parametrize("scenarios", SCENARIOS, ids=lambda path: path.stem)
def test_alerts_fire_when_they_should_and_only_then(scenarios):
    promtool("test", "rules", scenarios)


def test_every_alert_is_tested_both_silent_and_firing():
    tested = {
        (check["alertname"], bool(check["exp_alerts"]))
        for path in SCENARIOS
        for scenario in yaml.safe_load(path.read_text())["tests"]
        for check in scenario["alert_rule_test"]
    }
    assert tested == {(rule["alert"], firing) for rule in RULES for firing in (False, True)}


def test_every_alert_has_a_severity_a_summary_and_its_runbook_entry():
    headings = re.findall(r"^## (Knapwindow\w+)$", (ROOT / "docs" / "runbook.md").read_text(), re.MULTILINE)
    assert headings == [rule["alert"] for rule in RULES]
    for rule in RULES:
        assert rule["labels"]["severity"] in ("warning", "critical")
        assert rule["annotations"]["summary"]
        assert rule["annotations"]["runbook_url"] == f"docs/runbook.md#{rule['alert'].lower()}"

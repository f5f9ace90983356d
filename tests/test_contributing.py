"""The objective of CONTRIBUTING.md, added to a copy of the package as that page says."""

import json
import re
import shlex
import shutil

import pytest

from tests.cli.running import environment, run
from tests.support import ROOT


def test_the_example_objective_needs_only_its_module_and_its_registration(tmp_path):
    section = (ROOT / "CONTRIBUTING.md").read_text(encoding="utf-8").split("## Add an objective")[1]
    module, importing, entry, command = re.findall(r"```\w+\n(.*?)```", section, re.DOTALL)[:4]
    package = shutil.copytree(ROOT / "service" / "knapwindow", tmp_path / "knapwindow")
    folder = package / "selection" / "objectives"
    (folder / "power.py").write_text(module)
    registry = folder / "registry.py"
    registry.write_text(importing + registry.read_text().replace("= {\n", "= {\n" + entry, 1))

    _printf, lines, _pipe, _knapwindow, *arguments = shlex.split(command)
    result = run(
        *arguments,
        "--json",
        input=lines.replace("\\n", "\n"),
        env=environment(PYTHONPATH=str(tmp_path), NUMBA_CACHE_DIR=str(tmp_path / "cache")),
    )

    assert result.returncode == 0, result.stderr
    answer = json.loads(result.stdout)
    assert [item["text"] for item in answer["items"]] == ["storm closes harbour bridge", "ferry strike"]
    assert answer["value"] == pytest.approx(6)

"""Installed outside the checkout, it runs its main job: as the image installs a wheel, and from git."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import pytest

from tests.cli.running import HEADLINES, environment, free_port, run, started, write_events
from tests.install.image import Image
from tests.support import need_tool

AS_ROOT = os.geteuid() == 0


def python_for_anyone():
    """Root's own Python may lie in a home folder that no other user can enter."""
    if not AS_ROOT:
        return Path(sys.executable).resolve()
    for python in (Path(sys.executable).resolve(), Path("/usr/bin/python3")):
        reachable = python.exists() and all(folder.stat().st_mode & 1 for folder in python.parents)
        if reachable and run("-c", "import pip, tomllib", command=[python]).returncode == 0:
            return python
    return pytest.skip("needs a Python 3.11+ with pip that any user can run")


@pytest.fixture(scope="module")
def image():
    with tempfile.TemporaryDirectory() as folder:
        root = Path(folder)
        root.chmod(0o755)
        (root / "tmp").mkdir()
        (root / "tmp").chmod(0o1777)
        write_events(root / "news.jsonl").chmod(0o644)
        yield Image(root, python_for_anyone())


def in_container(image, **variables):
    """As the image's user where we may change user, with no home, and only a temporary folder to write."""
    user, group = map(int, image.metadata["USER"].split(":"))
    variables |= {"HOME": "/nonexistent", "TMPDIR": str(image.root / "tmp"), "KNAPWINDOW_HOST": "127.0.0.1"}
    options = {"env": image.variables | variables, "cwd": image.root}
    return options | ({"user": user, "group": group, "extra_groups": []} if AS_ROOT else {})


@pytest.fixture
def read_only(image):
    subprocess.run(["chmod", "-R", "a-w", image.prefix], check=True)
    yield
    subprocess.run(["chmod", "-R", "u+w", image.prefix], check=True)


@pytest.mark.usefixtures("read_only")
def test_the_images_commands_serve_as_non_root_on_a_read_only_install_without_compiling(image):
    port = str(free_port())
    options = in_container(image, KNAPWINDOW_PORT=port, KNAPWINDOW_INPUT="news.jsonl")
    assert run("touch", image.prefix / "kernels" / "x", command=[], **options).returncode != 0
    assert run(command=image.command("HEALTHCHECK"), **options).returncode == 1
    with started(*image.command("CMD"), command=image.command("ENTRYPOINT"), **options) as service:
        assert service.digest(9)["items"][0]["text"] == HEADLINES[0]
        assert run(command=image.command("HEALTHCHECK"), **options).returncode == 0
        assert "<title>" in service.get("/").text
        assert service.stop() == 0
        assert "Compiling" not in service.output
    assert list((image.root / "tmp").iterdir()) == []


def test_the_wheel_holds_every_file_of_the_package(image):
    (installed,) = image.prefix.glob("lib/*/site-packages/knapwindow")

    def files(folder):
        return {path.relative_to(folder) for path in folder.rglob("*") if "__pycache__" not in path.parts}

    assert files(installed) == files(image.source / "service" / "knapwindow")


def test_installed_from_a_git_url_it_selects_and_serves(image):
    """Takes the wheel's place in the same environment, whose dependencies and kernels are then reused."""
    repository = image.root / "repository"
    shutil.copytree(image.source, repository, ignore=shutil.ignore_patterns("dist"))
    git = [need_tool("git"), "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init", "-q"], ["add", "."], ["commit", "-q", "--no-gpg-sign", "-m", "The source"]):
        subprocess.run([*git, *step], check=True)
    pip = [sys.executable, "-m", "pip", "--python", image.prefix / "bin" / "python", "-q"]
    subprocess.run([*pip, "uninstall", "-y", "knapwindow"], check=True, env=environment())
    assert not (image.prefix / "bin" / "knapwindow").exists()
    subprocess.run(
        [*pip, "install", f"git+{repository.as_uri()}"], check=True, env=environment(), umask=0o022
    )
    shutil.rmtree(repository)

    options = in_container(image) | {"command": image.command("ENTRYPOINT")}
    selected = json.loads(run("select", "news.jsonl", "--json", "--window", 100, **options).stdout)
    with started("serve", "--port", 0, "--input", "news.jsonl", "--window", 100, **options) as service:
        assert service.digest(9)["items"] == selected["items"]
    assert selected["items"][0]["text"] == HEADLINES[0]

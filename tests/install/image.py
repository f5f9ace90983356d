"""Carries out the Dockerfile without Docker: its own commands, with its folders moved under one of ours."""

import json
import os
import re
import shlex
import shutil
import subprocess

from tests.cli.running import environment
from tests.support import ROOT


class Image:
    """`python` stands in for the base image's. The stages share their folders, and nothing else."""

    def __init__(self, root, python):
        self.root = root
        self.prefix = root / "opt" / "knapwindow"
        self.source = root / "src"
        self.variables = {}
        self.metadata = {}
        (root / "bin").mkdir()
        (root / "bin" / "python").symlink_to(python)
        text = re.sub(r"(?m)^#.*\n|\\\n", "", (ROOT / "Dockerfile").read_text())
        text = re.sub(r"(?<=[ =\"])/(opt/knapwindow|src)\b", rf"{root}/\1", text)
        for line in filter(None, text.splitlines()):
            self._carry_out(*line.split(" ", 1))

    def command(self, instruction):
        return json.loads(self.metadata[instruction][self.metadata[instruction].index("[") :])

    def _carry_out(self, instruction, argument):
        if instruction == "FROM":
            self.variables, self.metadata = {"PATH": f"{self.root}/bin:/usr/bin:/bin"}, {}
        elif instruction == "WORKDIR":
            os.makedirs(argument)
        elif instruction == "ENV":
            pairs = shlex.split(argument.replace("$PATH", self.variables["PATH"]))
            self.variables |= dict(pair.split("=", 1) for pair in pairs)
        elif instruction == "COPY":
            self._copy(*argument.split())
        elif instruction == "RUN":
            options = {"cwd": self.source, "env": environment(**self.variables), "umask": 0o022}
            subprocess.run(argument, shell=True, check=True, **options)
        else:
            self.metadata[instruction] = argument

    def _copy(self, *words):
        *sources, target = words
        if sources[0].startswith("--from="):
            assert sources[1:] == [target] == [str(self.prefix)]
            return
        admitted = re.findall(r"(?m)^!(.*)", (ROOT / ".dockerignore").read_text())
        for source in sources:
            assert source.startswith(tuple(admitted)), f".dockerignore keeps {source} out of the build"
            if (ROOT / source).is_dir():
                shutil.copytree(
                    ROOT / source, self.source / target, ignore=shutil.ignore_patterns("__pycache__")
                )
            else:
                shutil.copy(ROOT / source, self.source / target)

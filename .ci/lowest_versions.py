"""Prints pip constraints that hold each dependency at the lowest version that `pyproject.toml` allows."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text("utf-8"))["project"]

for requirements in (project["dependencies"], *project["optional-dependencies"].values()):
    for requirement in requirements:
        # A constraint may name no extra, so `ray[rllib]>=2.54` becomes `ray==2.54`.
        if minimum := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement):
            print(f"{minimum[1]}=={minimum[2]}")

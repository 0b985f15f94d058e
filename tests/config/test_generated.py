"""The typed keywords and the manual's page follow from the settings' fields."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from hetnet_env import Scenario, Settings
from hetnet_env.config.generate import generated_files
from hetnet_env.config.scenario import RANGED_SETTINGS

PAGE = (ROOT / "docs/settings.md").read_text(encoding="utf-8")


def test_the_generated_files_are_current():
    keywords, page = generated_files()
    fix = "Run python -m hetnet_env.config.generate"
    assert keywords.read_text(encoding="utf-8") == generated_files()[keywords], fix
    assert generated_files()[page] == PAGE, fix


def test_every_setting_is_a_keyword_a_row_and_an_anchor():
    assert set(Settings.__annotations__) == {*Scenario.model_fields, "max_power_dbm", "noise_dbm_per_hz"}
    rows = re.findall(r'^\| <a id="(\w+)">[^`]*`\1`', PAGE, re.MULTILINE)
    assert sorted(rows) == sorted(Scenario.model_fields)
    assert sorted(re.findall(r'<a id="(\w+)">', PAGE)) == sorted(Settings.__annotations__)


def test_the_page_opens_with_the_papers_dozen():
    heading, _, section = PAGE.split("\n## ")[1].partition("\n")
    assert heading == "The paper's dozen"
    assert len(re.findall(r"^\| <a ", section, re.MULTILINE)) == 12


def test_the_page_shows_units_bounds_choices_and_ranges():
    assert "`step_ms` | `10.0` | ms | above 0 to 100000 |" in PAGE
    assert "|  | `grid`, `hexagonal`, a function |" in PAGE
    assert set(re.findall(r"</a>`(\w+)`.*, a range \|", PAGE, re.MULTILINE)) == set(RANGED_SETTINGS)


@pytest.mark.parametrize(
    "suffix", ["_mbps", "_mhz", "_ghz", "_hz", "_db", "_dbi", "_m", "_ms", "_s", "_w", "_deg"]
)
def test_a_name_that_ends_with_a_unit_declares_it(suffix):
    units = re.findall(rf"</a>`\w+{suffix}` \| [^|]* \| ([^|]*) \|", PAGE)
    assert units and all(units)


PROGRAM = """
from pathlib import Path
import numpy as np
from hetnet_env import Settings, load_scenario, multi_agent_env, parallel_env

shared: Settings = {"n_ues": 4, "feedback": "full"}
parallel_env(**shared)
for mode in ("split", "db"):
    parallel_env(action=mode, n_ues=np.int64(3), tau_mbps=[1, 10], area_m=(900, 700.0))
load_scenario(sites_file=Path("sites.csv"), sites_columns={"lat": 2}, origin_deg="52, 13", gains_file=None)
load_scenario(max_power_dbm=23, noise_dbm_per_hz=[-174, -170], bandwidths_mhz=np.ones(2))
load_scenario(trace_start_s="random")
load_scenario(path_loss=lambda distance_m, kind: distance_m, ue=[{"name": "A"}])
multi_agent_env("paper", 8, threads=2, backhaul_scale=np.float32(0.5))
parallel_env(n_uess=4)  # wrong
load_scenario(n_ues=2.5)  # wrong
multi_agent_env(thread=2)  # wrong
parallel_env(threads=2)  # wrong
"""


@pytest.mark.slow
def test_mypy_accepts_what_users_pass_and_flags_mistakes():
    pytest.importorskip("mypy")
    Path("program.py").write_text(PROGRAM)
    command = [sys.executable, "-m", "mypy", "--config-file", ROOT / "pyproject.toml", "program.py"]
    found = subprocess.run(command, capture_output=True, text=True, env={**os.environ, "MYPYPATH": str(ROOT)})
    flagged = {int(line) for line in re.findall(r"^program\.py:(\d+): error", found.stdout, re.MULTILINE)}
    wrong = {number for number, line in enumerate(PROGRAM.split("\n"), start=1) if line.endswith("# wrong")}
    assert flagged == wrong, found.stdout + found.stderr

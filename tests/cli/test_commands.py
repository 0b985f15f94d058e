import io
import json
import shutil
from pathlib import Path

import pytest
import tomli_w
from numpy.testing import assert_allclose
from support import ROOT

from hetnet_agents.cli import main
from hetnet_env import load_scenario

CLOSED_FORM_W = [[0.888005, 0.111995], [0.360260, 0.639740]]


def test_simulate_starts_with_the_starting_state(hetnet):
    found = json.loads(hetnet("simulate", "--scenario", "two-ue", "--steps", 40, "--json").out)
    assert len(found["power_w"]) == len(found["network_rate_mbps"]) == 41
    assert found["power_w"][0] == [[0.5, 0.5]] * 2
    assert_allclose(found["power_w"][-1], CLOSED_FORM_W, atol=1e-6)
    assert "81.768" in hetnet("simulate", "--scenario", "two-ue").out


def test_simulate_keeps_the_files_order_of_ues(hetnet):
    settings = load_scenario("two-ue").to_dict()
    link = {"station": "pico", "channel": "high"}
    fixed = {
        "name": "[b]F",
        "position_m": [2000, 90],
        "links": [link],
        "target_sinr_db": 3,
        "max_power_w": 0.4,
    }
    Path("three.toml").write_text(tomli_w.dumps(settings | {"ue": [fixed, *settings["ue"]]}))
    found = json.loads(hetnet("simulate", "--scenario", "three.toml", "--json").out)
    assert found["ues"] == ["[b]F", "A", "B"] and found["power_w"][0] == [[0.2], [0.5, 0.5], [0.5, 0.5]]
    assert "[b]F" in hetnet("simulate", "--scenario", "three.toml").out


def test_equilibrium_gives_powers_only_where_they_hold(hetnet):
    ample, limited = (
        json.loads(hetnet("equilibrium", "--scenario", name, "--json").out)
        for name in ("two-ue", "two-ue-limited")
    )
    assert_allclose(ample["power_w"], CLOSED_FORM_W, atol=1e-6)
    assert limited["power_w"] is None and limited["M"] == ample["M"]
    assert "0.888005" in hetnet("equilibrium", "--scenario", "two-ue").out
    assert "0.888005" not in hetnet("equilibrium", "--scenario", "two-ue-limited").out


def test_export_replays(hetnet):
    hetnet("export", "--scenario", "pedestrian", "--seed", 4, "--out", "net.toml")
    drawn, written = (
        json.loads(hetnet("simulate", *source, "--json").out)["network_rate_mbps"]
        for source in (("--scenario", "pedestrian", "--seed", 4), ("--scenario", "net.toml"))
    )
    assert drawn == pytest.approx(written)


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("simulate --set n_ue=3", "Did you mean 'n_ues'"),
        ("simulate --set n_ues", "KEY=VALUE"),
        ("simulate --set tau_mbps=2,5", "decimal comma"),
        ("simulate --steps 0", "episode_steps"),
        ("simulate --seed -1", "seed must be"),
        ("simulate --scenario .", "cannot be read"),
        ("benchmark --policy bdtt", "Did you mean 'bdt'"),
        ("benchmark --policy bdtt --out out", "Did you mean 'bdt'"),
        ("benchmark --policy bdt,,greedy", "takes A,B"),
        ("render --policy greedy,bdtt", "Did you mean 'bdt'"),
        ("reproduce --figure 1 --policy greedy,bdtt", "Did you mean 'bdt'"),
        ("simulate --policy bdt,greedy --json", "one policy"),
        ("benchmark --episodes 0", "episodes must be"),
        ("benchmark --set seed=3", "Use --seed"),
        ("benchmark --set progress=false", "unknown key 'progress'"),
        ("benchmark --scenario missing.toml", "neither a preset nor a file"),
        ("equilibrium --set n_ues=5000", "at most 3,000"),
        ("render --out movie.mp4", "ends in .gif"),
        ("reproduce --figure 9", "no figure '9'"),
        ("reproduce --figure 6 --set cell_radius_m=900", "does not fit"),
        ("train --algorithm ddpg", "not one of ppo"),
        ("train --hp learning_rat=1", "Did you mean 'learning_rate'"),
        ("train --hp gamma=high", "gamma: must be a valid number"),
        ("train --algorithm sac --set action=steps", "cannot learn 'steps'"),
        ("train --resume", "no run under"),
    ],
)
def test_bad_input_gets_a_message_and_leaves_no_file(hetnet, command, words):
    printed = hetnet(*command.split(), status=2)
    assert words in printed.err and printed.out == ""
    assert not [path for path in Path().rglob("*") if path.is_file()]


def test_policies_may_be_listed_with_commas(hetnet):
    shutil.copytree(ROOT / "tests/project/stored/1/ppo", "lr=1,seed=2")
    flags = ("--policy", "greedy, random", "--policy", "lr=1,seed=2", "--episodes", 1, "--json")
    found = json.loads(hetnet("benchmark", *flags).out)
    assert list(found["policies"]) == ["bdt", "greedy", "random", "lr=1,seed=2"]
    printed = hetnet("simulate", "--policy", "bdt,random", "--steps", 1).out
    assert printed.index("bdt on paper") < printed.index("random on paper")


def test_a_terminal_that_lacks_a_letter_still_gets_the_table(monkeypatch):
    terminal = io.TextIOWrapper(io.BytesIO(), encoding="ascii")
    monkeypatch.setattr("sys.stdout", terminal)
    with pytest.raises(SystemExit, match="0"):
        main(["benchmark", "--policy", "bdt", "--episodes", "2"])
    assert b"+-." in terminal.buffer.getvalue()

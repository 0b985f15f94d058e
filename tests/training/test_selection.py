"""A run keeps the policy that is best by the user's own reward, and says if that is the untrained one."""

from pathlib import Path

import numpy as np
import pytest
from support import FEW, csv_rows, follow, started_batch

from hetnet_agents import train
from hetnet_agents.policies.neural.files import read_tensors, write_tensors
from hetnet_agents.training.validation import Scores, Validator

TINY = {"n_networks": 2, "validations": 2, "validation_episodes": 3, "progress": False}
FAST = {"learning_rate": 0.02, "n_steps": 10, "net_arch": [4]}
# Power is free, so that utility wants more of it and the reward less.
SETTINGS = FEW | {"power_weight": 0.0, "channel_plan": "orthogonal"}


def minus_power(measured):
    return -measured.power_w.sum(axis=2)


def details_of(run):
    return read_tensors(run / "policy.safetensors")[1]


def column(run, name):
    return [float(row[name]) for row in csv_rows(run / "curve.csv")]


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    "options", [{}, pytest.param({"algorithm": "a2c", "sharing": "joint"}, marks=pytest.mark.slow)]
)
def test_the_kept_policy_is_the_best_by_a_reward_that_utility_disagrees_with(options):
    settings = SETTINGS | {"reward": minus_power}
    run = train("paper", settings=settings, steps=480, hyperparameters=FAST, **TINY, **options)
    assert np.argmax(column(run, "validation_utility")) == 0
    assert details_of(run)["steps"] > 0
    infos = follow(started_batch(3, split="validation", action="db", **SETTINGS), run, 10)
    power_w = np.mean([info["power_w"].sum(axis=2) for info in infos])
    assert -power_w == pytest.approx(max(column(run, "validation_reward")))


def test_a_reward_with_a_memory_is_not_shared_with_validation():
    rates_before = []

    def rise_in_rate(measured):
        rates_before.append(measured.rate_mbps)
        return measured.rate_mbps - rates_before[max(len(rates_before) - 2, 0)]

    train(settings=FEW | {"reward": rise_in_rate}, steps=60, hyperparameters=FAST, **TINY)
    assert {rates.shape for rates in rates_before} == {(2, 3)}


@pytest.mark.slow
def test_a_run_that_was_selected_on_utility_goes_on_by_its_reward():
    settings = SETTINGS | {"reward": minus_power}
    run = train("paper", settings=settings, steps=120, hyperparameters=FAST, **TINY)
    tensors, details = read_tensors(run / "policy.safetensors")
    reward = details.pop("validation_reward")
    write_tensors(run / "policy.safetensors", tensors, details)
    train(out=run, resume=True, settings=settings, steps=480, progress=False)
    assert details_of(run)["validation_reward"] > reward


@pytest.mark.parametrize("options", [{"hyperparameters": FAST}, {"algorithm": "bptt", "seeds": 1}])
def test_keeping_the_untrained_policy_is_announced(options, monkeypatch):
    monkeypatch.setattr(Validator, "score", lambda *_: Scores(0.5))
    with pytest.warns(UserWarning, match="untrained policy of step 0"):
        train(settings=FEW, out=Path("run"), steps=60, **TINY | {"validations": 1}, **options)
    with pytest.warns(UserWarning, match="untrained policy of step 0"):
        train(out=Path("run"), resume=True, progress=False)

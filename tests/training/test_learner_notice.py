"""A PPO run says which of the two learners it uses."""

import pytest
from support import FEW

from hetnet_agents import train
from hetnet_agents.training.monitor import Monitor

TINY = {"steps": 100, "n_networks": 1, "validations": 1, "validation_episodes": 2, "settings": FEW}


@pytest.fixture(autouse=True)
def _stop_at_the_first_step(monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(Monitor, "train", stop)


@pytest.mark.parametrize(
    ("options", "learner", "switch"),
    [
        ({}, "incremental", "'incremental': False"),
        ({"seeds": 2}, "incremental", "'incremental': False"),
        ({"hyperparameters": {"gamma": 0.5}}, "plain", "'incremental': True"),
        ({"hyperparameters": {"gamma": 0.5, "incremental": True}}, "incremental", "'incremental': False"),
        ({"sharing": "joint"}, "plain", "sharing 'shared'"),
    ],
)
def test_it_is_said_once_before_training(capsys, options, learner, switch):
    with pytest.raises(KeyboardInterrupt):
        train(progress=False, **TINY, **options)
    said = capsys.readouterr().err
    assert said.count("Learner:") == 1 and f"Learner: {learner} PPO" in said and switch in said


def test_the_command_says_it_beside_its_json(hetnet):
    run = hetnet("train", "--hp", "gamma=0.5", "--n-networks", 1, "--json", status=130)
    assert "Learner: plain PPO" in run.err and "--hp incremental=true" in run.err and not run.out

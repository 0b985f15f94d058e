"""Training under queues, a scheduler and fewer bits, and what trained policies do there."""

import json
import warnings
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from support import FEW, follow, started_batch

from hetnet_agents import Context, benchmark, make_policy, train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.policies.neural.loading import SHIPPED, load_policy
from hetnet_agents.training.config import build_config
from hetnet_env import InputError, Observation, load_scenario

QUEUES = FEW | {"traffic": "files", "offered_mbps": 5}
TINY = {"steps": 120, "n_networks": 2, "validations": 1, "validation_episodes": 2, "progress": False}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr("hetnet_agents.training.curve.figure_bytes", lambda figure: b"")


@pytest.mark.parametrize(
    ("options", "learner"),
    [
        ({}, "queue-aware PPO"),
        ({"hyperparameters": {"queue_aware": False}}, "plain PPO"),
        ({"sharing": "joint"}, "plain PPO"),
        ({"hyperparameters": {"incremental": True}}, "incremental PPO"),
        ({"algorithm": "a2c"}, "A2C"),
        ({"algorithm": "sac", "hyperparameters": {"learning_starts": 60}}, "SAC"),
        ({"algorithm": "dqn", "hyperparameters": {"learning_starts": 60}}, "DQN"),
    ],
)
def test_a_run_looks_ahead_plays_as_validated_and_needs_queues(options, learner, capsys):
    run = train(settings=QUEUES, **TINY, **options)
    assert f"Learner: {learner} with gamma = 0.86." in capsys.readouterr().err

    settings = json.loads((run / "run.json").read_text())["scenario"]
    envs = started_batch(2, split="validation", **settings)
    utility = np.mean([info["utility"] for info in follow(envs, run, settings["episode_steps"])])
    assert utility == pytest.approx(read_tensors(run / "policy.safetensors")[1]["validation_utility"])
    with pytest.raises(InputError, match="was trained under queues"):
        benchmark(policies=[run], episodes=1, progress=False, **FEW)
    with pytest.raises(InputError, match="was trained under queues"):
        make_policy(run, started_batch(1, **FEW))


def first_choice(policy, features):
    """Return what a policy does on meeting these features [1, agent, feature] at the start of an episode."""
    n_agents = features.shape[1]
    policy.reset(Context(1, n_agents, np.zeros(1), 0.5, _find_price=lambda: 10.0))
    observation = Observation(features, "two_bit", np.ones(n_agents))
    actions = policy.act(observation)
    return policy.power_w(observation) if actions is None else actions


def features_with_queues():
    return np.random.default_rng(0).uniform(0, 1, (1, 3, 14)).astype(np.float32)


def test_a_policy_trained_under_queues_reads_its_queue():
    policy = load_policy(train(settings=QUEUES, **TINY))
    features = features_with_queues()
    before = first_choice(policy, features)
    features[0, 0, -1] += 1
    changed = (first_choice(policy, features) != before).any(axis=2)
    assert changed.tolist() == [[True, False, False]]


@pytest.mark.parametrize("name", ["ppo", "learned", "adaptive"])
def test_a_shipped_agent_reads_the_columns_that_it_knows(name):
    policy = load_policy(SHIPPED / f"{name}.safetensors")
    features = features_with_queues()
    assert_array_equal(first_choice(policy, features), first_choice(policy, features[..., :-1]))


def test_the_shipped_agents_play_under_queues_with_one_warning():
    agents = ["ppo", "learned", "adaptive", "fair"]
    with pytest.warns(UserWarning, match="does not see its queue.*--algorithm delay-aware") as caught:
        result = benchmark(policies=agents, episodes=2, progress=False, **QUEUES)
    assert sum("see its" in str(warning.message) for warning in caught) == 1
    assert all(np.isfinite(result.episodes[name]["waiting_ms"]).all() for name in agents)


@pytest.mark.parametrize("options", [{}, {"sharing": "joint"}, {"algorithm": "bptt"}])
def test_a_run_from_without_queues_plays_under_them_with_a_warning(options):
    run = train(settings=FEW, **TINY, **options)
    with pytest.warns(UserWarning, match="trained without queues"):
        result = benchmark(policies={"old": run}, episodes=2, progress=False, **QUEUES)
    assert np.isfinite(result.episodes["old"]["utility"]).all()


def test_a_given_gamma_is_kept_and_full_buffers_keep_theirs():
    queues = load_scenario(action="db", **QUEUES)
    assert build_config({"hyperparameters": {"gamma": 0}}, queues).hyperparameters["gamma"] == 0
    assert build_config({}, queues).hyperparameters["gamma"] == 0.86
    assert build_config({"hyperparameters": {"incremental": False}}).hyperparameters["gamma"] == 0


@pytest.mark.parametrize("algorithm", ["bptt", "adaptive"])
def test_the_gradient_learners_refuse_queues_by_name(algorithm):
    with pytest.raises(InputError, match=f"{algorithm} cannot train under queues"):
        train(settings=QUEUES, algorithm=algorithm)
    with pytest.raises(InputError, match="mix trains on scenarios with two_bit"):
        train(settings={"feedback": "none"}, algorithm=algorithm, hyperparameters={"mix": True})
    assert not list(Path().iterdir())


@pytest.mark.parametrize("algorithm", ["ppo", "bptt", "adaptive"])
def test_a_policy_trained_on_fewer_bits_is_never_shown_more(algorithm):
    settings = FEW | {"scheduler": "equal_share", "backhaul_scale": 0.05}
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*has no effect")
        run = train(settings=settings | {"feedback": "none"}, algorithm=algorithm, **TINY)
    without_bits, with_bits = (
        benchmark(policies={"run": run}, episodes=2, progress=False, feedback=feedback, **settings).episodes
        for feedback in ("none", "two_bit")
    )
    assert_array_equal(without_bits["run"]["utility"], with_bits["run"]["utility"])


@pytest.mark.slow
def test_the_command_trains_on_the_preset_and_compares_with_max_weight(hetnet):
    Path("options.toml").write_text("steps = 100\nn_networks = 1\nvalidations = 1\nvalidation_episodes = 1")
    flags = ["--set", "n_ues=10", "--set", "episode_steps=10", "--config", "options.toml", "--episodes", 2]
    printed = hetnet("train", "--scenario", "urban-traffic", *flags, "--json")
    policies = json.loads(printed.out)["policies"]
    assert "max-weight" in policies and "centralized" not in policies


def test_a_station_surcharge_without_queues_is_refused():
    with pytest.raises(InputError, match="this scenario has no queues"):
        train(algorithm="delay-aware", hyperparameters={"station_surcharge": 1})
    assert not list(Path().iterdir())

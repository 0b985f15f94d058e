import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from support import FEW, ROOT, csv_rows, follow, python, started, started_batch
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from hetnet_agents import benchmark, make_policy, sb3_env, train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.policies.neural.loading import build_policy
from hetnet_agents.training.config import build_config
from hetnet_agents.training.sb3_trainer import Sb3Trainer
from hetnet_agents.training.validation import Scores, Validator
from hetnet_env import InputError, load_scenario
from hetnet_env.seeds import SEEDS_PER_SPLIT
from hetnet_env.simulator import Simulator

TINY = {"steps": 1500, "n_networks": 2, "validations": 1, "validation_episodes": 3, "progress": False}


@pytest.mark.parametrize(("algorithm", "steps"), [("ppo", 200_000), ("bptt", 200_000), ("adaptive", 200_000)])
@pytest.mark.slow
def test_training_improves_utility_on_unseen_networks(algorithm, steps):
    options = {"algorithm": algorithm, "n_networks": 8, "validations": 2, "validation_episodes": 20}
    brief, long = (train("congested", steps=count, progress=False, **options) for count in (1, steps))
    found = benchmark("congested", {"brief": brief, "long": long}, episodes=50, progress=False).episodes
    assert (found["long"]["utility"] - found["brief"]["utility"]).mean() > 0.01


@pytest.mark.parametrize("sharing", ["shared", "joint"])
@pytest.mark.parametrize(
    ("algorithm", "action"), [("ppo", "db"), ("ppo", "steps"), ("a2c", "split"), ("sac", "db")]
)
def test_the_stored_policy_acts_as_the_sb3_model_does(algorithm, action, sharing):
    options = {"algorithm": algorithm, "sharing": sharing, "steps": 2100, "n_networks": 6}
    config = build_config(options | {"hyperparameters": {"incremental": False} if algorithm == "ppo" else {}})
    trainer = Sb3Trainer(config, load_scenario(action=action, **FEW))
    trainer.learn(0, lambda done: None, Path("logs"))
    envs = started_batch(20, action=action, **FEW)
    observation, _ = envs.reset(seed=0)
    ours, theirs = (
        make_policy(each, envs)(observation) for each in (build_policy(*trainer.export()), trainer.model)
    )
    assert_allclose(ours, theirs, atol=1e-5)
    assert np.ptp(ours) > 0


@pytest.mark.parametrize("settings", [{}, {"n_links": 3, "feedback": "full"}, {"scenario": "bursty"}])
def test_an_incremental_policy_plays_as_it_did_in_training(settings):
    scenario = load_scenario(**settings, action="db", episode_steps=6)
    trainer = Sb3Trainer(build_config({"n_networks": 2}), scenario)
    trainer.model.policy.action_net.weight.data *= 30
    env = trainer.model.get_env()
    plain = sb3_env(scenario, n_networks=2)
    policy = make_policy(build_policy(*trainer.export()), plain)
    for each in (env, plain):
        each.seed(3)
    inputs = env.reset()
    rows = plain.reset()
    rewards = []
    changes = []
    for _ in range(12):
        inputs, change, *_ = env.step(trainer.model.predict(inputs, deterministic=True)[0])
        rows, reward, *_ = plain.step(policy(rows))
        rewards.append(reward)
        changes.append(change)
    within = np.arange(1, 12) != 6
    assert_allclose(np.array(changes)[1:][within], 30 * np.diff(rewards, axis=0)[within], atol=2e-3)
    assert np.abs(changes).max() > 0.1


def test_ppo_is_incremental_only_where_it_can_be_and_was_not_tuned_as_plain():
    own = {"n_epochs": 1}
    assert build_config({"hyperparameters": own}).hyperparameters["batch_size"] == 1050
    assert (
        build_config({"hyperparameters": own | {"incremental": True}}).hyperparameters["batch_size"] == 4200
    )
    assert build_config({}).hyperparameters["incremental"]
    assert "incremental" not in build_config({}, load_scenario(action="steps")).hyperparameters
    assert "incremental" not in build_config({"sharing": "joint"}).hyperparameters
    with pytest.raises(InputError, match="incremental needs"):
        train(settings={"action": "split"}, hyperparameters={"incremental": True})


@pytest.mark.slow
def test_train_py_saves_a_run_and_ends_with_the_table():
    Path("options.toml").write_text(
        "steps = 9999\nn_networks = 2\nvalidations = 2\n[hyperparameters]\nn_epochs = 3\nnet_arch = [8]\n"
    )
    flags = [
        "--scenario",
        "two-ue-limited",
        "--config",
        "options.toml",
        "--steps",
        "400",
        "--hp",
        "n_epochs=1",
        "--episodes",
        "2",
    ]
    table = python(ROOT / "train.py", *flags).stdout
    run = Path("runs/ppo-seed0")
    assert all(name in table for name in ("greedy", "waterfilling", "closed %", str(run)))
    config = json.loads((run / "run.json").read_text())["config"]
    assert (config["steps"], config["hyperparameters"]["n_epochs"]) == (400, 1)
    assert read_tensors(run / "policy.safetensors")[0]["0.weight"].shape == (13, 8)
    curve = csv_rows(run / "curve.csv")
    logged = EventAccumulator(str(next((run / "tensorboard").glob("*.validation")))).Reload()
    expected = [float(row["validation_utility"]) for row in curve]
    assert [event.value for event in logged.Scalars("validation/utility")] == pytest.approx(expected)
    assert (run / "curve.png").exists() and (run / "benchmark/results.json").exists()


@pytest.mark.parametrize(
    "options",
    [
        {"algorithm": "a2c"},
        {"algorithm": "bptt", "hyperparameters": {"mix": True}},
        pytest.param({"algorithm": "adaptive", "hyperparameters": {"mix": True}}, marks=pytest.mark.slow),
    ],
)
@pytest.mark.slow
def test_a_run_repeats_and_never_meets_a_benchmark_network(options, monkeypatch):
    splits = set()
    reset = Simulator.reset

    def watched_reset(simulator, *arguments):
        result = reset(simulator, *arguments)
        splits.update((simulator.seeds // SEEDS_PER_SPLIT).tolist())
        return result

    monkeypatch.setattr(Simulator, "reset", watched_reset)
    runs = [train(settings=FEW, **TINY, **options) for _ in range(2)]
    assert splits == {1, 2} and runs[0] != runs[1]
    assert_equal(*(read_tensors(run / "checkpoint.safetensors")[0] for run in runs))


def test_loading_a_run_unpickles_nothing(monkeypatch):
    run = train(settings=FEW, **TINY)
    envs = started_batch(1)
    observation, _ = envs.reset()
    for name in ("load", "loads", "Unpickler"):
        monkeypatch.delattr(pickle, name)
    assert make_policy(run, envs)(observation).shape == (1, 42)


def test_a_joint_policy_is_marked_and_refuses_another_size():
    run = train(settings=FEW, sharing="joint", **TINY | {"steps": 100})
    assert f"{run}+" in str(benchmark(policies=[run], episodes=1, **FEW))
    with pytest.raises(InputError, match="trained for 3 UEs, and the scenario has 21"):
        benchmark(policies=[run], episodes=1)


@pytest.mark.parametrize(
    ("algorithm", "settings"),
    [
        ("dqn", {"n_links": 3}),
        ("ppo", {"n_links": 1, "action": "discrete"}),
        ("bptt", {"n_links": 4, "n_macros": 2, "n_fixed_ues": 1, "objective": "proportional_fair"}),
    ],
)
def test_a_general_network_trains_and_its_policy_plays_as_validated(algorithm, settings):
    run = train(
        settings=FEW | settings,
        algorithm=algorithm,
        steps=600,
        n_networks=2,
        validations=1,
        validation_episodes=2,
        progress=False,
    )
    own = json.loads((run / "run.json").read_text())["scenario"]
    envs = started_batch(2, split="validation", **own)
    utility = np.mean([info["utility"] for info in follow(envs, run, 10)])
    assert utility == pytest.approx(read_tensors(run / "policy.safetensors")[1]["validation_utility"])
    with pytest.raises(InputError, match="made for n_links"):
        make_policy(run, started())


def test_a_dqn_model_of_the_users_plays_as_in_its_own_loop():
    from stable_baselines3 import DQN

    env = sb3_env("congested", action="discrete", split="benchmark", **FEW)
    DQN("MlpPolicy", env, buffer_size=300, learning_starts=30, seed=0).learn(90).save("dqn.zip")
    model = DQN.load("dqn.zip")
    utility = []
    env.seed(0)
    observation = env.reset()
    for _ in range(10):
        observation, _, _, infos = env.step(model.predict(observation, deterministic=True)[0])
        utility.append(infos[0]["utility"])
    found = benchmark("congested", {"dqn": "dqn.zip"}, episodes=1, progress=False, **FEW).episodes
    assert found["dqn"]["utility"][0] == pytest.approx(np.mean(utility))


def test_soap_solves_a_badly_scaled_least_squares_problem():
    import torch

    from hetnet_agents.training.soap import Soap

    generator = torch.Generator().manual_seed(0)
    rotation = torch.linalg.qr(torch.randn(6, 6, generator=generator)).Q
    wanted = torch.randn(6, 3, generator=generator)
    inputs = torch.logspace(-2, 1, 6)[:, None] * rotation
    weights = torch.zeros(6, 3, requires_grad=True)
    optimizer = Soap([weights])
    for update in range(600):
        optimizer.param_groups[0]["lr"] = 0.05 * (1 - update / 600)
        optimizer.zero_grad()
        (inputs @ (weights - wanted)).square().sum().backward()
        optimizer.step()
    assert_allclose(weights.detach(), wanted, atol=0.05)


def test_feedback_that_the_recurrent_network_cannot_read_is_named():
    with pytest.warns(UserWarning, match="feedback='full' has no effect"):
        train(settings=FEW | {"feedback": "full"}, algorithm="bptt", **TINY | {"steps": 1})


@pytest.mark.parametrize("mix", [False, True])
def test_only_a_run_on_every_task_keeps_a_last_policy_that_validates_worse(mix, monkeypatch):
    falling = iter(range(0, -99, -1))
    monkeypatch.setattr(Validator, "score", lambda *_: Scores(next(falling)))
    run = train(algorithm="adaptive", hyperparameters={"mix": mix}, settings={"episode_steps": 2}, **TINY)
    assert (read_tensors(run / "policy.safetensors")[1]["steps"] > 0) == mix

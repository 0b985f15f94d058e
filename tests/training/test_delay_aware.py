"""The `delay-aware` learner, and the shipped agent that it made."""

import json
import warnings

import numpy as np
import pytest
import torch
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import FEW, follow, started_batch

from hetnet_agents import benchmark, differentiable_env, make_policy, train
from hetnet_agents.policies.neural import delay_aware
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.policies.neural.loading import SHIPPED
from hetnet_agents.training.config import build_config
from hetnet_agents.training.curriculum import delay_aware_mix, task_of
from hetnet_agents.training.delay_aware_trainer import DelayAwareTrainer
from hetnet_agents.training.episodes import task_simulator
from hetnet_agents.training.queue_episodes import QueueEpisode
from hetnet_env import InputError, load_scenario

STEPS = 6
QUEUES = FEW | {"traffic": "files", "offered_mbps": 20}
TINY = {"steps": 120, "n_networks": 2, "validations": 1, "validation_episodes": 2, "progress": False}


@pytest.fixture(autouse=True)
def _no_pictures(monkeypatch):
    monkeypatch.setattr("hetnet_agents.training.curve.figure_bytes", lambda figure: b"")


def cost_by_autograd(weights, scenario, horizon_steps, surcharge):
    """Play the network in the differentiable env. A horizon limits how far back a gradient reaches."""
    total = 0
    stretch = horizon_steps or STEPS
    for first in range(0, STEPS, stretch):
        env = differentiable_env(scenario, 2, softness=0.1)
        observation, _ = env.reset(seed=0)
        n_ues = 2 * scenario.n_agents
        reader = delay_aware.InputReader(env.simulator.layout, delay_aware.ue_constants(scenario, n_ues))
        for step in range(min(first + stretch, STEPS)):
            inputs = reader.read(observation.detach().flatten(0, 1).numpy())
            shares = torch.zeros(n_ues, 2)
            shares[inputs.ues] = delay_aware.power_shares(torch, weights, *map(torch.tensor, inputs[1:]))
            power_w = scenario.max_power_w * shares.reshape(2, -1, 2)
            observation, utility, *_, info = env.step(power_w if step >= first else power_w.detach())
            # The UEs' queues hold this step's arrivals too, which are constants that the backlog leaves out.
            at_stations_mbit = info["backlog_mbit"] - info["queue_mbit"].sum(dim=1)
            held_mbit = torch.tensor(env.simulator.queues.station_mbit.sum(axis=1))
            at_stations_mbit = at_stations_mbit - at_stations_mbit.detach() + held_mbit
            scale_mbit = scenario.n_ues * scenario.offered_mbps * scenario.delay_scale_ms / 1000
            if step >= first:
                total = total + (surcharge * at_stations_mbit / scale_mbit - utility).mean() / STEPS
    return total


@pytest.mark.parametrize(("horizon_steps", "surcharge"), [(None, 0), (1, 0), (4, 0), (None, 3)])
def test_an_updates_gradient_is_autograds_for_the_log_of_the_cost(horizon_steps, surcharge):
    scenario = load_scenario(**QUEUES | {"episode_steps": STEPS, "backhaul_scale": 0.1})
    trainer = DelayAwareTrainer(build_config({"algorithm": "delay-aware"}, scenario), scenario)
    task = task_of(scenario, 2)
    episode = QueueEpisode(task, task_simulator(task, STEPS), 0, 0.1, horizon_steps, surcharge)
    found = trainer.objective_grads([episode])

    leaves = [tensor.requires_grad_() for tensor in trainer.weights.values()]
    objective = -torch.log(cost_by_autograd(trainer.weights, scenario, horizon_steps, surcharge))
    for name, expected in zip(trainer.weights, torch.autograd.grad(objective, leaves), strict=True):
        assert expected.abs().max() > 0
        assert_allclose(found[name], expected, atol=2e-3 * float(expected.abs().max()))


@pytest.mark.parametrize(("feedback", "scenario"), [("none", QUEUES), ("full", QUEUES), ("one_bit", FEW)])
def test_a_run_declares_its_feedback_and_plays_as_validated(feedback, scenario):
    with warnings.catch_warnings():
        warnings.filterwarnings("error", ".*has no effect")
        run = train(settings=scenario | {"feedback": feedback}, algorithm="delay-aware", **TINY)
    definition = json.loads((run / "run.json").read_text())["scenario"]
    envs = started_batch(2, split="validation", **definition | {"action": "split"})
    assert make_policy(run, envs).policy.feedback == feedback
    utility = np.mean([info["utility"] for info in follow(envs, run, definition["episode_steps"])])
    assert utility == pytest.approx(read_tensors(run / "policy.safetensors")[1]["validation_utility"], 1e-5)


def test_the_default_horizon_is_the_whole_episode():
    assert build_config({"algorithm": "delay-aware"}).hyperparameters["horizon_steps"] is None


def test_an_episode_without_traffic_leaves_the_weights_finite():
    run = train(settings=QUEUES | {"offered_mbps": 1e-6}, algorithm="delay-aware", **TINY)
    assert all(np.isfinite(tensor).all() for tensor in read_tensors(run / "policy.safetensors")[0].values())


@pytest.mark.parametrize(
    ("scenario", "message"), [(FEW, "under queues"), (QUEUES | {"feedback": "full"}, "two_bit feedback")]
)
def test_mix_needs_queues_and_two_bits(scenario, message):
    with pytest.raises(InputError, match=message):
        train(settings=scenario, algorithm="delay-aware", hyperparameters={"mix": True})


def test_the_mix_holds_neither_frames_nor_traces():
    for seed in range(25):
        tasks = delay_aware_mix(np.random.default_rng(seed))
        assert {(task.scenario.traffic, task.scenario.traffic_file) for task in tasks} == {("files", None)}
        assert len({task.scenario.n_links for task in tasks}) == 1


@settings(max_examples=30)
@given(seed=st.integers(0, 2**32), n_links=st.integers(1, 4))
def test_the_shipped_agent_keeps_to_the_budget_on_any_observation(seed, n_links):
    layout = delay_aware.FeatureLayout("two_bit", n_links, has_queue=True)
    features = (
        np.random.default_rng(seed).uniform(*layout.bounds(), (8, layout.n_features)).astype(np.float32)
    )
    inputs = delay_aware.InputReader(layout, delay_aware.ue_constants(load_scenario(), 8)).read(features)
    weights, _ = read_tensors(SHIPPED / "delay-aware.safetensors")
    shares = delay_aware.power_shares(np, weights, inputs.values, inputs.base_level)
    assert (shares >= 0).all() and (shares.sum(axis=1) <= 1 + 1e-6).all()


@pytest.mark.filterwarnings("ignore:a shipped agent plays outside", "ignore:an episode lasts")
def test_the_shipped_agents_ues_act_alone_and_the_batch_changes_nothing():
    envs = started_batch(1, **QUEUES)
    observation = np.random.default_rng(0).uniform(0.6, 1, envs.observation_space.shape).astype(np.float32)
    observation.reshape(-1, 14)[:, [0, 1, 2, 3, 12]] = 1
    changed = observation.copy()
    changed[0, 14 + 13 :: 14] = 0.1  # These are the other UEs' queues.
    first, second = (make_policy("delay-aware", envs)(each) for each in (observation, changed))
    assert (first[0, :2] == second[0, :2]).all() and (first[0, 2:] != second[0, 2:]).any()

    whole, one_by_one = (
        benchmark(policies=["delay-aware"], episodes=3, chunk_size=size, progress=False, **QUEUES)
        for size in (3, 1)
    )
    assert_array_equal(
        whole.episodes["delay-aware"]["utility"], one_by_one.episodes["delay-aware"]["utility"]
    )


@pytest.mark.slow
def test_the_shipped_agent_cuts_bdts_waiting_time_on_less_energy():
    with warnings.catch_warnings():
        warnings.filterwarnings("error", "a shipped agent plays outside")
        found = benchmark("urban-traffic", ["delay-aware"], episodes=30, progress=False).episodes
    ratio = {
        key: found["delay-aware"][key].mean() / found["bdt"][key].mean()
        for key in found["bdt"]
        if found["bdt"][key].any()
    }
    assert ratio["waiting_ms"] <= 0.62
    assert ratio["energy_j"] <= 1
    assert ratio["p5_user_throughput_mbps"] > 1

"""The hand-written backward passes give the gradients that autograd gives."""

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from hetnet_agents import differentiable_env
from hetnet_agents.policies.neural.backend import Backend
from hetnet_agents.training.bptt_trainer import AdaptiveTrainer, BpttTrainer
from hetnet_agents.training.config import build_config
from hetnet_agents.training.curriculum import Task
from hetnet_agents.training.devices import TorchBackend
from hetnet_agents.training.episodes import Episode, task_simulator
from hetnet_env import load_scenario

STEPS = 6
SOFTNESS = 0.1


def start_episodes(tasks):
    return [
        Episode(task, task_simulator(task, task.scenario.episode_steps), seed, SOFTNESS)
        for seed, task in enumerate(tasks)
    ]


def objective_by_autograd(trainer, episode, seed):
    """Blend the env's own two objectives, each played in a differentiable env."""
    task = episode.task
    total = 0
    for objective, share in (("sum_rate", 1 - task.fairness), ("proportional_fair", task.fairness)):
        env = differentiable_env(task.scenario, task.n_networks, softness=SOFTNESS, objective=objective)
        network = trainer.new_network(trainer.weights, [episode])
        observation, _ = env.reset(seed=seed)
        for _ in range(STEPS):
            shares, _ = network.forward(observation.flatten(0, 1).T)
            power_w = shares * torch.tensor(episode.budget_w)
            observation, utility, *_ = env.step(power_w.T.reshape(*observation.shape[:2], -1))
            total = total + share / STEPS * utility.double() @ torch.tensor(episode.network_weights)
    return total


@pytest.mark.parametrize("trainer_class", [BpttTrainer, AdaptiveTrainer])
@pytest.mark.parametrize(
    ("n_links", "backend"), [(1, Backend()), (2, Backend()), (3, Backend()), (2, TorchBackend("cpu"))]
)
def test_an_updates_gradients_equal_autograds(trainer_class, n_links, backend):
    common = {"n_links": n_links, "episode_steps": STEPS}
    tasks = [
        Task(load_scenario("bursty", **common), 2, 1.0, 0.3),
        Task(load_scenario("congested", n_ues=5, n_fixed_ues=2, **common), 3, 0.5, 0.0, must_beat_bdt=True),
    ]
    trainer = trainer_class(build_config({"algorithm": "bptt"}), tasks[0].scenario)
    rng = np.random.default_rng(0)
    for tensor in trainer.weights.values():
        tensor.copy_(torch.tensor(rng.normal(0, 0.08, tensor.shape)))
    trainer.backend = backend
    episodes = start_episodes(tasks)
    found = trainer.objective_grads(episodes)

    trainer.backend = TorchBackend("cpu")
    leaves = [tensor.requires_grad_() for tensor in trainer.weights.values()]
    total = sum(objective_by_autograd(trainer, episode, seed) for seed, episode in enumerate(episodes))
    for name, expected in zip(trainer.weights, torch.autograd.grad(total, leaves), strict=True):
        assert expected.abs().max() > 0
        assert_allclose(found[name], expected, atol=2e-3 * float(expected.abs().max()))


@pytest.mark.parametrize(("share", "factor"), [(0.0, 5), (0.15, 1)])
def test_a_network_counts_for_more_while_it_is_behind_bdt(share, factor):
    scenario = load_scenario(n_ues=4, power_weight=0.5, episode_steps=1)
    (episode,) = start_episodes([Task(scenario, 2, 1.0, 0.0, must_beat_bdt=True)])
    before = episode.network_weights
    episode.forward(np.full((2, 8), share))
    episode.finish()
    assert_allclose(episode.network_weights, factor * before)

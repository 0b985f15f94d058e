import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

from hetnet_agents import differentiable_env
from hetnet_agents.policies.neural.layers import Ops
from hetnet_agents.training.bptt_trainer import AdaptiveTrainer, BpttTrainer
from hetnet_agents.training.config import build_config
from hetnet_agents.training.curriculum import Task
from hetnet_agents.training.devices import TorchOps
from hetnet_agents.training.episodes import Episode, simulator_for, weight_slopes
from hetnet_env import load_scenario

STEPS, SOFTNESS = 6, 0.1


def started(lessons):
    return [
        Episode(lesson, simulator_for(lesson, lesson.scenario.episode_steps), seed, SOFTNESS)
        for seed, lesson in enumerate(lessons)
    ]


def worth_by_autograd(trainer, weights, episode, seed):
    """A blend of the env's own two objectives, each played in a differentiable env."""
    lesson, worth = episode.lesson, 0
    for objective, share in (("sum_rate", 1 - lesson.fairness), ("proportional_fair", lesson.fairness)):
        env = differentiable_env(
            lesson.scenario, n_networks=lesson.n_networks, softness=SOFTNESS, objective=objective
        )
        network, (observation, _) = trainer._new_network(weights, [episode]), env.reset(seed=seed)
        for _ in range(STEPS):
            power_w = network(observation.flatten(0, 1).T)[0] * torch.tensor(episode.budget_w)
            observation, utility, *_ = env.step(power_w.T.reshape(*observation.shape[:2], -1))
            worth = worth + share / STEPS * utility.double() @ torch.tensor(episode.weights)
    return worth


@pytest.mark.parametrize("kind", [BpttTrainer, AdaptiveTrainer])
@pytest.mark.parametrize(("n_links", "ops"), [(1, Ops()), (2, Ops()), (3, Ops()), (2, TorchOps("cpu"))])
def test_an_updates_slopes_equal_autograds(kind, n_links, ops):
    alike = {"n_links": n_links, "episode_steps": STEPS}
    lessons = [
        Task(load_scenario("bursty", **alike), 2, 1.0, 0.3),
        Task(load_scenario("congested", n_ues=5, n_fixed_ues=2, **alike), 3, 0.5, 0.0, must_beat_bdt=True),
    ]
    trainer, rng = kind(build_config({"algorithm": "bptt"}), lessons[0].scenario), np.random.default_rng(0)
    weights = {
        name: torch.tensor(rng.normal(0, 0.08, each.shape), dtype=torch.float32)
        for name, each in trainer._weights.items()
    }
    trainer._ops, episodes = ops, started(lessons)
    network = trainer._new_network({name: ops.array(each) for name, each in weights.items()}, episodes)
    found = weight_slopes(ops, network, episodes, STEPS)

    trainer._ops, leaves = TorchOps("cpu"), [each.requires_grad_() for each in weights.values()]
    worth = sum(worth_by_autograd(trainer, weights, each, seed) for seed, each in enumerate(episodes))
    for name, expected in zip(weights, torch.autograd.grad(worth, leaves), strict=True):
        assert expected.abs().max() > 0
        assert_allclose(found[name], expected, atol=2e-3 * float(expected.abs().max()))


@pytest.mark.parametrize(("share", "factor"), [(0.0, 5), (0.15, 1)])
def test_a_network_counts_for_more_while_it_is_behind_bdt(share, factor):
    scenario = load_scenario(n_ues=4, power_weight=0.5, episode_steps=1)
    (episode,) = started([Task(scenario, 2, 1.0, 0.0, must_beat_bdt=True)])
    before = episode.weights
    episode.step(np.full((2, 8), share))
    episode.finish()
    assert_allclose(episode.weights, factor * before)

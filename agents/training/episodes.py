"""Plays tasks with an agent's network, and runs them backwards for the gradients of its weights."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from hetnet_env import load_scenario
from hetnet_env.internal import FAIRNESS_FLOOR, DifferentiableEpisode, Simulator, StepResult, first_seed

from ..policies.baselines.bdt import BDT
from ..policies.binding import play, simulator_for
from ..policies.neural.backend import Array, Backend
from ..policies.neural.layers import Network
from ..policies.policy import Policy, needed_settings
from .curriculum import Task

_WEIGHT_WHEN_BEHIND_BDT = 5.0


def task_simulator(task: Task, episode_steps: int, feedback: str = "two_bit") -> Simulator:
    """Make a simulator of the task's training networks, for a policy that declares this feedback."""
    scenario = load_scenario(task.scenario, episode_steps=episode_steps)
    policy = Policy()
    policy.feedback = feedback
    simulator = simulator_for(policy, scenario, task.n_networks)
    simulator.split = "training"
    return simulator


class _Step(NamedTuple):
    result: StepResult
    backward: Callable[..., tuple[np.ndarray, np.ndarray]]


class Episode:
    """One episode on each of a task's networks. Arrays are [feature or link, UE], as the layers' are.

    The objective is a weighted sum of the networks' mean utilities, with as much of the proportional-fair
    term in them as the task asks. Call `forward` for each step, then `finish`, then `backward` for each step.
    With `horizon_steps`, the gradient of the simulator's state is cut after every so many steps.

    Attributes:
        task: What is played.
        n_ues: The number of UEs in all its networks.
        budget_w: Each UE's power budget.
        features: The latest observations.
        network_weights: Each network's weight in the objective.
    """

    def __init__(
        self, task: Task, simulator: Simulator, seed: int, softness: float, horizon_steps: int | None = None
    ) -> None:
        self.task = task
        self._horizon_steps = horizon_steps
        self.features = _by_ue(simulator.reset(first_seed("training", seed)).observation)
        self.budget_w = np.tile(simulator.codec.max_power_w, task.n_networks)
        self.n_ues = len(self.budget_w)
        self._simulator = simulator
        self._by_network = (task.n_networks, simulator.codec.n_agents, -1)
        self._differentiable = DifferentiableEpisode(simulator, softness)
        self._state_grad = np.zeros(self._differentiable.state_size)
        self._steps: list[_Step] = []
        self.network_weights = self._network_emphasis() * task.weight / task.n_networks

    def forward(self, shares: np.ndarray) -> None:
        """Take a step with these shares of the budget."""
        power_w = (shares * self.budget_w).T.reshape(self._by_network)
        step = _Step(*self._differentiable.step(power_w))
        self._steps.append(step)
        self.features = _by_ue(step.result.observation)

    def finish(self) -> None:
        """Settle the networks' weights, now that their scores are known."""
        if self.task.must_beat_bdt:
            is_behind = self._lead_over_bdt() < 0
            self.network_weights = np.where(is_behind, _WEIGHT_WHEN_BEHIND_BDT, 1) * self.network_weights
        self._utility_grad = self.network_weights / len(self._steps)

    def backward(self, features_grad: np.ndarray) -> np.ndarray:
        """Undo the last step. Take the gradient of the features that it led to, and return its shares'."""
        if self._horizon_steps and len(self._steps) % self._horizon_steps == 0:
            self._state_grad = np.zeros_like(self._state_grad)
        step = self._steps.pop()
        observation_grad = features_grad.T.reshape(self._by_network)
        power_grad, self._state_grad = step.backward(
            self._state_grad, observation_grad, self._utility_grad, **self._other_grads(step.result)
        )
        return _by_ue(power_grad) * self.budget_w

    def _network_emphasis(self) -> np.ndarray:
        """Under deep congestion all policies are close, so those networks count for more."""
        view = self._simulator.view()
        load_mbps = view.score(view.power_w).load_mbps.sum(axis=1)
        return np.clip(0.7 * load_mbps / np.maximum(view.ceiling_mbps, 1e-9), 1, 3)

    def _lead_over_bdt(self) -> np.ndarray:
        """Return each network's total utility, less BDT's in the same episode."""
        twin, start = self._simulator.copy_at_start(**needed_settings(BDT(), self._simulator.scenario))
        bdt_results = play(BDT(), twin, start)
        lead = np.zeros(self.task.n_networks)
        for step, bdt_result in zip(self._steps, bdt_results, strict=True):
            lead += step.result.score("utility") - bdt_result.score("utility")
        return lead

    def _other_grads(self, result: StepResult) -> dict[str, np.ndarray]:
        """Return the rates' gradients that swap the task's share of the sum-rate term for the fair one."""
        if not self.task.fairness or self.task.scenario.objective != "sum_rate":
            return {}
        active = self._simulator.codec.read(result.observation).active
        ceiling_mbps = np.maximum(result.score("ceiling_mbps"), 1e-9)
        rate_grad = self.task.fairness * self._utility_grad / ceiling_mbps
        rate_in_equal_shares = result.rate_mbps * (active.sum(axis=1) / ceiling_mbps)[:, None]
        return {
            "ue_rate_mbps": rate_grad[:, None] * active / (FAIRNESS_FLOOR + rate_in_equal_shares),
            "network_rate_mbps": -rate_grad,
        }


def _by_ue(values: np.ndarray) -> np.ndarray:
    """Turn [network, agent, column] into [column, UE]."""
    return values.reshape(-1, values.shape[-1]).T


def weight_grads(
    backend: Backend, network: Network, episodes: Sequence[Episode], n_steps: int
) -> dict[str, np.ndarray]:
    """Play all the episodes at once with a new network, and return the gradients of their total objective."""
    columns: dict[Episode, slice] = {}
    n_ues = 0
    for episode in episodes:
        columns[episode] = slice(n_ues, n_ues + episode.n_ues)
        n_ues += episode.n_ues

    def join(arrays: list[np.ndarray]) -> Array:
        joined = np.empty((len(arrays[0]), n_ues), np.float32)
        return backend.array(np.concatenate(arrays, axis=1, out=joined))

    saved_steps = []
    for _ in range(n_steps):
        shares, saved = network.forward(join([episode.features for episode in episodes]))
        saved_steps.append(saved)
        for episode, ues in columns.items():
            episode.forward(backend.to_numpy(shares[:, ues]))
    for episode in episodes:
        episode.finish()

    features_grad = np.zeros((len(episodes[0].features), n_ues))
    while saved_steps:
        shares_grad = join([episode.backward(features_grad[:, ues]) for episode, ues in columns.items()])
        features_grad = backend.to_numpy(network.backward(saved_steps.pop(), shares_grad))
    return network.weight_grads()

"""Plays lessons with a recurrent agent's network, and runs them backwards for the slopes of its weights."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hetnet_env import load_scenario
from hetnet_env.internal import FAIRNESS_FLOOR, DifferentiableEpisode, Simulator, StepResult, first_seed

from ..policies.baselines.bdt import BDT
from ..policies.binding import play
from ..policies.neural.layers import LAYERS, Ops
from ..policies.policy import needed_settings
from .curriculum import Task

_WEIGHT_UNDER_BDT = 5.0
_PARTS: dict[str, Any] = {"weight": slice(-1), "bias": -1}  # of a layer's slopes


def simulator_for(lesson: Task, steps: int) -> Simulator:
    scenario = load_scenario(lesson.scenario, feedback="two_bit", reward="team", episode_steps=steps)
    simulator = Simulator(scenario, lesson.n_networks)
    simulator.split = "training"
    return simulator


class Episode:
    """One lesson's networks, from their reset on. Arrays are [feature or link, UE], as the layers' are.

    Its worth is the weighted mean utility, with as much of the fair term in it as the lesson asks.
    """

    def __init__(self, lesson: Task, simulator: Simulator, seed: int, softness: float) -> None:
        self.lesson, self._simulator = lesson, simulator
        self.features = _by_ue(simulator.reset(first_seed("training", seed)).observation)
        self.budget_w = np.tile(simulator.codec.max_power_w, lesson.n_networks)
        self.n_ues = len(self.budget_w)
        self._by_network = (lesson.n_networks, simulator.codec.n_agents, -1)
        self._reversible = DifferentiableEpisode(simulator, softness)
        self._carried = np.zeros(self._reversible.state_size)
        self._steps: list[tuple[StepResult, Any]] = []
        # Under deep congestion all policies are close, so those networks count for more.
        view = simulator.view()
        load_mbps = view.score(view.power_w).load_mbps.sum(axis=1)
        emphasis = np.clip(0.7 * load_mbps / np.maximum(view.ceiling_mbps, 1e-9), 1, 3)
        self.weights = emphasis * lesson.weight / lesson.n_networks

    def step(self, shares: np.ndarray) -> None:
        self._steps.append(self._reversible.step((shares * self.budget_w).T.reshape(self._by_network)))
        self.features = _by_ue(self._steps[-1][0].observation)

    def finish(self) -> None:
        if self.lesson.must_beat_bdt:
            bdts = play(
                BDT(), *self._simulator.copy_at_start(**needed_settings(BDT(), self._simulator.scenario))
            )
            lead = sum(
                own.score("utility") - other.score("utility")
                for (own, _), other in zip(self._steps, bdts, strict=True)
            )
            self.weights = np.where(lead < 0, _WEIGHT_UNDER_BDT, 1) * self.weights
        self._of_utility = self.weights / len(self._steps)

    def step_back(self, of_features: np.ndarray) -> np.ndarray:
        """The worth's slopes of the last step's shares, from those of the features that it led to."""
        outcome, pull_back = self._steps.pop()
        of_observation = of_features.T.reshape(self._by_network)
        of_power, self._carried = pull_back(
            self._carried, of_observation, self._of_utility, **self._slopes_of_fair_term(outcome)
        )
        return _by_ue(of_power) * self.budget_w

    def _slopes_of_fair_term(self, outcome: StepResult) -> dict[str, np.ndarray]:
        """It takes the place of a share of the sum-rate term."""
        scenario, fairness = self.lesson.scenario, self.lesson.fairness
        if not fairness or scenario.objective != "sum_rate":
            return {}
        active = self._simulator.codec.read(outcome.observation).active
        ceiling_mbps = np.maximum(outcome.score("ceiling_mbps"), 1e-9)
        of_mbps = fairness * self._of_utility / ceiling_mbps
        equal_shares = outcome.rate_mbps * (active.sum(axis=1) / ceiling_mbps)[:, None]
        return {
            "ue_rate_mbps": of_mbps[:, None] * active / (FAIRNESS_FLOOR + equal_shares),
            "network_rate_mbps": -of_mbps,
        }


def _by_ue(values: np.ndarray) -> np.ndarray:
    return values.reshape(-1, values.shape[-1]).T


def weight_slopes(ops: Ops, network: Any, episodes: Sequence[Episode], steps: int) -> dict[str, np.ndarray]:
    """The slopes of the episodes' total worth, when a new `network` plays them all at once."""
    ends = np.cumsum([each.n_ues for each in episodes])
    parts = [(each, slice(end - each.n_ues, end)) for each, end in zip(episodes, ends, strict=True)]

    def joined(arrays: list[np.ndarray]) -> Any:
        whole = np.empty((len(arrays[0]), ends[-1]), np.float32)
        return ops.array(np.concatenate(arrays, axis=1, out=whole))

    backs = []
    for _ in range(steps):
        shares, back = network(joined([each.features for each in episodes]))
        backs.append(back)
        for each, ues in parts:
            each.step(ops.to_numpy(shares[:, ues]))
    for each in episodes:
        each.finish()
    of_features = np.zeros((len(episodes[0].features), ends[-1]))
    while backs:
        of_shares = joined([each.step_back(of_features[:, ues]) for each, ues in parts])
        of_features = ops.to_numpy(backs.pop()(of_shares))
    found = {
        name: ops.to_numpy(layer.slopes) for name, layer in zip(LAYERS, network.core.layers, strict=True)
    }
    return {f"{name}.{part}": each[rows] for name, each in found.items() for part, rows in _PARTS.items()}

"""What each episode takes from a user's files: a network of a data set, a starting time, and its UEs."""

import numpy as np

from ..config import Scenario
from ..config.from_datasets import start_range_s
from ..kernels.streams import SAMPLES
from ..seeds import SEEDS_PER_SPLIT, SPLITS, networks_of_split
from .state import Samples
from .topology import ue_order


class Sampler:
    """Draws each episode's sample of the scenario's data set."""

    def __init__(self, scenario: Scenario) -> None:
        assert scenario.dataset is not None
        self._scenario = scenario
        self._dataset = scenario.dataset
        self._earliest_s, self._latest_s = start_range_s(scenario)
        self._ue_order = ue_order(scenario)
        self._has_spare_ues = len(self._ue_order) < len(self._dataset.ue_names)
        self._spans = None  # When each UE is present, if that bears on which are chosen.
        if self._dataset.tracks and self._has_spare_ues and scenario.has_trace:
            self._spans = self._dataset.tracks.spans()

    def pick(
        self, keys: np.ndarray, seeds: np.ndarray, number: int, split: str | None, samples: Samples
    ) -> None:
        """Fill in `samples` for episode `number` of each seed. `split` is the env's own, if it has one."""
        samples.start_s[:] = self._earliest_s
        samples.network[:] = 0
        samples.ue[:] = self._ue_order[: samples.ue.shape[1]]
        n_networks = self._dataset.n_networks
        if not (self._has_spare_ues or self._latest_s > self._earliest_s or n_networks > 1):
            return
        for net, (key, seed) in enumerate(zip(keys.tolist(), seeds.tolist(), strict=True)):
            rng = np.random.default_rng([key, SAMPLES])
            samples.start_s[net] = self._draw_start_s(rng)
            if not self._scenario.replay_key:
                samples.network[net] = _choose_network(rng, seed, number, split, n_networks)
            if self._has_spare_ues:
                samples.ue[net] = self._draw_ues(rng, samples.start_s[net], samples.network[net])

    def _draw_start_s(self, rng: np.random.Generator) -> float:
        """Where the gains are a time series, an episode starts on a whole step."""
        start_s = rng.uniform(self._earliest_s, self._latest_s)
        if self._dataset.n_gain_steps > 1:
            step_ms = self._scenario.step_ms
            return round(start_s * 1000 / step_ms) * step_ms / 1000
        return start_s

    def _draw_ues(self, rng: np.random.Generator, start_s: float, network: int) -> np.ndarray:
        """The UEs' places in the file, sorted.

        UEs that are absent throughout, or have no path to any station, are taken only to make up the number.
        """
        is_useful = np.ones(len(self._dataset.ue_names), bool)
        if self._spans is not None:
            end_s = start_s + self._scenario.episode_steps * self._scenario.step_ms / 1000
            is_useful[:] = False
            is_useful[self._spans.present(start_s, end_s)] = True
        if self._dataset.has_path is not None:
            is_useful &= self._dataset.has_path[network]
        useful = np.flatnonzero(is_useful)
        n_ues = len(self._ue_order)
        if len(useful) >= n_ues:
            return np.sort(rng.choice(useful, n_ues, replace=False))
        others = rng.choice(np.flatnonzero(~is_useful), n_ues - len(useful), replace=False)
        return np.sort(np.concatenate([useful, others]))


def _choose_network(
    rng: np.random.Generator, seed: int, number: int, split: str | None, n_networks: int
) -> int:
    """Consecutive seeds go through their split of the data set in turn, and later episodes draw from it."""
    seed_split = SPLITS[min(seed // SEEDS_PER_SPLIT, len(SPLITS) - 1)]
    if number > 0 and seed_split == "benchmark" and split is None:
        # A learner that is seeded with 0 must not train on the benchmark's networks.
        seed_split = "training"
    networks = networks_of_split(seed_split, n_networks)
    if number > 0:
        return networks[rng.integers(len(networks))]
    return networks[seed % SEEDS_PER_SPLIT % len(networks)]

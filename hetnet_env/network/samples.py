"""What each episode takes from a user's files: a network of a data set, a starting time, and its UEs."""

import numpy as np

from ..config import Scenario
from ..config.from_datasets import start_range_s
from ..kernels.streams import SAMPLES
from ..seeds import SEEDS_PER_SPLIT, SPLITS, networks_of_split
from .state import Samples
from .topology import ue_order


class Sampler:
    def __init__(self, scenario: Scenario) -> None:
        assert scenario.dataset is not None
        self._scenario, self._start_s, self._order = scenario, start_range_s(scenario), ue_order(scenario)
        tracks = scenario.dataset.tracks
        self._samples = len(self._order) < len(scenario.dataset.ue_names)
        self._spans = tracks.spans() if tracks and self._samples and scenario.has_trace else None

    def pick(
        self, keys: np.ndarray, seeds: np.ndarray, number: int, split: str | None, samples: Samples
    ) -> None:
        """For episode `number` of each seed. `split` is the one that the env was made for, if any."""
        scenario, dataset, (earliest_s, latest_s) = self._scenario, self._scenario.dataset, self._start_s
        assert dataset is not None
        samples.start_s[:], samples.network[:] = earliest_s, 0
        samples.ue[:] = self._order[: samples.ue.shape[1]]
        is_drawn = self._samples or latest_s > earliest_s or dataset.n_networks > 1
        for net, (key, seed) in enumerate(
            zip(keys.tolist(), seeds.tolist(), strict=True) if is_drawn else ()
        ):
            rng = np.random.default_rng([key, SAMPLES])
            samples.start_s[net] = rng.uniform(earliest_s, latest_s)
            if dataset.n_gain_steps > 1:
                samples.start_s[net] = (
                    round(samples.start_s[net] * 1000 / scenario.step_ms) * scenario.step_ms / 1000
                )
            if not scenario.replay_key:
                samples.network[net] = _network(rng, seed, number, split, dataset.n_networks)
            if self._samples:
                samples.ue[net] = self._sample(rng, samples.start_s[net], samples.network[net])

    def _sample(self, rng: np.random.Generator, start_s: float, network: int) -> np.ndarray:
        """In the file's order. UEs that are absent throughout, or have no path, only make up the number."""
        scenario, dataset, count = self._scenario, self._scenario.dataset, len(self._order)
        assert dataset is not None
        is_useful = np.full(len(dataset.ue_names), self._spans is None)
        if self._spans is not None:
            is_useful[
                self._spans.present(start_s, start_s + scenario.episode_steps * scenario.step_ms / 1000)
            ] = True
        if dataset.has_path is not None:
            is_useful &= dataset.has_path[network]
        useful = np.flatnonzero(is_useful)
        if len(useful) >= count:
            return np.sort(rng.choice(useful, count, replace=False))
        others = rng.choice(np.flatnonzero(~is_useful), count - len(useful), replace=False)
        return np.sort(np.concatenate([useful, others]))


def _network(rng: np.random.Generator, seed: int, number: int, split: str | None, n_networks: int) -> int:
    """Consecutive seeds go through their part of the data set in turn, and later episodes draw from it."""
    own = SPLITS[min(seed // SEEDS_PER_SPLIT, len(SPLITS) - 1)]
    if number and own == "benchmark" and split is None:  # as when a learner is seeded with 0
        own = "training"
    part = networks_of_split(own, n_networks)
    return part[rng.integers(len(part)) if number else seed % SEEDS_PER_SPLIT % len(part)]

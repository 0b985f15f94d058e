"""Where an env's next episode gets its seeds: `reset`'s argument, `np_random`, or the episode before."""

from typing import Any

import numpy as np

from ..seeds import draw_seed, is_seed_list, network_seeds
from ..simulator import Simulator

_ASSIGNED = -1  # Gymnasium's np_random_seed for a generator that the user supplied


class Seeding:
    """An unseeded env draws its seed when it first needs one, so copies made before then differ."""

    simulator: Simulator
    _split: str | None
    _np_random: np.random.Generator | None = None
    _np_random_seed: int | None = None

    @property
    def np_random_seed(self) -> int:
        """The seed that `reset` takes to play this env's episodes again."""
        if self._np_random_seed is None:
            self._seed_generator(draw_seed(split=self._split))
        assert self._np_random_seed is not None
        return self._np_random_seed

    @property
    def np_random(self) -> np.random.Generator:
        """Drawing from the env's own changes no episode. One that is assigned seeds every later episode."""
        if self._np_random is None:
            self._seed_generator(self.np_random_seed)
        assert self._np_random is not None
        return self._np_random

    @np_random.setter
    def np_random(self, generator: np.random.Generator) -> None:
        self._np_random = generator
        self._np_random_seed = _ASSIGNED

    def _seed_generator(self, seed: int) -> None:
        self._np_random = np.random.default_rng(seed)
        self._np_random_seed = seed

    def _read_seed(self, seed: Any) -> tuple[np.ndarray | None, int | None]:
        """The networks' seeds, and the seed for `np_random`. Either is None if it carries on."""
        count = self.simulator.n_networks
        listed = is_seed_list(seed)
        if listed and len(seed) == count:
            seed = None if all(one is None for one in seed) else self._fill_gaps(seed)
        if seed is not None:
            return network_seeds(seed, count, self._split), int(seed[0] if listed else seed)
        if self.np_random_seed == _ASSIGNED:
            return network_seeds(draw_seed(self.np_random, self._split), count, self._split), None
        if self.simulator.episode < 0:
            return network_seeds(self.np_random_seed, count, self._split), None
        return None, None

    def _fill_gaps(self, seeds: Any) -> list[Any]:
        """A batch counts its episodes together, so a network without a seed needs a new one.

        That follows from its past, which keeps a run that was seeded before repeatable.
        """

        def successor(network: int) -> int:
            episode = self.simulator.episode
            past = None if episode < 0 else [int(self.simulator.seeds[network]), episode]
            return draw_seed(np.random.default_rng(past), self._split)

        return [successor(network) if seed is None else seed for network, seed in enumerate(seeds)]

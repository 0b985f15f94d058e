"""The two curves by which 3GPP calibrates simulators of its urban macro model."""

from typing import NamedTuple

import numpy as np

from hetnet_env import load_scenario
from hetnet_env.internal import Simulator, first_seed

PERCENTILES = (5, 50, 95)
_NETWORKS_AT_ONCE = 50


class Curve(NamedTuple):
    title: str
    values_db: np.ndarray  # [UE]
    published_db: tuple[float, float, float]  # at PERCENTILES


def calibration_curves(n_networks: int, seed: int) -> list[Curve]:
    """The published points are TR 36.873's (2 GHz, one antenna element), as QuaDRiGa records them."""
    scenario = load_scenario("urban", n_sites=19, n_picos=0, n_relays=0, n_links=1, reward="team")
    simulator = Simulator(scenario, min(n_networks, _NETWORKS_AT_ONCE))
    best_gains = []
    other_gains = []
    for first in range(0, n_networks, _NETWORKS_AT_ONCE):
        simulator.reset(first_seed("benchmark", seed) + first)
        gain = np.sort(simulator.view().mean_gain[: n_networks - first], axis=2)
        best_gains.append(gain[..., -1].ravel())
        other_gains.append(gain[..., :-1].sum(axis=2).ravel())
    best_db = 10 * np.log10(np.concatenate(best_gains))
    others_db = 10 * np.log10(np.concatenate(other_gains))
    return [
        Curve("Gain to the best sector (dB)", best_db, (-132.1, -112.3, -84.1)),
        Curve("Geometry: over all others (dB)", best_db - others_db, (-3.1, 4.9, 22.6)),
    ]

"""Finds out whether a benchmark's episodes are all on one network, so that they are no sample."""

import hashlib

from hetnet_env import Scenario

from ..policies.baselines.bdt import BDT
from ..policies.binding import play, simulator_for
from .metrics import Metrics
from .statistics import all_equal

_SEEDS_COMPARED = 8
_NETWORK_FIELDS = (
    "mean_gain",
    "gain",
    "pair_gain",
    "noise_w",
    "link_station",
    "link_channel",
    "capacity_mbps",
    "active",
)


def is_one_network(bdt: Metrics, scenario: Scenario | None, first_seed: int) -> bool:
    """Return whether the seed changes nothing, given BDT's metrics.

    BDT draws nothing itself, so its scores differ only where the networks do. But it can also tie on
    different networks, as when each delivers a light load in one step. So a tie is checked on the networks.
    """
    if not all(map(all_equal, bdt.values())):
        return False
    if scenario is None:
        return True
    first = _episode_digest(scenario, first_seed)
    return all(_episode_digest(scenario, first_seed + later) == first for later in range(1, _SEEDS_COMPARED))


def _episode_digest(scenario: Scenario, seed: int) -> bytes:
    policy = BDT()
    simulator = simulator_for(policy, scenario)
    digest = hashlib.sha256()
    for _ in play(policy, simulator, simulator.reset(seed)):
        network = simulator.view()
        for name in _NETWORK_FIELDS:
            digest.update(getattr(network, name).tobytes())
    return digest.digest()

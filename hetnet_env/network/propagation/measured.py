"""Looks up the gains of a user's `gains_file` for each network's UEs and step."""

import numpy as np

from ...config import Scenario
from ..state import NetworkState, Samples


def gain_steps(scenario: Scenario, samples: Samples, step: int | np.ndarray) -> np.ndarray:
    """Return the file's step for each of the episode's. Past the file's end, its last step holds.

    The result is [network, 1] for one `step`, and [network, step] for an array of them.
    """
    assert scenario.dataset is not None
    first_step = np.rint(samples.start_s[:, None] * 1000 / scenario.step_ms).astype(int)
    return np.minimum(first_step + step, scenario.dataset.n_gain_steps - 1)


def measured_gains(scenario: Scenario, samples: Samples, step: int) -> np.ndarray:
    """Return the linear gains [network, station, UE] at this step, averaged over the file's channels."""
    assert scenario.dataset is not None and scenario.dataset.mean_gain is not None
    file_step = gain_steps(scenario, samples, step)
    return scenario.dataset.mean_gain[samples.network[:, None], file_step, samples.ue].swapaxes(1, 2)


def update_channel_ratios(scenario: Scenario, link_ue: np.ndarray, state: NetworkState, step: int) -> None:
    """Fill `state.samples.channel_ratio` [network, path] with each path's gain over its mean gain.

    Channel `c` of the network is the file's channel `c`. If the file has fewer channels, they repeat.
    `link_ue` [link] is the UE of each link.
    """
    assert scenario.dataset is not None and scenario.dataset.channel_ratio is not None
    file_ratio = scenario.dataset.channel_ratio  # [network, step, UE, station, channel]
    samples = state.samples
    networks = np.arange(len(samples.ue))[:, None]
    n_paths = state.paths.in_use.max()
    source_link = state.paths.source[:, :n_paths]

    file_step = gain_steps(scenario, samples, step)
    ue = samples.ue[networks, link_ue[source_link]]
    station = state.paths.station[:, :n_paths]
    channel = state.links.channel[networks, source_link] % file_ratio.shape[4]
    samples.channel_ratio[:, :n_paths] = file_ratio[samples.network[:, None], file_step, ue, station, channel]

"""Looks up the gains of a user's `gains_file` for each network's UEs and step."""

import numpy as np

from ...scenario import Scenario
from ..state import Picks, WorldState


def gain_steps(scenario: Scenario, picks: Picks, step: int | np.ndarray) -> np.ndarray:
    """Return the file's step for each of the episode's. Past the file's end, its last step holds.

    The result is [network, 1] for one `step`, and [network, step] for an array of them.
    """
    assert scenario.brought is not None
    first_step = np.rint(picks.start_s[:, None] * 1000 / scenario.step_ms).astype(int)
    return np.minimum(first_step + step, scenario.brought.n_gain_steps - 1)


def measured_gains(scenario: Scenario, picks: Picks, step: int) -> np.ndarray:
    """Return the linear gains [network, station, UE] at this step, averaged over the file's channels."""
    assert scenario.brought is not None and scenario.brought.mean_gain is not None
    file_step = gain_steps(scenario, picks, step)
    return scenario.brought.mean_gain[picks.network[:, None], file_step, picks.ue].swapaxes(1, 2)


def update_channel_ratios(scenario: Scenario, link_ue: np.ndarray, state: WorldState, step: int) -> None:
    """Fill `state.picks.channel_ratio` [network, path] with each path's gain over its mean gain.

    Channel `c` of the network is the file's channel `c`. If the file has fewer channels, they repeat.
    `link_ue` [link] is the UE of each link.
    """
    assert scenario.brought is not None and scenario.brought.channel_ratio is not None
    file_ratio = scenario.brought.channel_ratio  # [network, step, UE, station, channel]
    picks = state.picks
    networks = np.arange(len(picks.ue))[:, None]
    n_paths = state.paths.in_use.max()
    source_link = state.paths.source[:, :n_paths]
    victim_link = state.paths.victim[:, :n_paths]

    file_step = gain_steps(scenario, picks, step)
    ue = picks.ue[networks, link_ue[source_link]]
    station = state.links.station[networks, victim_link]
    channel = state.links.channel[networks, victim_link] % file_ratio.shape[4]
    picks.channel_ratio[:, :n_paths] = file_ratio[picks.network[:, None], file_step, ue, station, channel]

"""Plays a batch of episodes and measures each one."""

from collections import deque
from typing import NamedTuple

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, upper_bound

from ..policies.binding import play, simulator_for
from ..policies.policy import Policy

STEADY_STEPS = 10
SETTLED_WITHIN = 1e-3  # of the budget

Metrics = dict[str, np.ndarray]  # each has an axis of episodes first, or of runs and then episodes


class Measured(NamedTuple):
    episodes: Metrics  # each [episode]
    ues: Metrics  # `rate_mbps` and `power_w` [episode, agent], and `sinr_db` [episode, agent, link]


def measure_episodes(policy: Policy, scenario: Scenario, first_seed: int, count: int) -> Measured:
    """Episode `k` is the first of seed `first_seed + k`. "Steady" figures are means over its last steps."""
    simulator = simulator_for(policy, scenario, count)
    topology = simulator.topology
    utility = np.zeros(count)
    window: deque[tuple[np.ndarray, ...]] = deque(maxlen=STEADY_STEPS)
    for outcome in play(policy, simulator, simulator.reset(first_seed)):
        utility += outcome.score("utility")
        if simulator.steps > scenario.episode_steps - STEADY_STEPS:
            active = simulator.state.networks.active[:, : topology.n_agents].astype(float)
            setting = simulator.state.ues.power_w / topology.max_power_w[topology.link_ue]
            window.append((outcome.scores, outcome.power_w.sum(axis=2), outcome.rate_mbps, active, setting))
    *summed, settings = zip(*window, strict=True)
    scores, power_w, ue_rate_mbps, active = (np.add.reduce(steps) / len(window) for steps in summed)
    score = dict(zip(simulator.score_names, scores.T, strict=False))
    rate_mbps = score["network_rate_mbps"]
    # A UE is judged on the steps in which it had something to send.
    while_active_mbps = np.divide(ue_rate_mbps, active, out=np.full(active.shape, np.nan), where=active > 0)
    ues = {"rate_mbps": while_active_mbps, "power_w": power_w, "sinr_db": _sinr_db(simulator)}
    ues = {name: values.astype(np.float32) for name, values in ues.items()}
    while_active_mbps[~active.any(axis=1)] = 0.0
    metrics = {
        "utility": utility / scenario.episode_steps,
        "steady_rate_mbps": rate_mbps,
        "steady_power_w": power_w.mean(axis=1),
        "jain_fairness": jain_fairness(while_active_mbps),
        "p5_ue_rate_mbps": _fifth_percentile(while_active_mbps),
        "steady_rate_bps_per_hz": rate_mbps / simulator.bandwidth_used_mhz(),
        "steady_bits_per_joule": _ratio(1e6 * ue_rate_mbps.sum(axis=1), power_w.sum(axis=1)),
        "settled_share": (np.ptp(settings, axis=0).max(axis=1) < SETTLED_WITHIN).astype(float),
    }
    if "target_met_share" in simulator.score_names:
        metrics["target_met_share"] = score["target_met_share"]
    return Measured(metrics, ues)


def measure_bounds(scenario: Scenario, first_seed: int, count: int) -> Measured:
    """The upper bound on the same episodes' utility."""
    simulator = Simulator(load_scenario(scenario, reward="team"), count)
    simulator.reset(first_seed)
    return Measured({"utility": upper_bound(simulator.view())}, {})


def _sinr_db(simulator: Simulator) -> np.ndarray:
    """[network, agent, link] now. NaN where a link sends nothing."""
    topology = simulator.topology
    flow = simulator.state.flow
    sinr = (flow.sent_w / flow.interference_w)[:, : topology.n_agents * topology.n_links]
    return 10 * np.log10(np.where(sinr > 0, sinr, np.nan)).reshape(-1, topology.n_agents, topology.n_links)


def jain_fairness(rates: np.ndarray) -> np.ndarray:
    """Over the last axis, leaving out NaN. Equal rates give 1, even if they are all zero."""
    mean, mean_square = np.nanmean(rates, axis=-1), np.nanmean(rates**2, axis=-1)
    return np.where(mean_square > 0, _ratio(mean**2, mean_square), 1.0)


def _fifth_percentile(rates: np.ndarray) -> np.ndarray:
    # The NaN-aware form loops in Python, so it is kept for the scenarios that need it.
    return (np.nanpercentile if np.isnan(rates).any() else np.percentile)(rates, 5, axis=1)


def _ratio(top: np.ndarray, bottom: np.ndarray) -> np.ndarray:
    return np.divide(top, bottom, out=np.zeros(np.shape(top)), where=bottom > 1e-200)

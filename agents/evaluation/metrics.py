"""What is measured in a batch of episodes, and the metrics of full-buffer traffic."""

from collections import deque
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, StepResult, upper_bound

STEADY_STEPS = 10
SETTLED_WITHIN = 1e-3  # This is a share of the UE's budget.

Metrics = dict[str, np.ndarray]


class Measurements(NamedTuple):
    """What one policy scored in a batch of episodes."""

    episodes: Metrics  # Each is [episode].
    ues: Metrics  # Each is [episode, UE], or [episode, UE, link].
    totals: Metrics  # Each is a histogram, summed over the episodes.
    by_step: Metrics  # Each is [episode, point].

    def to_arrays(self) -> Metrics:
        return flatten_arrays(self._asdict())

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Measurements":
        groups = group_arrays(arrays)
        return cls(*(groups.get(name, {}) for name in cls._fields))


def flatten_arrays(groups: Mapping[str, Metrics]) -> Metrics:
    """Name each array "group.name", as files store it."""
    return {f"{group}.{name}": array for group, arrays in groups.items() for name, array in arrays.items()}


def group_arrays(arrays: Mapping[str, np.ndarray]) -> dict[str, Metrics]:
    """Undo `flatten_arrays`."""
    groups: dict[str, Metrics] = {}
    for key, array in arrays.items():
        group, name = key.split(".", maxsplit=1)
        groups.setdefault(group, {})[name] = array
    return groups


class _Step(NamedTuple):
    """What the steady metrics need of one step."""

    result: StepResult
    active: np.ndarray  # [network, agent]
    budget_share: np.ndarray  # [network, link]: the power setting, which a silent UE keeps


def measure_full_buffer(simulator: Simulator, results: Iterable[StepResult]) -> Measurements:
    """Measure an episode as it is played. Utility covers all of it, and the rest its last `STEADY_STEPS`."""
    scenario = simulator.scenario
    total_utility = np.zeros(simulator.n_networks)
    steps: deque[_Step] = deque(maxlen=STEADY_STEPS)
    for result in results:
        total_utility += result.score("utility")
        if simulator.steps > scenario.episode_steps - STEADY_STEPS:
            steps.append(_record_step(simulator, result))

    network_mbps = _mean_over_steps([step.result.score("network_rate_mbps") for step in steps])
    power_w = _mean_over_steps([step.result.power_w.sum(axis=2) for step in steps])
    rate_mbps = _mean_over_steps([step.result.rate_mbps for step in steps])
    active_share = _mean_over_steps([step.active for step in steps])
    power_swing = np.ptp([step.budget_share for step in steps], axis=0).max(axis=1)

    # A UE is judged on the steps in which it had something to send.
    while_active_mbps = ratio(rate_mbps, active_share, if_undefined=np.nan)
    ues = {
        "rate_mbps": while_active_mbps.astype(np.float32),
        "power_w": power_w.astype(np.float32),
        "sinr_db": _sinr_db(simulator.measurement(steps[-1].result).sinr).astype(np.float32),
    }
    while_active_mbps[~active_share.any(axis=1)] = 0.0
    episodes = {
        "utility": total_utility / scenario.episode_steps,
        "steady_rate_mbps": network_mbps,
        "steady_power_w": power_w.mean(axis=1),
        "jain_fairness": jain_fairness(while_active_mbps),
        "p5_ue_rate_mbps": _fifth_percentile(while_active_mbps),
        "steady_rate_bps_per_hz": network_mbps / simulator.bandwidth_used_mhz(),
        "steady_bits_per_joule": ratio(1e6 * rate_mbps.sum(axis=1), power_w.sum(axis=1), if_undefined=0.0),
        "settled_share": (power_swing < SETTLED_WITHIN).astype(float),
    }
    if "target_met_share" in simulator.score_names:
        met_shares = [step.result.score("target_met_share") for step in steps]
        episodes["target_met_share"] = _mean_over_steps(met_shares)
    return Measurements(episodes, ues, {}, {})


def _mean_over_steps(by_step: list[np.ndarray]) -> np.ndarray:
    """Add in the steps' order. `np.mean` would add a lone network's in another, and so round differently."""
    return np.cumsum(by_step, axis=0)[-1] / len(by_step)


def measure_bounds(scenario: Scenario, first_seed: int, count: int) -> Measurements:
    """Find the upper bound on the utility of `count` networks."""
    simulator = Simulator(load_scenario(scenario, reward="team"), count)
    simulator.reset(first_seed)
    return Measurements({"utility": upper_bound(simulator.view())}, {}, {}, {})


def _record_step(simulator: Simulator, result: StepResult) -> _Step:
    active = simulator.codec.read(result.observation).active
    return _Step(result, active.astype(float), simulator.power_setting_share())


def _sinr_db(sinr: np.ndarray) -> np.ndarray:
    """A link that sent nothing gets NaN."""
    return 10 * np.log10(np.where(sinr > 0, sinr, np.nan))


def jain_fairness(rates: np.ndarray) -> np.ndarray:
    """Return Jain's index over the last axis, leaving out NaN. Equal rates give 1, even if they are zero."""
    mean = np.nanmean(rates, axis=-1)
    mean_square = np.nanmean(rates**2, axis=-1)
    return np.where(mean_square > 0, ratio(mean**2, mean_square, if_undefined=0.0), 1.0)


def _fifth_percentile(rates: np.ndarray) -> np.ndarray:
    if np.isnan(rates).any():
        return np.nanpercentile(rates, 5, axis=1)  # It loops in Python, so it is used only where needed.
    return np.percentile(rates, 5, axis=1)


def ratio(numerator: np.ndarray, denominator: np.ndarray, if_undefined: float) -> np.ndarray:
    """Divide, and give `if_undefined` where the denominator is zero."""
    result = np.full(np.shape(numerator), if_undefined)
    return np.divide(numerator, denominator, out=result, where=denominator > 1e-200)

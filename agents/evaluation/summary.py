"""Reduces a benchmark's values for each network, UE and step to means and intervals."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .limits import NO_LIMITS, Limits
from .metrics import Metrics
from .statistics import (
    NETWORKS,
    Estimate,
    Interval,
    all_equal,
    difference_interval,
    estimate,
    metric_interval,
    quantile_interval,
)

# A policy counts as overloaded if its overloaded networks account for this share of all its waiting time.
_MIN_OVERLOADED_SHARE_OF_WAITING = 0.2


class _Sample(NamedTuple):
    """One policy's metrics. `networks` is None if they are copies of one episode, which give no interval."""

    policy: str
    metrics: Metrics
    networks: str | None

    def mean(self, values: np.ndarray) -> Estimate:
        return estimate(values, self.policy, self.networks)

    def pooled_bits_per_joule(self) -> Estimate | None:
        if not {"steady_bits_per_joule", "steady_power_w"} <= self.metrics.keys():
            return None
        power_w = self.metrics["steady_power_w"]
        bits_per_s = self.mean(self.metrics["steady_bits_per_joule"] * power_w)
        return bits_per_s.divided_by(self.mean(power_w), min_denominator=1e-100)


def summarize(
    values: dict[str, Metrics],
    ues: dict[str, Metrics],
    rules: tuple[str, ...],
    limits: Mapping[str, Limits],
    one_network: bool,
    gap_reference: str | None = None,
) -> dict[str, Any]:
    """Return each policy's means, and its paired differences from BDT and from the best rule.

    Args:
        values: `values[policy][metric]` is [network] or [run, network]. Policies may differ in their metrics.
        ues: The values for each UE, of the policies that have them.
        rules: The policies among which the best rule is chosen.
        limits: The values that each metric can take, where they are known.
        one_network: Whether all episodes play the same network.
        gap_reference: The policy that closes the whole gap from BDT, if one took part.
    """
    samples = {
        policy: _Sample(policy, metrics, _networks_of(metrics, one_network))
        for policy, metrics in values.items()
    }
    intervals = {policy: _means(sample, ues.get(policy), limits) for policy, sample in samples.items()}
    utility = {policy: sample.mean(sample.metrics["utility"]) for policy, sample in samples.items()}
    if gap_reference is not None:
        for policy, row in intervals.items():
            row["gap_closed"] = gap_closed(utility[policy], utility["bdt"], utility[gap_reference]).interval()

    # The best rule is picked on these very networks, which tends to understate a lead over it.
    best_rule = max(rules, key=lambda name: utility[name].value)
    return {
        "policies": {policy: _as_dicts(row) for policy, row in intervals.items()},
        "difference_from_bdt": {
            policy: _differences(own, samples["bdt"], limits) for policy, own in samples.items()
        },
        "best_rule": best_rule,
        "difference_from_best_rule": {
            policy: _differences(own, samples[best_rule], limits)
            for policy, own in samples.items()
            if policy not in rules
        },
    }


def step_bands(by_step: Metrics, limits: Mapping[str, Limits], one_network: bool) -> Metrics:
    """Turn one policy's curves [network, point] or [run, network, point] into [point, (mean, low, high)]."""
    by_point = {name: np.moveaxis(curves.astype(float), -1, 0) for name, curves in by_step.items()}
    networks = _networks_of(by_point, one_network)
    bands = {}
    for name, points in by_point.items():
        intervals = [estimate(values, networks=networks).interval() for values in points]
        bands[name] = np.array([each.within(limits.get(name, NO_LIMITS)) for each in intervals], float)
    return bands


def gap_closed(utility: Estimate, bdt: Estimate, reference: Estimate) -> Estimate:
    """Return 0 for BDT's utility and 1 for the reference's. It is NaN unless the reference is ahead."""
    return (utility - bdt).divided_by(reference - bdt)


def overloaded_policies(values: dict[str, Metrics]) -> dict[str, float]:
    """Return the policies whose delays are marked by overload, each with its share of overloaded networks."""
    overloaded = {}
    for policy, metrics in values.items():
        if not {"overloaded_share", "waiting_ms"} <= metrics.keys():
            continue
        waiting_ms = metrics["waiting_ms"]
        overloaded_ms = waiting_ms * metrics["overloaded_share"]
        if np.nansum(overloaded_ms) > _MIN_OVERLOADED_SHARE_OF_WAITING * np.nansum(waiting_ms):
            overloaded[policy] = float(metrics["overloaded_share"].mean())
    return overloaded


def _networks_of(metrics: Metrics, one_network: bool) -> str | None:
    are_copies = one_network and all(map(all_equal, metrics.values()))
    return None if are_copies else NETWORKS


def _means(sample: _Sample, ues: Metrics | None, limits: Mapping[str, Limits]) -> dict[str, Interval]:
    """Return the mean of each metric, and then the metrics that take all networks together."""

    def fifth_percentile(name: str) -> Interval:
        if ues is None or name not in ues:
            return Interval(None)
        return quantile_interval(ues[name], 0.05, sample.networks)

    intervals = {name: metric_interval(name, each, sample.networks) for name, each in sample.metrics.items()}
    if "user_throughput_mbps" in intervals:
        intervals["pooled_p5_user_throughput_mbps"] = fifth_percentile("user_throughput_mbps")
    if efficiency := sample.pooled_bits_per_joule():
        intervals["pooled_bits_per_joule"] = efficiency.interval()
        intervals["pooled_p5_ue_rate_mbps"] = fifth_percentile("rate_mbps")
    return {name: each.within(limits.get(name, NO_LIMITS)) for name, each in intervals.items()}


def _differences(own: _Sample, rival: _Sample, limits: Mapping[str, Limits]) -> dict[str, Any]:
    """Return the paired difference in each metric that both policies have."""
    pairs = {name: _paired_means(name, own, rival) for name in own.metrics if name in rival.metrics}
    own_efficiency = own.pooled_bits_per_joule()
    rival_efficiency = rival.pooled_bits_per_joule()
    if own_efficiency and rival_efficiency:
        pairs["pooled_bits_per_joule"] = (own_efficiency, rival_efficiency)

    own_utility, rival_utility = pairs["utility"]
    play_alike = not any(np.any(each) for each in (own_utility - rival_utility).influences.values())
    intervals = {}
    for name, (first, second) in pairs.items():
        interval = (first - second).interval() if play_alike else difference_interval(name, first, second)
        intervals[name] = interval.within(limits.get(name, NO_LIMITS).of_difference())
    return _as_dicts(intervals)


def _paired_means(metric: str, own: _Sample, rival: _Sample) -> tuple[Estimate, Estimate]:
    """Return both policies' means, over the networks on which both have a value."""
    own_values = own.metrics[metric]
    rival_values = rival.metrics[metric]
    is_missing = np.isnan(np.vstack([own_values, rival_values])).any(axis=0)
    return (
        own.mean(np.where(is_missing, np.nan, own_values)),
        rival.mean(np.where(is_missing, np.nan, rival_values)),
    )


def _as_dicts(intervals: dict[str, Interval]) -> dict[str, Any]:
    return {name: interval._asdict() for name, interval in intervals.items()}

"""Reduces a benchmark's values for each network and UE to means and intervals."""

from typing import Any

import numpy as np

from .metrics import Metrics
from .statistics import (
    BINARY_METRICS,
    METRICS_WITHOUT_INTERVAL,
    NETWORKS,
    Estimate,
    Interval,
    all_equal,
    estimate,
    margin_for_rare_networks,
    metric_interval,
    quantile_interval,
    share_difference_interval,
)

# A policy counts as overloaded if its overloaded networks account for this share of all its waiting time.
_MIN_OVERLOADED_SHARE_OF_WAITING = 0.2


def summarize(
    values: dict[str, Metrics],
    ues: dict[str, Metrics],
    rules: tuple[str, ...],
    one_network: bool,
    gap_reference: str | None = None,
) -> dict[str, Any]:
    """Return each policy's means, and its paired differences from BDT and from the best rule.

    Args:
        values: `values[policy][metric]` is [network] or [run, network].
        ues: The values for each UE, of the policies that have them.
        rules: The policies among which the best rule is chosen.
        one_network: Whether all episodes play the same network.
        gap_reference: The policy that closes the whole gap from BDT, if one took part.
    """
    estimates = {}
    intervals = {}
    for policy, metrics in values.items():
        # Copies of one episode are no sample, and give no interval.
        are_copies = one_network and all(map(all_equal, metrics.values()))
        networks = None if are_copies else NETWORKS
        estimates[policy] = _estimates(policy, metrics, networks)
        intervals[policy] = {name: metric_interval(name, each, networks) for name, each in metrics.items()}
        intervals[policy] |= _pooled_intervals(estimates[policy], ues.get(policy), networks)

    utility = {policy: each["utility"] for policy, each in estimates.items()}
    if gap_reference is not None:
        for policy, row in intervals.items():
            row["gap_closed"] = gap_closed(utility[policy], utility["bdt"], utility[gap_reference]).interval()

    # The best rule is picked on these very networks, which tends to understate a lead over it.
    best_rule = max(rules, key=lambda name: utility[name].value)
    return {
        "policies": {policy: _as_dicts(row) for policy, row in intervals.items()},
        "difference_from_bdt": {
            policy: _differences(own, estimates["bdt"]) for policy, own in estimates.items()
        },
        "best_rule": best_rule,
        "difference_from_best_rule": {
            policy: _differences(own, estimates[best_rule])
            for policy, own in estimates.items()
            if policy not in rules
        },
    }


def gap_closed(utility: Estimate, bdt: Estimate, reference: Estimate) -> Estimate:
    """Return 0 for BDT's utility and 1 for the reference's. It is NaN unless the reference is ahead."""
    return (utility - bdt).divided_by(reference - bdt)


def overloaded_policies(values: dict[str, Metrics]) -> dict[str, float]:
    """Return the policies whose delays are marked by overload, each with its share of overloaded networks."""
    overloaded = {}
    for policy, metrics in values.items():
        if "overloaded_share" not in metrics:
            continue
        waiting_ms = metrics["waiting_ms"]
        overloaded_ms = waiting_ms * metrics["overloaded_share"]
        if overloaded_ms.sum() > _MIN_OVERLOADED_SHARE_OF_WAITING * waiting_ms.sum():
            overloaded[policy] = float(metrics["overloaded_share"].mean())
    return overloaded


def _estimates(policy: str, metrics: Metrics, networks: str | None) -> dict[str, Estimate]:
    estimates = {name: estimate(values, policy, networks) for name, values in metrics.items()}
    if "steady_bits_per_joule" in metrics:
        bits_per_s = estimate(metrics["steady_bits_per_joule"] * metrics["steady_power_w"], policy, networks)
        power_w = estimates["steady_power_w"]
        estimates["pooled_bits_per_joule"] = bits_per_s.divided_by(power_w, min_denominator=1e-100)
    return estimates


def _pooled_intervals(
    estimates: dict[str, Estimate], ues: Metrics | None, networks: str | None
) -> dict[str, Interval]:
    """Return the metrics that take all networks together."""

    def fifth_percentile(name: str) -> Interval:
        return Interval(None) if ues is None else quantile_interval(ues[name], 0.05, networks)

    if "user_throughput_mbps" in estimates:
        return {"pooled_p5_user_throughput_mbps": fifth_percentile("user_throughput_mbps")}
    return {
        "pooled_bits_per_joule": estimates["pooled_bits_per_joule"].interval(),
        "pooled_p5_ue_rate_mbps": fifth_percentile("rate_mbps"),
    }


def _differences(own: dict[str, Estimate], rival: dict[str, Estimate]) -> dict[str, Any]:
    utility_influences = (own["utility"] - rival["utility"]).influences.values()
    play_alike = not any(np.any(influences) for influences in utility_influences)
    intervals = {}
    for name in own:
        difference = own[name] - rival[name]
        # Every policy meets the same arrivals, so their difference is known to be zero.
        if play_alike or name == "offered_mbps":
            intervals[name] = difference.interval()
        elif name in BINARY_METRICS:
            intervals[name] = share_difference_interval(difference)
        elif name in METRICS_WITHOUT_INTERVAL:
            intervals[name] = Interval(difference.value)
        else:
            intervals[name] = difference.interval(
                margin_for_rare_networks(difference, own[name], rival[name])
            )
    return _as_dicts(intervals)


def _as_dicts(intervals: dict[str, Interval]) -> dict[str, Any]:
    return {name: interval._asdict() for name, interval in intervals.items()}

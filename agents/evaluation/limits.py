"""The built-in metrics, and the values that each can take. No interval reaches beyond those."""

from collections.abc import Collection, Mapping
from math import inf
from typing import Any, NamedTuple


class Limits(NamedTuple):
    low: float = -inf
    high: float = inf

    def of_difference(self) -> "Limits":
        return Limits(self.low - self.high, self.high - self.low)


NO_LIMITS = Limits()

_SHARES = (
    "jain_fairness",
    "settled_share",
    "target_met_share",
    "on_time_share",
    "satisfied_share",
    "unfinished_share",
    "overloaded_share",
)
_POWERS = ("steady_power_w", "mean_power_w")
_DELAYS = ("file_delay_ms", "p95_file_delay_ms")
_OTHER_AMOUNTS = (
    "network_rate_mbps",
    "steady_rate_mbps",
    "steady_rate_bps_per_hz",
    "steady_bits_per_joule",
    "pooled_bits_per_joule",
    "p5_ue_rate_mbps",
    "pooled_p5_ue_rate_mbps",
    "waiting_ms",
    "user_throughput_mbps",
    "p5_user_throughput_mbps",
    "pooled_p5_user_throughput_mbps",
    "offered_mbps",
    "delivered_mbps",
)
# Any other metric is an extra one, such as the mean of a user's reward.
BUILT_IN_METRICS = frozenset({"utility", "energy_j", *_SHARES, *_POWERS, *_DELAYS, *_OTHER_AMOUNTS})
# Files, frames and the summary have columns of these names beside the metrics.
RESERVED_COLUMNS = frozenset({"policy", "run", "seed", "task", "format_version", "gap_closed"})

# These objectives have a highest utility, which an extension with any of these methods may pass.
_HIGHEST_UTILITY = {
    "sum_rate": (1.0, ("utility", "access_rates", "change_network")),
    "delay": (0.0, ("utility",)),
}


def metric_limits(settings: Mapping[str, Any], extension_methods: Collection[str] = ()) -> dict[str, Limits]:
    """Return the limits of each built-in metric, under a scenario's settings as plain data."""
    budgets_w = [ue.get("max_power_w", settings["max_power_w"]) for ue in settings.get("ue", ())]
    budget_w = max(budgets_w, default=settings["max_power_w"])
    episode_ms = settings["episode_steps"] * settings["step_ms"]
    highest_utility, lifted_by = _HIGHEST_UTILITY.get(settings["objective"], (inf, ()))
    if any(method in extension_methods for method in lifted_by):
        highest_utility = inf
    return {
        "utility": Limits(high=highest_utility),
        "energy_j": Limits(0.0, budget_w * episode_ms / 1000),
        **dict.fromkeys(_SHARES, Limits(0.0, 1.0)),
        **dict.fromkeys(_POWERS, Limits(0.0, budget_w)),
        **dict.fromkeys(_DELAYS, Limits(0.0, episode_ms)),
        **dict.fromkeys(_OTHER_AMOUNTS, Limits(low=0.0)),
    }

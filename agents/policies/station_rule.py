"""Gives any policy a rule for choosing stations, which weighs the radio against the backhaul."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from hetnet_env import Observation, Scenario, StationChoice

from .baselines.rate_law import RateLaw
from .policy import Context, Policy

NAME_SUFFIX = "+stations"

# It stands for the interference at a candidate, which a UE cannot measure. Training networks chose it.
_NOISE_RISE_DB = 5.0
_HYSTERESIS = 0.05  # A switch must save this share of the time, or a moving UE would switch to and fro.
_LEAST_MBPS = 1e-12


@dataclass(frozen=True)
class WithStationRule:
    """A policy that also picks each UE's station, in a scenario with the extension `StationChoice`.

    The policy sets the powers as it would alone. Each UE picks the candidate over which a Mbit would take
    the least time, 1 / radio rate + 1 / nominal backhaul capacity. It estimates the radio rate from the mean
    gain, at full power on a whole channel, with the noise raised by 5 dB. It keeps its station
    unless another saves 5 % of that time.

    Give it wherever a policy is taken. For a built-in policy, a name such as `"bdt+stations"` does the same.

    Attributes:
        policy: Whatever `make_policy` takes.

    Example:
        >>> from hetnet_agents import benchmark
        >>> from hetnet_env import StationChoice
        >>> result = benchmark("paper", [WithStationRule("bdt")], episodes=2, extensions=[StationChoice()])
        >>> list(result.episodes)
        ['bdt', 'bdt+stations']
    """

    policy: Any


class StationRule(Policy):
    """What a `WithStationRule` becomes once its scenario is known. `built_in_name` is that of `powers`."""

    def __init__(self, powers: Policy, scenario: Scenario, built_in_name: str | None) -> None:
        self.powers = powers
        self._built_in_name = built_in_name
        for need in ("feedback", "action", "max_change_db", "tau_mbps", "n_links", "privileged", "joint"):
            setattr(self, need, getattr(powers, need))
        self._channel_mhz = _small_cell_channel_mhz(scenario)
        noise_db = float(np.mean(scenario.noise_dbw_per_hz)) + _NOISE_RISE_DB
        self._unwanted_w = 10 ** (noise_db / 10) * self._channel_mhz * 1e6

    def why_unsuited(self, scenario: Scenario) -> str:
        if not any(isinstance(extension, StationChoice) for extension in scenario.extensions):
            return "chooses stations, and the scenario's extensions have no hetnet_env.StationChoice"
        return self.powers.why_unsuited(scenario)

    def reported_parameters(self) -> dict[str, Any]:
        rule = {"noise_rise_db": _NOISE_RISE_DB, "hysteresis": _HYSTERESIS}
        if self._built_in_name:
            return self.powers.reported_parameters() | rule | {"station_rule_for": self._built_in_name}
        return self.powers.reported_parameters() | rule

    def reset(self, context: Context) -> None:
        # Under a minimum SINR all weak candidates would tie at no rate.
        self._law = RateLaw.from_context(context)._replace(min_sinr=0.0)
        self.powers.reset(context)

    def act(self, observation: Observation) -> np.ndarray | None:
        return self.powers.act(self._as_declared(observation))

    def power_w(self, observation: Observation) -> np.ndarray:
        return self.powers.power_w(self._as_declared(observation))

    def choose(self, observation: Observation) -> dict[str, np.ndarray]:
        features = observation.extra_features
        gain = 10 ** (2 * features["candidate_gain"] - 10)
        capacity_mbps = 10 ** features["candidate_capacity"] - 1
        sinr = gain * observation.max_power_w[:, None] / self._unwanted_w
        radio_mbps = self._law.rate_mbps(np.array(self._channel_mhz), sinr)
        s_per_mbit = 1 / np.maximum(radio_mbps, _LEAST_MBPS) + 1 / np.maximum(capacity_mbps, _LEAST_MBPS)
        s_per_mbit *= 1 - _HYSTERESIS * features["candidate_in_use"]
        return {**self.powers.choose(self._as_declared(observation)), "station": s_per_mbit.argmin(axis=-1)}

    def _as_declared(self, observation: Observation) -> Observation:
        """The rule's features stay hidden from a policy that declares none."""
        if self.powers.sees_extra_features:
            return observation
        layout = replace(observation.layout, extra_features=())
        features = observation.layout.select(observation.features, layout)
        return Observation(features, layout.feedback, observation.max_power_w, layout)


def _small_cell_channel_mhz(scenario: Scenario) -> float:
    """Return the usual width, since a link's channel may change with its station."""
    if scenario.is_explicit:
        widths_mhz = [channel.bandwidth_mhz for channel in scenario.channel if channel.tier != "macro"]
        return float(np.mean(widths_mhz or [channel.bandwidth_mhz for channel in scenario.channel]))
    if scenario.channel_plan == "carriers":
        return scenario.small_cell_bandwidth_mhz / scenario.small_cell_channels
    return float(np.mean(scenario.bandwidths_mhz))

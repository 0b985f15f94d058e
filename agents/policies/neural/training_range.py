"""What each shipped agent was trained on, and the warning for a scenario that lies outside it."""

from collections.abc import Iterable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import Simulator, warn

from ..price import TRAINING_SEED, once_per_scenario, sample_size

# These settings change the task, or the meaning of what a UE observes.
_SETTINGS = (
    "objective",
    "scheduler",
    "power_weight",
    "backhaul_scale",
    "tau_mbps",
    "rate_efficiency",
    "sinr_gap_db",
    "min_sinr_db",
    "max_sinr_db",
    "share_channels",
    "n_fixed_ues",
    "doppler_hz",
    "speed_m_per_s",
    "activity",
    "background_load",
    "outage_share",
    "feedback_delay_steps",
    "backhaul_delay_steps",
    "bit_error_rate",
)
_QUEUE_SETTINGS = ("offered_mbps", "file_kbytes", "step_ms", "buffer_ms", "delay_scale_ms")
_NETWORKS_SAMPLED = 8

# Training drew all its networks at random. On hand-made ones, the agents are known to hold up only as far
# as this price of power. Above it `adaptive` can go silent.
_MAX_HAND_MADE_POWER_WEIGHT = 0.1


class TrainingRange(NamedTuple):
    """The scenarios of an agent's training. Each range is (lowest, highest)."""

    presets: tuple[str, ...]
    varied: dict[str, tuple[float, float]]  # These settings were drawn, and the rest were the presets'.
    n_agents: tuple[int, int]
    median_snr_db: tuple[float, float]  # This is over the links of a network, at full power.
    has_queues: bool = False


_CHANGING = ("pedestrian", "vehicular", "flaky-backhaul", "bursty")
_ADAPTIVE = TrainingRange(
    presets=("paper", "urban", "urban-mobile", *_CHANGING),
    varied={"power_weight": (0.015, 0.6), "backhaul_scale": (0.04, 3), "n_fixed_ues": (0, 7)},
    n_agents=(1, 189),
    median_snr_db=(-28, 65),  # These are losses of 145 dB over 20 MHz, and of 65 dB over 1 MHz.
)
_TRAINING_RANGES = {
    "adaptive": _ADAPTIVE,
    "fair": _ADAPTIVE,
    "delay-aware": TrainingRange(
        presets=("urban-traffic", "urban", "paper", "pedestrian", "flaky-backhaul"),
        varied={
            "backhaul_scale": (0.1, 4),
            "offered_mbps": (0.4, 30),
            "file_kbytes": (12, 700),
            "step_ms": (2, 20),
            "backhaul_delay_steps": (0, 4),
            "feedback_delay_steps": (0, 4),
        },
        n_agents=(21, 380),
        median_snr_db=(0, 44),
        has_queues=True,
    ),
    "learned": TrainingRange(
        presets=("paper", *_CHANGING),
        varied={"backhaul_scale": (0.08, 2.2)},
        n_agents=(6, 170),
        median_snr_db=(7, 44),
    ),
    "ppo": TrainingRange(
        presets=("paper",),
        varied={"backhaul_scale": (0.08, 1.25)},
        n_agents=(21, 21),
        median_snr_db=(19, 43),
    ),
}


def warn_if_outside_training(plays: Iterable[tuple[str | None, Scenario]]) -> None:
    """Give one warning for all the shipped agents that are to play outside what they were trained on.

    Each of `plays` is a built-in policy's name, or None for any other policy, and its scenario.
    """
    reasons: dict[str, list[str]] = {}
    command = "hetnet train --algorithm adaptive"
    for name, scenario in plays:
        if name in _TRAINING_RANGES:
            reasons.setdefault(name, []).extend(_differences(_TRAINING_RANGES[name], scenario))
            if scenario.has_queues:
                command = "hetnet train --algorithm delay-aware"
    sentences = [
        f"{name!r} met only {'; '.join(dict.fromkeys(found))}." for name, found in reasons.items() if found
    ]
    if sentences:
        warn(
            "a shipped agent plays outside what it was trained on, where it can do far worse than BDT or go "
            f"silent. {' '.join(sentences)} Compare it with 'priced', or train on this scenario with "
            f"`{command}`."
        )


def _differences(trained: TrainingRange, scenario: Scenario) -> list[str]:
    """Describe the training range in each respect in which the scenario leaves it."""
    n_agents, median_snr_db = _size_and_snr(scenario)
    checks = [
        ("a number of UEs of", n_agents, trained.n_agents),
        ("a median SNR at full power, in dB, of", median_snr_db, trained.median_snr_db),
    ]
    for setting in _SETTINGS + (_QUEUE_SETTINGS if trained.has_queues else ()):
        met = trained.varied.get(setting) or _values_in_presets(trained.presets, setting)
        checks.append((f"{setting} =", getattr(scenario, setting), met))
    found = [f"{what} {_describe(met)}" for what, value, met in checks if not _is_within(value, met)]
    if scenario.has_queues and not trained.has_queues:
        found.append("full buffers, so it does not see its queue")
    if scenario.has_traffic_file and trained.has_queues:
        found.append("files at random times, and no traffic_file")
    if scenario.feedback in ("one_bit", "none"):
        found.append("feedback = 'two_bit'")
    is_hand_made = scenario.ue or scenario.gains_file
    if is_hand_made and scenario.power_weight > _MAX_HAND_MADE_POWER_WEIGHT:
        found.append(
            "networks drawn at random, which is not enough for a hand-made one with power_weight over "
            f"{_MAX_HAND_MADE_POWER_WEIGHT}"
        )
    return found


@once_per_scenario
def _size_and_snr(scenario: Scenario) -> tuple[int, float]:
    """Return the number of agents, and the median SNR in dB of a few training networks' links."""
    simulator = Simulator(
        load_scenario(scenario, reward="team"), min(sample_size(scenario), _NETWORKS_SAMPLED)
    )
    simulator.reset(TRAINING_SEED)
    view = simulator.view()
    snr = view.max_power_w[view.link_ue] * view.gain / view.noise_w
    return view.n_agents, float(np.median(10 * np.log10(snr)))


@cache
def _values_in_presets(presets: tuple[str, ...], setting: str) -> tuple[Any, ...]:
    return tuple(dict.fromkeys(each for name in presets for each in _ends(getattr(_preset(name), setting))))


@cache
def _preset(name: str) -> Scenario:
    return load_scenario(name)


def _ends(value: Any) -> tuple[Any, ...]:
    """Return both ends of a setting that is a range, or else its one value."""
    return value if isinstance(value, tuple) else (value,)


def _are_numbers(values: Iterable[Any]) -> bool:
    return all(isinstance(value, int | float) and not isinstance(value, bool) for value in values)


def _is_within(value: Any, met: tuple[Any, ...]) -> bool:
    if _are_numbers([*_ends(value), *met]):
        return all(min(met) <= end <= max(met) for end in _ends(value))
    return value in met


def _describe(met: tuple[Any, ...]) -> str:
    if _are_numbers(met) and min(met) < max(met):
        return f"{min(met):g} to {max(met):g}"
    return " or ".join(map(repr, dict.fromkeys(met)))

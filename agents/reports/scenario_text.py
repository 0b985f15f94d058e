"""A scenario in words. A setting that no sentence covers is listed by name, unless it has its default."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import PurePath
from string import Formatter
from typing import Any, NamedTuple

from hetnet_env import load_scenario

_NETWORK_FILES = ("sites_file", "ues_file", "gains_file")
_EXPLICIT_TABLES = ("channel", "station", "ue", "fade")
_MAY_BE_RANGES = ("backhaul_scale", "tau_mbps", "noise_dbw_per_hz", "path_loss_exponent", "cell_radius_m")
_RANDOM_NETWORK: dict[str, Any] = dict.fromkeys(("station", *_NETWORK_FILES))


class _Sentence(NamedTuple):
    template: str  # Its fields are the names of settings.
    conditions: dict[str, Any]  # It is true if the settings have these values. None stands for unset.

    @property
    def fields(self) -> set[str]:
        return {field for _, field, _, _ in Formatter().parse(self.template) if field}


_SENTENCES = (
    _Sentence(
        "Each network is drawn at random on {area_m} m, with {n_macros} macrocell site(s), "
        "{n_picos} picocell(s), {n_relays} relay(s) and {n_ues} UE(s) that choose their powers.",
        _RANDOM_NETWORK | {"placement": "grid"},
    ),
    _Sentence(
        "Each network has {n_sites} hexagonal site(s) {site_distance_m} m apart, with {n_picos} picocell(s), "
        "{n_relays} relay(s) and {n_ues} UE(s) that choose their powers, placed at random.",
        _RANDOM_NETWORK | {"placement": "hexagonal"},
    ),
    _Sentence("Each UE has {n_links} uplink(s) and a power budget of {max_power_w} W.", _RANDOM_NETWORK),
    _Sentence(
        "Backhaul capacity is {macro_backhaul_mbps} Mbps at a macrocell, {pico_backhaul_mbps} Mbps at a "
        "picocell and {relay_backhaul_mbps} Mbps at a relay, times a scale of {backhaul_scale}.",
        _RANDOM_NETWORK,
    ),
    _Sentence("Path loss has exponent {path_loss_exponent}.", {"path_loss": "power_law", "gains_file": None}),
    _Sentence("Path loss follows 3GPP TR 36.814.", {"path_loss": "3gpp"}),
    _Sentence("Path loss follows 3GPP TR 38.901.", {"path_loss": "tr38901"}),
    _Sentence(
        "Rayleigh fading is fixed for an episode.", {"fading": "rayleigh", "doppler_hz": 0, "fade": None}
    ),
    _Sentence(
        "Fading is Rayleigh, with a Doppler shift of {doppler_hz} Hz.", {"fading": "rayleigh", "fade": None}
    ),
    _Sentence(
        "Each station divides each of its channels equally among the links on it, but gives a weak link "
        "only as much band as its power can fill. Links to one station thus do not interfere.",
        {"scheduler": "equal_share"},
    ),
    _Sentence(
        "Files of {file_kbytes} kB reach each UE at Poisson times, at a mean of {offered_mbps} Mbps "
        "(3GPP's FTP model 3).",
        {"traffic": "files", "traffic_file": None},
    ),
    _Sentence(
        "Each UE gets {frame_hz} video frames a second at a random phase, at a mean of {offered_mbps} Mbps. "
        "Their sizes are Gaussian with a deviation of 10.5 %, cut at 50 and 150 %, as in 3GPP TR 38.838.",
        {"traffic": "frames", "traffic_file": None},
    ),
    _Sentence("Traffic is replayed from {traffic_file}.", {}),
    _Sentence(
        "A UE has one queue for all its links, and is silent while that is empty. A station queues up to "
        "{buffer_ms} ms of its backhaul's nominal capacity, first in, first out. Nothing is dropped: what a "
        "station has no room for stays with the UE.",
        {"objective": "delay"},
    ),
    _Sentence("The noise density is {noise_dbw_per_hz} dBW/Hz.", {}),
    _Sentence("A station reports an overload of up to {tau_mbps} Mbps as tolerable.", {}),
    _Sentence("An episode has {episode_steps} step(s) of {step_ms} ms.", {}),
    _Sentence(
        "Utility is the network rate as a share of its upper bound, less {power_weight} times the mean share "
        "of the power budget that is spent.",
        {"objective": "sum_rate"},
    ),
    _Sentence(
        "Utility is the mean over active UEs of ln(0.01 + r), where r is a UE's rate over an equal share "
        "of the network rate's upper bound, less {power_weight} times the mean share of the power budget "
        "that is spent.",
        {"objective": "proportional_fair"},
    ),
    _Sentence(
        "Utility is minus the backlog in all queues, over the data that is offered in {delay_scale_ms} ms, "
        "less {power_weight} times the mean share of the power budget that is spent.",
        {"objective": "delay"},
    ),
)


def describe_settings(scenarios: Sequence[dict[str, Any]], said_elsewhere: Iterable[str]) -> Iterator[str]:
    """Yield sentences about one scenario's settings, or about those at all the points of a sweep."""
    values = _distinct_values(scenarios)
    words = {name: either(_setting_words(name, value) for value in each) for name, each in values.items()}

    said = {*said_elsewhere, "extensions", "chosen_defaults"}  # The last is bookkeeping.
    for sentence in _SENTENCES:
        is_true = all(values.get(name, [None]) == [value] for name, value in sentence.conditions.items())
        is_new = sentence.fields.isdisjoint(said)
        has_values = all(values.get(name, [None]) != [None] for name in sentence.fields)
        if is_true and is_new and has_values:
            yield with_plurals(sentence.template.format_map(words))
            said |= sentence.fields | sentence.conditions.keys()

    ranges = [
        name for name in _MAY_BE_RANGES if any(isinstance(value, list) for value in values.get(name, ()))
    ]
    if ranges:
        how = ", log-uniformly for a scale that starts above 0" if "backhaul_scale" in ranges else ""
        yield f"A value given as a range is drawn anew for each episode{how}."
    if values.get("station", [None]) != [None]:
        yield "The stations, UEs and channels are written out in the scenario."

    defaults = load_scenario().to_dict()
    others = {}
    for name, each in values.items():
        is_default = each in ([defaults.get(name)], [None])
        if not (is_default or name in said or name in _EXPLICIT_TABLES or name.endswith("sha256")):
            others[name] = words[name]
    if others:
        yield f"Other settings have their defaults, except {assignments(others)}."
    else:
        yield "Other settings have their defaults."
    if values.get("extensions", [None]) != [None]:
        names = either(" and ".join(each or ["none"]) for each in values["extensions"])
        yield f"We change this model by our own extensions, which override what is said above: {names}."


def either(values: Iterable[Any]) -> str:
    """List alternatives, as in "1, 2 or 3"."""
    *others, last = map(str, values)
    return f"{', '.join(others)} or {last}" if others else last


def assignments(values: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {_value_words(value)}" for name, value in values.items())


def with_plurals(text: str) -> str:
    """Settle each "(s)" by the number before it."""

    def settle(match: re.Match[str]) -> str:
        ending = "" if match["number"] == "1" else "s"
        return match["number"] + match["noun"] + ending

    return re.sub(r"(?P<number>\d[\d,]*)(?P<noun> [A-Za-z ]+)\(s\)", settle, text)


def _distinct_values(scenarios: Sequence[dict[str, Any]]) -> dict[str, list[Any]]:
    """List the values that each setting takes. An empty table counts as unset."""
    values: dict[str, list[Any]] = {name: [] for settings in scenarios for name in settings}
    for name, seen in values.items():
        for settings in scenarios:
            value = None if settings.get(name) == [] else settings.get(name)
            if value not in seen:
                seen.append(value)
    return values


def _setting_words(name: str, value: Any) -> str:
    if name == "area_m" and isinstance(value, list):
        return " by ".join(map(_value_words, value))
    if name.endswith("_file") and value:
        return PurePath(value).name
    return _value_words(value)


def _value_words(value: Any) -> str:
    if value is None:
        return "unset"
    if isinstance(value, list):
        return f"[{', '.join(map(_value_words, value))}]"
    if isinstance(value, int | float):
        text = f"{value:.6g}" if isinstance(value, float) else str(value)
        return text.replace("-", "\u2212")
    return str(value)

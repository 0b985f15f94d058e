"""Observations from values that were measured outside the simulator, and the watts that actions come to."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ..errors import InputError, finite_array, warn
from .action_formats import MIN_SHARE, STEPS_DB, split_shares, within_budget
from .choices import Choices
from .codec import Codec
from .features import (
    DIFFERENTIAL_DECADES,
    INTERFERENCE_DECADES,
    PATH_LOSS_DECADES,
    QUEUE_DECADES,
    QUEUE_UNIT_MBIT,
    SINR_BITS,
)

_EXTRA_VALUES = {"full": "differential_mbps", "path_loss": "path_loss_db"}
_MAX_BANDWIDTH_MHZ = 1e4
_BUDGET_TOLERANCE = 1.01  # 23 dBm is often rounded to 0.2 W.
_MAX_SINR_SHORTFALL = 1e6  # No change of power or interference explains more.


class PlainCodec(Codec):
    """The formats of one network's UEs where there is no env. Its actions are `split`, or else `steps`."""

    def features(self, given: Mapping[str, Any]) -> np.ndarray:
        """Check values that are named as the fields of `Observation`, and return them as [agent, feature]."""
        layout = self._layout
        values = self._read_values(given)
        budget_w = self.max_power_w[:, None]
        _check_units(values, budget_w)
        fields = {
            "congested": values["backhaul_state"] >= 1,
            "overloaded": values["backhaul_state"] == 2,
            "interference": np.log10(values["interference_w"] / budget_w) / INTERFERENCE_DECADES,
            "power": values["power_w"] / budget_w,
            "sinr": np.log2(1 + values["sinr"]) / SINR_BITS,
            "bandwidth": np.log10(values["bandwidth_mhz"]),
            "active": values["active"],
        }
        if layout.feedback == "full":
            spare_mbps = values["differential_mbps"]
            fields["extra"] = np.sign(spare_mbps) * np.log10(1 + np.abs(spare_mbps)) / DIFFERENTIAL_DECADES
        if layout.feedback == "path_loss":
            fields["extra"] = values["path_loss_db"] / (10 * PATH_LOSS_DECADES)
        if layout.has_queue:
            fields["queue"] = np.log10(1 + values["queue_mbit"] / QUEUE_UNIT_MBIT) / QUEUE_DECADES

        features = np.zeros((self.n_agents, self.n_features), np.float32)
        for name, field in fields.items():
            features[:, layout.columns(name)] = field
        if given["extra_features"] is not None:
            self._write_extra_features(given, features)
        return features.clip(*layout.bounds())

    def decide(
        self, actions: np.ndarray, setting_w: np.ndarray, active: np.ndarray
    ) -> tuple[np.ndarray, Choices]:
        """Return the powers [agent, link] and choices that actions make. A silent UE keeps its powers."""
        actions, choices = self._choice_format.split(actions)
        budget_w = self.max_power_w[:, None]
        if self.action_mode == "steps":
            share = _commanded_shares(actions, setting_w / budget_w)
        else:
            share = split_shares(actions.astype(np.float64))
        return np.where(active[:, None], within_budget(share) * budget_w, setting_w), choices

    def _write_extra_features(self, given: Mapping[str, Any], features: np.ndarray) -> None:
        extra = given["extra_features"]
        names = [feature.name for feature in self._layout.extra_features]
        if not isinstance(extra, Mapping) or set(extra) != set(names):
            raise InputError(
                f"extra_features must be a dict with exactly those of the scenario's extensions, {names}, "
                f"not {repr(list(extra) if isinstance(extra, Mapping) else extra)[:80]}."
            )
        n_ues = np.shape(given["power_w"])[:-1]
        for name, low, high, length in self._layout.extra_features:
            shape = (*n_ues, length) if length else n_ues
            values = finite_array(f"extra_features[{name!r}]", extra[name], shape).astype(np.float32)
            if values.min() < np.float32(low) or values.max() > np.float32(high):
                raise InputError(
                    f"extra_features[{name!r}] must lie from {low:g} to {high:g}. Check its unit."
                )
            features[:, self._layout.extra_columns(name)] = values.reshape(self.n_agents, -1)

    def _read_values(self, given: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Return the values that the observation holds. Each is [agent, link], or [agent, 1]."""
        names = ["backhaul_state", "interference_w", "power_w", "sinr", "bandwidth_mhz"]
        if self.feedback_mode in _EXTRA_VALUES:
            names.append(_EXTRA_VALUES[self.feedback_mode])
        values = {name: self._read(given, name, self.n_links) for name in names}

        values["active"] = np.ones((self.n_agents, 1))
        if self._layout.has_queue:
            values["queue_mbit"] = self._read(given, "queue_mbit")
            values["active"] = values["queue_mbit"] > 0
        elif given["queue_mbit"] is not None:
            raise InputError('queue_mbit needs a scenario with queues. Name one, or set traffic="files".')
        if given["active"] is not None:
            values["active"] = self._read(given, "active")
        return values

    def _read(self, given: Mapping[str, Any], name: str, *n_links: int) -> np.ndarray:
        """One UE's values need no first axis, if `power_w` has none."""
        if given[name] is None:
            raise InputError(f"{name} is missing. This policy observes it in this scenario, so give it.")
        n_ues = np.shape(given["power_w"])[:-1]
        return finite_array(name, given[name], (*n_ues, *n_links)).reshape(self.n_agents, -1)


def _check_units(values: dict[str, np.ndarray], budget_w: np.ndarray) -> None:
    def require(name: str, is_valid: np.ndarray, meaning: str) -> None:
        if not is_valid.all():
            raise InputError(f"{name} holds {values[name][~is_valid][0]:g}. Give {meaning}.")

    power_w = values["power_w"]
    bandwidth_mhz = values["bandwidth_mhz"]
    sinr = values["sinr"]
    states = "0 for free, 1 for tolerable or 2 for overloaded"
    require("backhaul_state", np.isin(values["backhaul_state"], (0, 1, 2)), states)
    require("interference_w", values["interference_w"] > 0, "watts above 0, not dBm")
    is_within_budget = (power_w >= 0) & (power_w <= _BUDGET_TOLERANCE * budget_w)
    require("power_w", is_within_budget, f"watts, not dBm, within a max_power_w of {budget_w.max():g}")
    require("sinr", sinr >= 0, "a linear ratio, not dB")
    require(
        "bandwidth_mhz", (bandwidth_mhz > 0) & (bandwidth_mhz <= _MAX_BANDWIDTH_MHZ), "MHz above 0, not Hz"
    )
    require("active", np.isin(values["active"], (0, 1)), "True or False")
    if "queue_mbit" in values:
        require("queue_mbit", values["queue_mbit"] >= 0, "0 or more")
    if "path_loss_db" in values:
        require("path_loss_db", values["path_loss_db"] >= 0, "a loss, which is positive, and not a gain")

    is_far_short = power_w / values["interference_w"] > _MAX_SINR_SHORTFALL * np.maximum(sinr, 1)
    if sinr.any() and is_far_short[sinr > 0].all():
        warn(
            "sinr is far under power_w / interference_w. The interference must be the transmit power that "
            "would give an SINR of 1: divide the station's noise and interference by the link's gain."
        )


def _commanded_shares(commands: np.ndarray, share: np.ndarray) -> np.ndarray:
    """Return the shares of the budget after `steps` commands, before they are scaled back onto it."""
    step_db = np.array(STEPS_DB)[(commands.clip(0, len(STEPS_DB) - 1) + 0.5).astype(int)]
    share = share * 10 ** (step_db / 10)
    is_too_low = (share < MIN_SHARE) & (step_db != 0)
    return np.where(is_too_low, MIN_SHARE * (step_db > 0), share)

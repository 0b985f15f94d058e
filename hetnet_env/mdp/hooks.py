"""Calls the extensions' methods between the stages of a step, and checks all that they return.

Kernels do not check bounds, so nothing unchecked may reach one.
"""

import traceback
import weakref
from collections.abc import Collection, Mapping
from math import inf
from typing import Any, NamedTuple

import numpy as np

from ..config.extension_list import features_of
from ..errors import InputError, suggest
from ..physics.scheduler import whole_channels
from .live_view import LiveView
from .measurement import LiveMeasurement
from .networks import play_on
from .state import SCORES, UTILITY, State, StepResult

_LARGEST = 1e30  # Rewards and observations must still be finite in single precision.
_MAX_MBPS = 1e12
_MAX_LOSS_DB = 1000.0
_ROUNDING = 1e-9
_INFO_KEYS = {*SCORES, "power_w", "ue_rate_mbps", "ue_reward", "queue_mbit", "turn", "round", "episode"}
_INFO_KEYS |= {"final_obs", "final_info", "terminal_observation"}  # Learning libraries add these.


class _Expected(NamedTuple):
    """What an array from an extension must be."""

    axes: str
    shape: tuple[int, ...]
    low: float = -_LARGEST
    high: float = _LARGEST
    is_whole: bool = False

    def __str__(self) -> str:
        return f"an array of shape {self.shape}, [{self.axes}]"

    def check(self, source: str, value: Any) -> np.ndarray:
        """Return the value as an array, or refuse it. `source` names the class and the method."""
        try:
            array = np.asarray(value)
        except (TypeError, ValueError, RuntimeError):
            array = np.asarray(None)
        if array.dtype.kind not in "biuf":
            raise InputError(f"{source} must be {self}, not {repr(value)[:80]}.")
        if array.shape != self.shape:
            raise InputError(f"{source} must be {self}, and its shape is {array.shape}.")
        least = float(array.min())
        most = float(array.max())
        if not -inf < least <= most < inf:
            raise InputError(
                f"{source} must be {self}, and it holds NaN or infinity. "
                "Look for a division by zero or a logarithm of zero."
            )
        margin = _ROUNDING * min(self.high - self.low, 1.0)
        if least < self.low - margin or most > self.high + margin:
            outlier = least if least < self.low - margin else most
            raise InputError(
                f"{source} must be {self}, from {self.low:g} to {self.high:g}, and it holds {outlier:g}."
            )
        if self.is_whole and array.dtype.kind == "f" and (array % 1).any():
            raise InputError(f"{source} must be {self} of whole numbers, and it holds a fraction.")
        return array.clip(self.low, self.high) if least < self.low or most > self.high else array


def reset(state: State) -> None:
    for extension in state.extensions["reset"]:
        _call(extension, "reset", "nothing", state)


def change_network(state: State, choices: dict[str, np.ndarray]) -> None:
    for extension in state.extensions["change_network"]:
        sizes = state.sizes
        by_link = (state.n_networks, sizes.links)
        by_path = (state.n_networks, sizes.ues, sizes.stations)
        expected = {
            "link_station": _Expected("network, link", by_link, 0, sizes.stations - 1, is_whole=True),
            "link_channel": _Expected("network, link", by_link, 0, sizes.channels - 1, is_whole=True),
            "capacity_mbps": _Expected("network, station", (state.n_networks, sizes.stations), 0, _MAX_MBPS),
            "extra_loss_db": _Expected("network, UE, station", by_path, -_MAX_LOSS_DB / 10, _MAX_LOSS_DB),
        }
        own_choices = {name: choices[name].copy() for name in extension.choices}
        returned = _call(extension, "change_network", expected, state, own_choices)
        changes = _check_dict(extension, "change_network", returned, expected)
        if "link_channel" in changes:
            _check_channels(extension, state.of_agents(changes["link_channel"]))
        try:
            network = state.network_model.change(state.run, state.network, state.step_number, **changes)
        except InputError as error:
            raise InputError(f"{_name(extension, 'change_network')}: {error}") from None
        play_on(state, network)


def limit_power(state: State) -> None:
    for extension in state.extensions["limit_power"]:
        setting_w = state.of_agents(state.ues.power_w)
        expected = _Expected("network, agent, link", setting_w.shape, low=0)
        power_w = _checked_call(extension, "limit_power", expected, state, setting_w.copy())
        budget_w = state.topology.max_power_w[: state.topology.n_agents]
        total_w = power_w.reshape(-1, power_w.shape[2]) @ np.ones(power_w.shape[2])  # `sum` is far slower.
        if (total_w.reshape(power_w.shape[:2]) > budget_w * (1 + _ROUNDING)).any():
            raise InputError(
                f"the result of {_name(extension, 'limit_power')} must be {expected}, within each UE's "
                f"budget, and it has up to {total_w.max():g} W for one. To send more, raise max_power_w."
            )
        setting_w[:] = power_w


def access_rates(state: State) -> None:
    for extension in state.extensions["access_rates"]:
        flow = state.flow
        expected = _Expected("network, link", flow.access_mbps.shape, 0, _MAX_MBPS)
        rate_mbps = _checked_call(extension, "access_rates", expected, state, *whole_channels(flow))
        flow.access_mbps[:] = rate_mbps * (flow.sent_w > 0)


def utility(state: State, result: StepResult) -> None:
    for extension in state.extensions["utility"]:
        expected = _Expected("network", (state.n_networks,))
        result.scores[:, UTILITY] = _checked_call(extension, "utility", expected, state, result=result)


def reward(state: State, result: StepResult) -> None:
    for extension in state.extensions["reward"]:
        expected = _Expected("network, agent", result.reward.shape)
        result.reward[:] = _checked_call(extension, "reward", expected, state, result=result)


def after_step(state: State, result: StepResult) -> None:
    for extension in state.extensions["after_step"]:
        _call(extension, "after_step", "nothing", state, result=result)


def feedback(state: State, result: StepResult) -> None:
    for extension in state.extensions["feedback"]:
        expected = _Expected("network, agent, link, 2", (*result.power_w.shape, 2), 0, 1, is_whole=True)
        bits = _checked_call(extension, "feedback", expected, state, result=result)
        stored = state.reports.sent.bits
        stored[:] = bits.swapaxes(2, 3).reshape(stored.shape)


def observe(state: State, result: StepResult) -> None:
    for extension in state.extensions["observe"]:
        by_agent = result.reward.shape
        expected = {
            name: _Expected("network, agent", by_agent, max(low, -_LARGEST), min(high, _LARGEST))
            if length is None
            else _Expected(
                "network, agent, length", (*by_agent, length), max(low, -_LARGEST), min(high, _LARGEST)
            )
            for name, low, high, length in features_of(extension)
        }
        returned = _call(extension, "observe", expected, state, result=result)
        features = _check_dict(extension, "observe", returned, expected, required=expected)
        for name, values in features.items():
            result.observation[..., state.layout.extra_columns(name)] = values.reshape(*by_agent, -1)


def metrics(state: State, result: StepResult) -> None:
    for extension in state.extensions["metrics"]:
        expected = _Expected("network", (state.n_networks,))
        returned = _call(
            extension, "metrics", f"a dict in which each value is {expected}", state, result=result
        )
        source = _name(extension, "metrics")
        if not isinstance(returned, Mapping):
            raise InputError(
                f"{source} must return a dict in which each value is {expected}, not {repr(returned)[:80]}."
            )
        for name, values in returned.items():
            if not isinstance(name, str) or not name.strip() or name.startswith("_"):
                raise InputError(
                    f"{source} has a metric named {name!r}. Name it in words, without a leading _."
                )
            if name in _INFO_KEYS or name in result.metrics:
                raise InputError(
                    f"{source} has a metric {name!r}, and `info` has that key already. Rename it."
                )
            result.metrics[name] = expected.check(f"{name!r} from {source}", values).astype(float)
    if result.metrics or state.metric_names:
        _check_same_metrics(state, tuple(result.metrics))


def _check_same_metrics(state: State, names: tuple[str, ...]) -> None:
    """A mean over the steps would otherwise be one over some of them."""
    if state.step_number > 1 and (changed := set(names) ^ set(state.metric_names)):
        raise InputError(
            f"{state.scenario.extensions.name_those_with('metrics')} must return the same names in every "
            f"step, and {min(changed)!r} comes and goes. Always give it, in shape ({state.n_networks},)."
        )
    state.metric_names = names


def _name(extension: Any, method: str) -> str:
    return f"{type(extension).__name__}.{method}"


def _call(
    extension: Any,
    method: str,
    expected: Any,
    state: State,
    *arguments: Any,
    result: StepResult | None = None,
) -> Any:
    """Call a method with a view, a measurement if there is a `result`, and the other arguments."""
    shown: list[Any] = [LiveView(state)]
    if result is not None:
        shown.append(LiveMeasurement(state, result, has_rewards=method == "reward"))
    try:
        returned = getattr(extension, method)(*shown, *arguments)
    except InputError as error:
        raise InputError(f"{_name(extension, method)}: {error}") from error
    except Exception as error:
        raise InputError(_describe_failure(_name(extension, method), error, expected)) from error
    # Their fields are worked out when they are read. So one that the extension has kept must be filled in
    # now, or it would later show another step.
    references = list(map(weakref.ref, shown))
    shown.clear()
    for reference in references:
        if (kept := reference()) is not None:
            kept.fill_in()
    return returned


def _describe_failure(source: str, error: Exception, expected: Any) -> str:
    frames = traceback.extract_tb(error.__traceback__)[1:]
    place = f" ({frames[0].filename}, line {frames[0].lineno})" if frames else ""
    return (
        f"{source} failed{place} with {type(error).__name__}: {error}. It must return {_describe(expected)}."
    )


def _describe(expected: Any) -> str:
    if not isinstance(expected, dict):
        return str(expected)
    return "a dict {" + "; ".join(f"{name!r}: {each}" for name, each in expected.items()) + "}"


def _checked_call(
    extension: Any,
    method: str,
    expected: _Expected,
    state: State,
    *arguments: Any,
    result: StepResult | None = None,
) -> np.ndarray:
    returned = _call(extension, method, expected, state, *arguments, result=result)
    return expected.check(f"the result of {_name(extension, method)}", returned)


def _check_dict(
    extension: Any, method: str, returned: Any, expected: dict[str, _Expected], required: Collection[str] = ()
) -> dict[str, np.ndarray]:
    source = _name(extension, method)
    if not isinstance(returned, Mapping):
        raise InputError(f"{source} must return {_describe(expected)}, not {repr(returned)[:80]}.")
    for name in returned:
        if name not in expected:
            fix = suggest(str(name), expected) if expected else "Declare it in extra_features."
            raise InputError(f"{source} returned {name!r}, and it must return {_describe(expected)}. {fix}")
    for name in required:
        if name not in returned:
            raise InputError(f"{source} returned no {name!r}, which must be {expected[name]}.")
    return {name: expected[name].check(f"{name!r} from {source}", value) for name, value in returned.items()}


def _check_channels(extension: Any, channel: np.ndarray) -> None:
    """`channel` is [network, agent, link]."""
    is_shared = (np.diff(np.sort(channel, axis=2), axis=2) == 0).any(axis=2)
    if is_shared.any():
        network, agent = np.argwhere(is_shared)[0]
        raise InputError(
            f"'link_channel' from {_name(extension, 'change_network')} puts two links of agent {agent} in "
            f"network {network} on one channel. Give each of a UE's links its own."
        )

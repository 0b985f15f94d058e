"""`PowerController`, which plays a policy on measurements from outside the simulator."""

from collections.abc import Mapping
from typing import Any, Unpack

import numpy as np
from numpy.typing import ArrayLike

from hetnet_env import InputError, Scenario, ScenarioSource, Settings, load_scenario
from hetnet_env.internal import PlainCodec, whole_number

from .binding import COMMAND_MODES, ask_policy, build_context
from .neural.training_range import warn_if_outside_training
from .policy import check_fits, needed_settings
from .price import budgets_w
from .registry import built_in_name, label, resolve


class PowerController:
    """A policy that takes measurements in physical units and returns watts, with no env.

    It is for a testbed, a RAN controller or another simulator. Call `step` once in every `step_ms`, also
    while the UEs are silent, since a policy's memory counts steps. Given what an env's UEs observe, it sets
    the powers that the policy sets in that env.

    Args:
        policy: Anything that `make_policy` takes, unless it is privileged.
        scenario: A preset's name, a TOML file or a `Scenario`. It tells the policy the number of links, the
            budget, the step's length and the rate law. A rule that tunes itself does so on its networks.
        seed: For the policy's own random draws.
        **settings: Changes to the scenario's settings.

    Attributes:
        scenario: The settings that the policy plays under. Stations should use its `tau_mbps`, which a
            policy may have chosen, and its `feedback` says which values `step` needs.
        choices: What the last step picked from the extensions' choices, by name, with an option for each UE.

    Raises:
        InputError: If the policy cannot be found, is privileged, or does not suit the scenario.

    Example:
        >>> controller = PowerController("bdt", max_power_w=0.2)
        >>> power_w = controller.step(
        ...     backhaul_state=[2, 0],
        ...     interference_w=[0.002, 0.01],
        ...     power_w=[0.1, 0.1],
        ...     sinr=[50, 10],
        ...     bandwidth_mhz=[5, 5],
        ... )
        >>> power_w.round(3).tolist()
        [0.09, 0.11]
    """

    def __init__(
        self, policy: Any, scenario: ScenarioSource = "paper", *, seed: int = 0, **settings: Unpack[Settings]
    ) -> None:
        task = load_scenario(scenario, **settings)
        self._seed = whole_number("seed", seed, 0, 2**63)
        self._policy = resolve(policy, task)
        if self._policy.privileged:
            raise InputError(
                f"{label(policy)} is privileged: it reads the simulator's true network, which measurements "
                "cannot replace. Play it in an env, with make_policy."
            )
        check_fits(self._policy, task, label(policy))
        warn_if_outside_training([(built_in_name(policy), task)])
        self.scenario: Scenario = load_scenario(task, **needed_settings(self._policy, task))
        self.reset()

    def reset(self) -> None:
        """Clear the policy's memory, as at the start of an episode. The number of UEs may then change."""
        self._codec: PlainCodec | None = None
        self.choices: dict[str, np.ndarray] = {}

    def step(
        self,
        *,
        backhaul_state: ArrayLike,
        interference_w: ArrayLike,
        power_w: ArrayLike,
        sinr: ArrayLike,
        bandwidth_mhz: ArrayLike,
        queue_mbit: ArrayLike | None = None,
        active: ArrayLike | None = None,
        differential_mbps: ArrayLike | None = None,
        path_loss_db: ArrayLike | None = None,
        extra_features: Mapping[str, ArrayLike] | None = None,
    ) -> np.ndarray:
        """Choose the powers of the next step, from the measurements of the last.

        Values are [link] for one UE, or [UE, link] for several. The macrocell's link comes last.

        Args:
            backhaul_state: The station's 2 bits as a number: 0 is free, 1 is tolerable and 2 is overloaded.
            interference_w: The transmit power that would give an SINR of 1 on `bandwidth_mhz`. That is the
                station's noise and interference in that band, divided by the link's gain.
            power_w: The power setting, which is usually what the last call returned. An env starts with the
                budget split evenly.
            sinr: The SINR, linear and not in dB. It is 0 if the link sent nothing.
            bandwidth_mhz: The channel's width, or under a scheduler the part of it that the link would get.
            queue_mbit: The data that waits at each UE. A scenario with queues needs it.
            active: Whether each UE has traffic. By default it has, unless its queue is empty.
            differential_mbps: The station's spare capacity. Only a policy with `full` feedback reads it.
            path_loss_db: The loss to the station. Only a policy with `path_loss` feedback reads it.
            extra_features: The features of the scenario's extensions by name, if the policy sees them. The
                extensions themselves do not run, so nothing calls their `limit_power`, for example.

        Returns:
            Watts within each UE's budget, in the shape of `power_w`. A silent UE keeps its setting.

        Raises:
            InputError: If a value is missing, has another shape or cannot be in its unit, or if the number
                of UEs has changed without a `reset`.
        """
        setting_w = self._read_setting(power_w)
        n_ues = len(np.atleast_2d(setting_w))
        codec = self._codec or self._new_codec(n_ues)
        if n_ues != codec.n_agents:
            raise InputError(
                f"got values for {n_ues} UEs, and the policy remembers {codec.n_agents}. Call reset() first, "
                "or give each UE a PowerController of its own."
            )
        if extra_features is None and self._policy.sees_extra_features:
            extra_features = {}  # Any that the scenario has are then reported as missing.
        values = {
            "backhaul_state": backhaul_state,
            "interference_w": interference_w,
            "power_w": setting_w,
            "sinr": sinr,
            "bandwidth_mhz": bandwidth_mhz,
            "queue_mbit": queue_mbit,
            "active": active,
            "differential_mbps": differential_mbps,
            "path_loss_db": path_loss_db,
            "extra_features": extra_features,
        }
        features = codec.features(values)[None]
        if self._codec is None:
            self._policy.reset(build_context(self.scenario, n_ues, np.array([self._seed], np.uint64)))
            self._codec = codec
        (actions,) = ask_policy(self._policy, self.scenario, codec, features, features)
        (is_active,) = codec.read(features).active
        next_w, choices = codec.decide(actions, np.atleast_2d(setting_w), is_active)
        self.choices = {name: options.reshape(setting_w.shape[:-1]) for name, options in choices.items()}
        return next_w.reshape(setting_w.shape)

    def _read_setting(self, power_w: ArrayLike) -> np.ndarray:
        n_links = self.scenario.n_links
        wanted = f"power_w must be numbers of shape ({n_links},) for one UE, or (UEs, {n_links}) for several"
        try:
            setting_w = np.array(power_w, np.float64)
        except (TypeError, ValueError):
            raise InputError(f"{wanted}, not {repr(power_w)[:80]}.") from None
        if setting_w.ndim not in (1, 2) or setting_w.shape[-1] != n_links or not setting_w.size:
            raise InputError(f"{wanted}, not {setting_w.shape}. Set n_links for another number of links.")
        return setting_w

    def _new_codec(self, n_ues: int) -> PlainCodec:
        scenario = self.scenario
        budget_w = budgets_w(scenario)
        if len(set(budget_w)) == 1:
            budget_w = budget_w[:1] * n_ues
        if len(budget_w) != n_ues:
            raise InputError(
                f"the scenario's {len(budget_w)} UEs have different budgets, so give values for them all, in "
                f"its order, and not for {n_ues}."
            )
        return PlainCodec(
            scenario.feedback,
            "steps" if scenario.action in COMMAND_MODES else "split",
            np.array(budget_w),
            [str(ue) for ue in range(n_ues)],
            scenario.n_links,
            scenario.has_queues,
            scenario.max_change_db,
            scenario.extensions,
        )

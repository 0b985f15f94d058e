"""Reads observations by field name and turns watts into actions."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from gymnasium import spaces

from ..config.settings.task import TaskSettings
from ..errors import InputError, finite_array, warn
from ..kernels.vector_math import LOG2_10
from .action_formats import (
    STEPS_DB,
    changed_db_action,
    db_action,
    db_change_action,
    db_shares,
    discrete_action,
    discrete_commands,
    observed_levels,
    split_action,
    split_shares,
    steps_action,
)
from .features import (
    DIFFERENTIAL_DECADES,
    INTERFERENCE_DECADES,
    PATH_LOSS_DECADES,
    QUEUE_DECADES,
    QUEUE_UNIT_MBIT,
    SINR_BITS,
    FeatureLayout,
)

_COMMAND_MODES = ("steps", "discrete")
# No rule in watts is likely to ask one link for a share of the budget outside these, even by doubling.
_PLAUSIBLE_SHARES = (-0.25, 2.5)


def _power_of_ten(exponent: np.ndarray) -> np.ndarray:
    """This takes under half the time of `10 ** exponent`."""
    return np.exp2(exponent * LOG2_10)


class Observation:
    """Observations in physical units, as a policy is handed them and as `Codec.read` returns them.

    Each field is worked out from `features` when it is first read, and then keeps what is written to it.
    It is [..., agent, link] unless it says otherwise. A policy's fields have a first axis of networks.

    Args:
        features: The raw observations.
        feedback: The feedback mode that they were made under.
        max_power_w: The agents' budgets.

    Attributes:
        features: [..., agent, feature]. The observation as the env scaled it.
        max_power_w: [agent]. Each UE's budget.
        n_links: The number of each agent's links.
    """

    def __init__(self, features: np.ndarray, feedback: str, max_power_w: np.ndarray) -> None:
        self.features = features
        self.max_power_w = max_power_w.copy()
        self._layout = FeatureLayout.with_n_features(feedback, features.shape[-1])
        self.n_links = self._layout.n_links
        self._budget_w = max_power_w[:, None]

    def _field(self, name: str) -> np.ndarray:
        return self.features[..., self._layout.columns(name)].astype(np.float64)

    def _extra_field(self, name: str, feedback: str) -> np.ndarray:
        if self._layout.feedback != feedback:
            raise InputError(
                f"{name} is not part of {self._layout.feedback!r} feedback. Use feedback={feedback!r}."
            )
        return self._field("extra")

    @cached_property
    def backhaul_state(self) -> np.ndarray:
        """The station's 2 bits as a number: 0 is free, 1 is tolerable and 2 is overloaded."""
        return (self._field("congested") + self._field("overloaded")).astype(np.int64)

    @cached_property
    def interference_w(self) -> np.ndarray:
        """The effective interference, which is the power that would give an SINR of 1."""
        return _power_of_ten(self._field("interference") * INTERFERENCE_DECADES) * self._budget_w

    @cached_property
    def power_w(self) -> np.ndarray:
        """The power setting, which a silent UE keeps."""
        return self._field("power") * self._budget_w

    @cached_property
    def sinr(self) -> np.ndarray:
        """The SINR, linear and not in dB."""
        return np.exp2(self._field("sinr") * SINR_BITS) - 1

    @cached_property
    def bandwidth_mhz(self) -> np.ndarray:
        """The width of the link's channel, or under a scheduler the part of it that the link would get."""
        return _power_of_ten(self._field("bandwidth"))

    @cached_property
    def active(self) -> np.ndarray:
        """[..., agent]. Whether the UE has traffic."""
        return self._field("active")[..., 0] > 0.5

    @cached_property
    def queue_mbit(self) -> np.ndarray:
        """[..., agent]. The data in the UE's own queue. It raises `InputError` unless there are queues."""
        if not self._layout.has_queue:
            raise InputError('queue_mbit needs a scenario with queues. Set traffic="files", for example.')
        return QUEUE_UNIT_MBIT * (10 ** (self._field("queue")[..., 0] * QUEUE_DECADES) - 1)

    @cached_property
    def differential_mbps(self) -> np.ndarray:
        """The exact rate differential V. It raises `InputError` unless the feedback is `full`."""
        scaled = self._extra_field("differential_mbps", "full")
        return np.sign(scaled) * (10 ** (np.abs(scaled) * DIFFERENTIAL_DECADES) - 1)

    @cached_property
    def path_loss_db(self) -> np.ndarray:
        """The loss to the station, without fading. It raises `InputError` unless feedback is `path_loss`."""
        return self._extra_field("path_loss_db", "path_loss") * 10 * PATH_LOSS_DECADES


class Codec:
    """An env's observation and action formats. Every env has one, as `env.unwrapped.codec`.

    Args:
        feedback: The feedback mode.
        action: The action mode.
        max_power_w: The agents' budgets.
        agents: Their names.
        n_links: The number of each agent's links.
        has_queue: Whether an observation ends with the UE's own queue.
        max_change_db: The change of level that a `db_change` action of 1 asks for.

    Attributes:
        feedback_mode: The scenario's `feedback`.
        action_mode: The scenario's `action`.
        max_change_db: The scenario's `max_change_db`.
        max_power_w: [agent]. Each UE's budget.
        agents: The agents' names.
        n_agents: Their number.
        n_links: The number of each agent's links.
        n_features: The length of each agent's observation.
        action_width: The length of each agent's action.

    Example:
        >>> import gymnasium as gym
        >>> env = gym.make("hetnet_env:DualConnHetNet-v0", n_ues=3)
        >>> observation, info = env.reset(seed=0)
        >>> codec = env.unwrapped.codec
        >>> half_w = codec.read(observation).power_w / 2
        >>> *_, info = env.step(codec.action(half_w))
        >>> info["power_w"].round(3).tolist()
        [[0.25, 0.25], [0.25, 0.25], [0.25, 0.25]]
    """

    def __init__(
        self,
        feedback: str,
        action: str,
        max_power_w: np.ndarray,
        agents: list[str],
        n_links: int = 2,
        has_queue: bool = False,
        max_change_db: float = TaskSettings.model_fields["max_change_db"].default,
    ) -> None:
        self.feedback_mode = feedback
        self.action_mode = action
        self.max_change_db = max_change_db
        self.max_power_w = max_power_w.copy()
        self.agents = list(agents)
        self.n_agents = len(agents)
        self.n_links = n_links
        self._layout = FeatureLayout(feedback, n_links, has_queue)
        self.n_features = self._layout.n_features
        self.action_width = 1 if action == "discrete" else n_links

    def observation_space(self, n_agents: int = 1) -> spaces.Box:
        """Describe observations.

        Args:
            n_agents: How many agents' observations stand side by side.

        Returns:
            A flat space of `n_agents * n_features` numbers.
        """
        low, high = self._layout.bounds()
        return self._tagged(spaces.Box(np.tile(low, n_agents), np.tile(high, n_agents), dtype=np.float32))

    def action_space(self, n_agents: int = 1) -> spaces.Space:
        """Describe actions.

        Args:
            n_agents: How many agents' actions stand side by side.

        Returns:
            A flat space of `n_agents * action_width` numbers. One agent's `discrete` action is `Discrete`.
        """
        if self.action_mode == "steps":
            return self._tagged(spaces.MultiDiscrete(np.full(self.n_links * n_agents, len(STEPS_DB))))
        if self.action_mode == "discrete":
            n_choices = len(STEPS_DB) ** self.n_links
            if n_agents == 1:
                return self._tagged(spaces.Discrete(n_choices))
            return self._tagged(spaces.MultiDiscrete(np.full(n_agents, n_choices)))
        return self._tagged(spaces.Box(-1.0, 1.0, (self.n_links * n_agents,), np.float32))

    def _tagged(self, space: Any) -> Any:
        """Learning libraries save the spaces with a model, which then say how to read its numbers."""
        space.hetnet_modes = {
            "feedback": self.feedback_mode,
            "action": self.action_mode,
            "n_links": self.n_links,
        }
        if self._layout.has_queue:
            space.hetnet_modes["queue"] = True
        if self.action_mode == "db_change":
            space.hetnet_modes["max_change_db"] = self.max_change_db
        return space

    def read(self, observation: Any) -> Observation:
        """Name the fields of an observation, and give them their units.

        Args:
            observation: All agents' observations, as any of the interfaces returned them.

        Returns:
            Fields [agent, link] for a flat joint observation or a PettingZoo dict, and
            [network, agent, link] for a batch.

        Raises:
            InputError: If the shape is not that of this env's observations.
        """
        if isinstance(observation, Mapping):
            observation = np.concatenate([observation[agent] for agent in self.agents])
        features = np.asarray(observation)
        size = self.n_agents * self.n_features
        if not features.size or features.size % size or features.shape[-1] not in (size, self.n_features):
            raise InputError(
                f"an observation holds {self.n_features} features for each of {self.n_agents} agents, which "
                f"shape {features.shape} does not. Pass all agents' observations from this codec's env."
            )
        batch: tuple[int, ...] = (-1,)
        if features.ndim == 1:
            batch = ()
        elif features.ndim > 2 and features.shape[-1] != size:
            batch = features.shape[:-2]
        features = features.reshape(*batch, self.n_agents, self.n_features)
        return Observation(features, self.feedback_mode, self.max_power_w)

    def action(self, power_w: Any, observation: Any = None) -> Any:
        """Turn powers into this env's action.

        Args:
            power_w: [..., agent, link], in watts. Powers over a UE's budget are scaled back onto it.
            observation: The last observation. The `db_change`, `steps` and `discrete` modes need it, and
                come as near to the powers as one step can.

        Returns:
            The action in the form of the interface that gave `observation`. Without one it is flat, as the
            joint and vector envs take it.

        Raises:
            InputError: If the powers have another shape or are not finite, or the observation is missing.
        """
        power_w = np.asarray(power_w, np.float64)
        if power_w.shape[-2:] != (self.n_agents, self.n_links):
            raise InputError(
                f"power_w must have shape (..., {self.n_agents}, {self.n_links}), not {power_w.shape}."
            )
        if not np.isfinite(power_w).all():
            raise InputError("power_w holds NaN or infinity. Give finite powers in watts.")
        share = np.maximum(power_w, 0) / self.max_power_w[:, None]
        if self.action_mode == "split":
            actions = split_action(share)
        elif self.action_mode == "db":
            actions = db_action(share)
        elif observation is None:
            raise InputError(f"a `{self.action_mode}` action is relative: call action(power_w, observation).")
        elif self.action_mode == "db_change":
            actions = db_change_action(share, _current_share(self, observation), self.max_change_db)
        else:
            actions = steps_action(share, _current_share(self, observation))
            if self.action_mode == "discrete":
                actions = discrete_action(actions)
        if observation is None:
            return actions.reshape(*actions.shape[:-2], -1)
        return self.shape_like(actions, observation)

    def shape_like(self, actions: np.ndarray, observation: Any) -> Any:
        """Give raw actions the form that an interface takes.

        Args:
            actions: [..., agent, number], in this env's action mode.
            observation: An observation of that interface.

        Returns:
            A dict by agent if the observation is one, or else an array with the observation's leading axes.
        """
        is_by_name = isinstance(observation, Mapping)
        leading_axes = (self.n_agents,) if is_by_name else np.shape(observation)[:-1]
        rows = actions.reshape(*leading_axes, -1)
        if self.action_mode == "discrete" and rows.shape[-1] == 1:
            rows = rows[..., 0][()]
        return dict(zip(self.agents, rows, strict=True)) if is_by_name else rows


def follow_codec(codec: Codec, newer: Codec) -> None:
    """Take over what an env's settings may change. The formats of one agent must be the same in both."""
    codec.agents = newer.agents
    codec.n_agents = newer.n_agents
    codec.max_power_w = newer.max_power_w
    codec.max_change_db = newer.max_change_db


def _current_share(codec: Codec, observation: Any) -> np.ndarray:
    return codec.read(observation).power_w / codec.max_power_w[:, None]


def translate_actions(
    codec: Codec,
    actions: Any,
    mode: str,
    n_networks: int,
    observation: Any,
    max_change_db: float | None = None,
) -> Any:
    """Check a policy's actions, and turn them into the action of the env that gave `observation`.

    `mode` is an action mode, or "watts". Power commands (`steps` and `discrete`) can only be given to an
    env that takes commands. `max_change_db` is the policy's own, or None for the env's.
    """
    shape = (n_networks, codec.n_agents, codec.n_links)
    if mode == "watts":
        power_w = finite_array("the policy's power_w, [network, agent, link],", actions, shape)
        _warn_if_not_watts(power_w / codec.max_power_w[:, None])
        return codec.action(power_w, observation)
    if mode == "discrete":
        numbers = np.expand_dims(actions, 2) if np.ndim(actions) == 2 else actions
        numbers = finite_array("the policy's actions, [network, agent],", numbers, (*shape[:2], 1))
        actions = discrete_commands(numbers, codec.n_links)
    checked = finite_array("the policy's actions, [network, agent, link],", actions, shape)
    max_change_db = max_change_db or codec.max_change_db
    if mode == "db_change" and (mode, max_change_db) != (codec.action_mode, codec.max_change_db):
        levels = observed_levels(_current_share(codec, observation))
        levels = changed_db_action(checked, levels, max_change_db)
        return translate_actions(codec, levels.clip(-1, 1), "db", n_networks, observation)
    if mode in _COMMAND_MODES and codec.action_mode == "discrete":
        return codec.shape_like(discrete_action(checked), observation)
    if mode in _COMMAND_MODES or mode == codec.action_mode:
        return codec.shape_like(np.asarray(actions), observation)
    shares = db_shares(checked) if mode == "db" else split_shares(checked)
    return codec.action(shares * codec.max_power_w[:, None], observation)


def _warn_if_not_watts(shares: np.ndarray) -> None:
    if shares.min() < _PLAUSIBLE_SHARES[0] or shares.max() > _PLAUSIBLE_SHARES[1]:
        warn(
            "a policy returned powers far below 0 or far above the budget, which are brought back within it. "
            "Powers are in watts: from dBm, return 10 ** (dbm / 10 - 3). If they are meant, clip them to "
            "observation.max_power_w."
        )

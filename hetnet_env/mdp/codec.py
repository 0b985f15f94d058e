"""An env's spaces, and the way from its observations to fields and from watts to its actions."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from gymnasium import spaces

from ..config.extension_list import ExtensionList
from ..config.settings.task import TaskSettings
from ..errors import InputError, finite_array, warn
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
from .choices import ChoiceFormat
from .features import FeatureLayout
from .observation import Observation

_COMMAND_MODES = ("steps", "discrete")
# No rule in watts is likely to ask one link for a share of the budget outside these, even by doubling.
_PLAUSIBLE_SHARES = (-0.25, 2.5)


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
        extensions: The scenario's `extensions`, which may add features and choices.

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
        choices: The number of options of each of the extensions' choices.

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
        extensions: Any = (),
    ) -> None:
        extensions = ExtensionList.read(extensions)
        self.feedback_mode = feedback
        self.action_mode = action
        self.max_change_db = max_change_db
        self.max_power_w = max_power_w.copy()
        self.agents = list(agents)
        self.n_agents = len(agents)
        self.n_links = n_links
        self._layout = FeatureLayout(feedback, n_links, has_queue, extensions.extra_features)
        self.n_features = self._layout.n_features
        self.choices = extensions.choices
        self._bits_from = extensions.name_those_with("feedback")
        self._choice_format = ChoiceFormat(self.choices, action, n_links)
        self.action_width = self._choice_format.action_width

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
            counts = [len(STEPS_DB)] * self.n_links + list(self.choices.values())
            return self._tagged(spaces.MultiDiscrete(np.tile(counts, n_agents)))
        if self.action_mode == "discrete":
            n_actions = self._choice_format.n_discrete_actions
            if n_agents == 1:
                return self._tagged(spaces.Discrete(n_actions))
            return self._tagged(spaces.MultiDiscrete(np.full(n_agents, n_actions)))
        return self._tagged(spaces.Box(-1.0, 1.0, (self.action_width * n_agents,), np.float32))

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
        if features := self._layout.extra_features:
            space.hetnet_modes["extra_features"] = {each.name: each.n_columns for each in features}
        if self._bits_from:
            space.hetnet_modes["bits_from"] = self._bits_from
        if self.choices:
            space.hetnet_modes["choices"] = dict(self.choices)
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
        return Observation(features, self.feedback_mode, self.max_power_w, self._layout)

    def action(self, power_w: Any, observation: Any = None, choices: Mapping[str, Any] | None = None) -> Any:
        """Turn powers into this env's action.

        Args:
            power_w: [..., agent, link], in watts. Powers over a UE's budget are scaled back onto it.
            observation: The last observation. The `db_change`, `steps` and `discrete` modes need it, and
                come as near to the powers as one step can.
            choices: For any of the extensions' choices, the options [..., agent] to pick. The others get 0.

        Returns:
            The action in the form of the interface that gave `observation`. Without one it is flat, as the
            joint and vector envs take it.

        Raises:
            InputError: If the powers have another shape or are not finite, or the observation is missing.
        """
        actions = self._choice_format.join(self._power_numbers(power_w, observation), choices or {})
        if observation is None:
            return actions.reshape(*actions.shape[:-2], -1)
        return self.shape_like(actions, observation)

    def _power_numbers(self, power_w: Any, observation: Any) -> np.ndarray:
        """Return the powers' part [..., agent, number] of `action`."""
        power_w = np.asarray(power_w, np.float64)
        if power_w.shape[-2:] != (self.n_agents, self.n_links):
            raise InputError(
                f"power_w must have shape (..., {self.n_agents}, {self.n_links}), not {power_w.shape}."
            )
        if not np.isfinite(power_w).all():
            raise InputError("power_w holds NaN or infinity. Give finite powers in watts.")
        share = np.maximum(power_w, 0) / self.max_power_w[:, None]
        if self.action_mode == "split":
            return split_action(share)
        if self.action_mode == "db":
            return db_action(share)
        if observation is None:
            raise InputError(f"a `{self.action_mode}` action is relative: call action(power_w, observation).")
        if self.action_mode == "db_change":
            return db_change_action(share, _current_share(self, observation), self.max_change_db)
        commands = steps_action(share, _current_share(self, observation))
        return discrete_action(commands) if self.action_mode == "discrete" else commands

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
    choices: Any = None,
) -> Any:
    """Check a policy's actions, and turn them into the action of the env that gave `observation`.

    `mode` is an action mode, or "watts". Power commands (`steps` and `discrete`) can only be given to an
    env that takes commands. `max_change_db` is the policy's own, or None for the env's. Raw actions may hold
    their own choices, as the env's do, and `choices` goes before those.
    """
    shape = (n_networks, codec.n_agents, codec.n_links)
    picked: dict[str, Any] = {}
    if mode == "watts":
        power_w = finite_array("the policy's power_w, [network, agent, link],", actions, shape)
        _warn_if_not_watts(power_w / codec.max_power_w[:, None])
        powers = codec._power_numbers(power_w, observation)
    else:
        powers, picked = _split_raw_actions(codec, actions, mode, shape)
        powers = _in_envs_mode(codec, powers, mode, observation, max_change_db or codec.max_change_db)
    if choices is not None:
        picked = {**picked, **choices} if isinstance(choices, Mapping) else choices
    return codec.shape_like(codec._choice_format.join(powers, picked), observation)


def _split_raw_actions(
    codec: Codec, actions: Any, mode: str, shape: tuple[int, int, int]
) -> tuple[np.ndarray, dict[str, np.ndarray]]:
    """Return a number for each link, which under `discrete` is a command, and any options that are picked."""
    own_format = ChoiceFormat(codec.choices, mode, codec.n_links)
    if mode == "discrete":
        numbers = np.expand_dims(actions, 2) if np.ndim(actions) == 2 else actions
        numbers = finite_array("the policy's actions, [network, agent],", numbers, (*shape[:2], 1))
        numbers, picked = own_format.split(numbers)
        return discrete_commands(numbers, codec.n_links), picked
    has_choices = bool(codec.choices) and np.shape(actions)[-1:] == (own_format.action_width,)
    width = own_format.action_width if has_choices else codec.n_links
    finite_array("the policy's actions, [network, agent, link],", actions, (*shape[:2], width))
    return own_format.split(np.asarray(actions)) if has_choices else (np.asarray(actions), {})


def _in_envs_mode(
    codec: Codec, powers: np.ndarray, mode: str, observation: Any, max_change_db: float
) -> np.ndarray:
    if mode == "db_change" and (mode, max_change_db) != (codec.action_mode, codec.max_change_db):
        levels = observed_levels(_current_share(codec, observation))
        powers = changed_db_action(powers, levels, max_change_db).clip(-1, 1)
        mode = "db"
    if mode in _COMMAND_MODES and codec.action_mode == "discrete":
        return discrete_action(powers.astype(float))
    if mode in _COMMAND_MODES or mode == codec.action_mode:
        return powers
    shares = db_shares(powers.astype(float)) if mode == "db" else split_shares(powers.astype(float))
    return codec._power_numbers(shares * codec.max_power_w[:, None], observation)


def _warn_if_not_watts(shares: np.ndarray) -> None:
    if shares.min() < _PLAUSIBLE_SHARES[0] or shares.max() > _PLAUSIBLE_SHARES[1]:
        warn(
            "a policy returned powers far below 0 or far above the budget, which are brought back within it. "
            "Powers are in watts: from dBm, return 10 ** (dbm / 10 - 3). If they are meant, clip them to "
            "observation.max_power_w."
        )

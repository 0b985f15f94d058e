"""What every policy is, built in or a user's: batched observations in, powers or actions out."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from hetnet_env import InputError, NetworkView, Observation, Scenario

# These feedback modes have the same columns. Each tells more about the backhaul than the one before it.
BIT_MODES = ("none", "one_bit", "two_bit")


class _Privileges(Protocol):
    def network(self, ahead: bool) -> NetworkView: ...

    def rehearse(self, policy: "Policy") -> np.ndarray: ...


@dataclass(frozen=True)
class Context:
    """What a policy is told when episodes begin. Only a privileged one can see the networks through it.

    Attributes:
        n_networks: The number of networks that are played at once.
        n_agents: The number of agents in each.
        seeds: [network]. Seeds for the policy's own random draws, unrelated to the networks' streams.
        backoff_factor: The scenario's Z, by which BDT multiplies the power of an overloaded link.
        simulator: None unless the policy is privileged. It is internal, and may change between releases.
        n_links: The number of each agent's links.
        rate_efficiency: The share of the Shannon rate that a link achieves.
        min_sinr_db: The SINR under which a link carries nothing, or None.
        max_sinr_db: The SINR over which a link's rate grows no more, or None.
        objective: The scenario's `objective`.
        step_ms: The length of a step.
        has_queues: Whether UEs have queues, so that observations have `queue_mbit`.
        has_scheduler: Whether stations divide each channel among their links.
        sinr_gap_db: The rate law divides the SINR by this, after its limits.
    """

    n_networks: int
    n_agents: int
    seeds: np.ndarray
    backoff_factor: float
    simulator: Any = None
    n_links: int = 2
    rate_efficiency: float = 1.0
    min_sinr_db: float | None = None
    max_sinr_db: float | None = None
    objective: str = "sum_rate"
    step_ms: float = 10.0
    has_queues: bool = False
    has_scheduler: bool = False
    _find_price: Callable[[], float] | None = field(default=None, repr=False)
    _privileges: _Privileges | None = field(default=None, repr=False)
    sinr_gap_db: float = 0.0

    @property
    def power_price_mbps_per_w(self) -> float:
        """The rate that a watt must buy to pay for itself. It is one constant, found on training networks.

        Raises:
            InputError: If the context was made by hand.
        """
        if self._find_price is None:
            raise InputError("a context made by hand has no price of power. Use make_policy or benchmark.")
        return self._find_price()

    def network(self, ahead: bool = False) -> NetworkView:
        """Look at the true networks.

        Args:
            ahead: Whether to show them as the next action will meet them, and not as they are now.

        Returns:
            A read-only copy, with a first axis of networks.

        Raises:
            InputError: If the policy is not privileged.
        """
        return self._require_privileges().network(ahead)

    def rehearse(self, policy: "Policy") -> np.ndarray:
        """Play another policy through this episode, on a copy of these networks.

        Args:
            policy: The policy to play.

        Returns:
            Its last powers in watts, [network, link], with the links of all UEs in a row.

        Raises:
            InputError: If the policy that asks is not privileged.
        """
        return self._require_privileges().rehearse(policy)

    def _require_privileges(self) -> _Privileges:
        if self._privileges is None:
            raise InputError("only a privileged policy sees the network. Set privileged = True on its class.")
        return self._privileges


class Policy:
    """The base of all policies. Override `power_w` to choose watts, or `act` to give raw actions.

    One object plays all agents of a batch of networks. It declares its needs in these attributes.

    Attributes:
        feedback: The most that it is shown. A scenario with `one_bit` or `none` can show it fewer bits.
        action: The action mode of what `act` returns.
        max_change_db: What a `db_change` action of 1 means to it, or None for the scenario's setting.
        tau_mbps: The threshold that stations should use, or None for the scenario's.
        n_links: The only number of links that it can play, or None for any.
        privileged: Whether its context shows the true networks. Results mark such a policy.
        joint: Whether one UE's choice reads other UEs' observations. Results mark such a policy.
        sees_extra_features: Whether it is shown the extensions' features. If there are any, results mark it.

    Example:
        >>> import gymnasium as gym
        >>> from hetnet_agents import Policy, make_policy
        >>> class Halving(Policy):
        ...     def power_w(self, observation):
        ...         return observation.power_w / 2
        >>> env = gym.make("hetnet_env:DualConnHetNet-v0", n_ues=2)
        >>> observation, info = env.reset(seed=0)
        >>> *_, info = env.step(make_policy(Halving(), env)(observation))
        >>> info["power_w"].round(3).tolist()
        [[0.25, 0.25], [0.25, 0.25]]
    """

    feedback = "two_bit"
    action = "split"
    max_change_db: float | None = None
    tau_mbps: float | None = None
    n_links: int | None = None
    privileged = False
    joint = False
    sees_extra_features = True

    def reset(self, context: Context) -> None:
        """Prepare for a batch of episodes. Clear any memory here.

        Args:
            context: The sizes of the batch, and the task.
        """

    def power_w(self, observation: Observation) -> np.ndarray:
        """Choose the powers of one step.

        Args:
            observation: What the agents observe. Its fields are [network, agent, link].

        Returns:
            Watts, [network, agent, link]. Powers over a UE's budget are scaled back onto it.

        Raises:
            InputError: If a subclass overrides neither this nor `act`.
        """
        raise InputError(f"{type(self).__name__} must define power_w(observation) or act(observation).")

    def act(self, observation: Observation) -> np.ndarray | None:
        """Choose the raw actions of one step, in the mode that `action` names.

        Args:
            observation: What the agents observe. Its `features` are [network, agent, feature].

        Returns:
            Actions [network, agent, link], or [network, agent] if the mode is `discrete`. The default,
            None, leaves the choice to `power_w`.
        """
        return None

    def choose(self, observation: Observation) -> dict[str, np.ndarray]:
        """Pick among the extensions' choices, if there are any. It is called after the powers were chosen.

        Args:
            observation: What the agents observe.

        Returns:
            For any of the choices, by name, the options [network, agent]. One that is left out gets option
            0, unless `act` returned whole actions, which hold their own choices.
        """
        return {}

    def reported_parameters(self) -> dict[str, Any]:
        """Describe the policy for results.

        Returns:
            Values that suit JSON, which results record under `policy_details`.
        """
        return {}

    def why_unsuited(self, scenario: Scenario) -> str:
        """Say why the policy cannot play a scenario.

        Args:
            scenario: The scenario that it is asked to play.

        Returns:
            Words that can follow the policy's name, such as "needs queues", or "" if it can play.
        """
        if self.n_links in (None, scenario.n_links):
            return ""
        return f"was made for n_links = {self.n_links}, and the scenario has {scenario.n_links}"


class QueuePolicy(Policy):
    """The base of the policies that play only where UEs have queues."""

    def why_unsuited(self, scenario: Scenario) -> str:
        if not scenario.has_queues:
            return "needs queues, and the scenario's traffic is 'full_buffer'"
        return super().why_unsuited(scenario)


class FunctionPolicy(Policy):
    """A plain function from an observation to watts."""

    def __init__(self, function: Callable[[Observation], np.ndarray]) -> None:
        self._function = function

    def power_w(self, observation: Observation) -> np.ndarray:
        return self._function(observation)


def why_no_reference(scenario: Scenario) -> str:
    """Say why a search of the stock model is no reference under the scenario's extensions, or return ""."""
    changes = scenario.extensions.name_changes_to_physics()
    return f"searches the stock model, and cannot follow {changes}" if changes else ""


def check_fits(policy: Policy, scenario: Scenario, name: str = "this policy") -> None:
    """Refuse a policy that cannot play the scenario."""
    reason = policy.why_unsuited(scenario)
    if reason:
        raise InputError(f"{name} {reason}. Leave it out, or use one that was made for this scenario.")


def needed_settings(policy: Policy, scenario: Scenario) -> dict[str, Any]:
    """Return the settings under which a policy plays the scenario."""
    settings: dict[str, Any] = {"feedback": feedback_for(policy, scenario), "action": policy.action}
    if policy.action == "db_change" and policy.max_change_db is not None:
        settings["max_change_db"] = policy.max_change_db
    if policy.tau_mbps is not None:
        settings["tau_mbps"] = policy.tau_mbps
    return settings


def feedback_for(policy: Policy, scenario: Scenario) -> str:
    """Return the feedback that a policy declares, or the scenario's if its stations send fewer bits."""
    if policy.feedback in BIT_MODES and scenario.feedback in BIT_MODES:
        return min(policy.feedback, scenario.feedback, key=BIT_MODES.index)
    return policy.feedback


def joint_size_error(trained_for: int, n_agents: int) -> InputError:
    """Return the error for a joint policy that meets another number of UEs."""
    return InputError(
        f"this joint policy was trained for {trained_for} UEs, and the scenario has {n_agents}. "
        "Use that many, or train a shared policy, which suits any number."
    )

"""The fixed point of waterfilling, in closed form, and whether it is the network's equilibrium.

With link powers P, effective interference is E = D + F P. Let x hold each UE's first power. While every
backhaul is free and no power is clipped, BDT and Foschini-Miljanic together are the affine map
x' = M x + N, whose fixed point is x = (I - M)^-1 N.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ..config import Scenario
from ..errors import InputError
from ..mdp.view import NetworkView
from ..simulator import simulator_of

MAX_ANALYZED_UES = 3_000  # The matrices are dense.


@dataclass(frozen=True)
class Equilibrium:
    """The paper's closed form on one network, as `analyze_equilibrium` returns it.

    Agents come first among the UEs. A fixed-target UE has only link 1, and its entries for link 2 are zero.

    Attributes:
        ue_names: [UE].
        noise_w: [link, UE]. Noise over the link's own gain. `noise_w[x - 1]` is the paper's D_x.
        cross_gain: [link, link, UE, UE]. `cross_gain[x - 1, y - 1][i, j]` is the gain of UE j's link y into
            UE i's link x, over the latter's own gain. It is the paper's F.
        iteration_matrix: [UE, UE]. The paper's M.
        iteration_offset_w: [UE]. The paper's N.
        spectral_radius: The largest magnitude among M's eigenvalues.
        fixed_point_w: [UE, link]. The formula's value, whether it is meaningful or not. It is None if I - M
            is singular. Use `power_w` for powers that can be relied on.
        conditions: Whether each condition of the closed form is met: `radius_under_1`, `powers_inside_range`,
            `backhaul_not_binding` and `network_still`. One is None if an earlier failure leaves nothing to
            check.
    """

    ue_names: list[str]
    noise_w: np.ndarray
    cross_gain: np.ndarray
    iteration_matrix: np.ndarray
    iteration_offset_w: np.ndarray
    spectral_radius: float
    fixed_point_w: np.ndarray | None
    conditions: dict[str, bool | None]

    @property
    def holds(self) -> bool:
        """Whether the closed form is an equilibrium of BDT on this network."""
        return all(self.conditions.values())

    @property
    def power_w(self) -> np.ndarray | None:
        """The equilibrium powers [UE, link], or None where the closed form does not apply."""
        return self.fixed_point_w if self.holds else None

    @property
    def statement(self) -> str:
        """The verdict in a sentence."""
        if self.holds:
            return "The closed form holds: BDT is at rest at these powers, and returns to them from nearby."
        reasons = {
            "radius_under_1": f"the spectral radius is {self.spectral_radius:.4g}, not under 1",
            "powers_inside_range": "some of its powers are not strictly between 0 and the UE's budget",
            "backhaul_not_binding": "a backhaul is overloaded at its powers",
            "network_still": "the network or its feedback changes over time",
        }
        failed = [reason for name, reason in reasons.items() if self.conditions[name] is False]
        return f"The closed form does not apply: {'; '.join(failed)}. Simulate to see where the powers go."


def analyze_equilibrium(env: Any, network: int = 0) -> Equilibrium:
    """Solve the paper's closed form for a network, and check whether it is BDT's equilibrium there.

    The network is that of the env's current episode, as it began and with every UE active. The env is left
    unchanged.

    Args:
        env: Any of this package's envs, wrapped or not. It must have been reset.
        network: Which network of a batch to analyse.

    Returns:
        The matrices, the fixed point in watts, and the conditions under which it holds.

    Raises:
        InputError: If `env` is not one of ours, has not been reset or has no such network. Also if the
            scenario has queues, a scheduler, other than two links for each UE, or more than 3,000 UEs.

    Example:
        >>> from hetnet_env import analyze_equilibrium, parallel_env
        >>> env = parallel_env("two-ue")
        >>> _ = env.reset(seed=0)
        >>> equilibrium = analyze_equilibrium(env)
        >>> equilibrium.holds
        True
        >>> equilibrium.power_w.round(2).tolist()
        [[0.89, 0.11], [0.36, 0.64]]
    """
    simulator = simulator_of(env)
    scenario = simulator.scenario
    _check_scenario(scenario)
    if len(simulator.ue_names) > MAX_ANALYZED_UES:
        raise InputError(f"the analysis uses dense matrices, so it takes at most {MAX_ANALYZED_UES:,} UEs.")
    copy, _ = simulator.copy_at_start(network, action="split", activity=1.0, reward="team")
    view = copy.view()

    noise_w, cross_gain = _normalized_gains(view, slice(None))
    matrices, offsets_w = _iteration(view, slice(None))
    radius = float(_spectral_radius(matrices[0]))
    fixed_point_w = _solve(view, matrices[0], offsets_w[0])

    is_inside_range = None
    is_backhaul_free = None
    if fixed_point_w is not None:
        first_link_w = fixed_point_w[:, 0]
        is_inside_range = bool(np.all((first_link_w > 0) & (first_link_w < view.max_power_w)))
        if is_inside_range:
            is_backhaul_free = _backhaul_is_free(view, fixed_point_w)
    return Equilibrium(
        ue_names=simulator.ue_names,
        noise_w=noise_w[0],
        cross_gain=cross_gain[0],
        iteration_matrix=matrices[0],
        iteration_offset_w=offsets_w[0],
        spectral_radius=radius,
        fixed_point_w=fixed_point_w,
        conditions={
            "radius_under_1": radius < 1 and fixed_point_w is not None,
            "powers_inside_range": is_inside_range,
            "backhaul_not_binding": is_backhaul_free,
            "network_still": scenario.is_still and not scenario.bit_error_rate,
        },
    )


def spectral_radii(view: NetworkView) -> np.ndarray:
    """Return the spectral radius of M for each network of a batch."""
    _check_scenario(view.scenario)
    networks_at_once = max(1, 2**20 // len(view.max_power_w) ** 2)  # This bounds the dense matrices' memory.
    radii = []
    for first in range(0, len(view.gain), networks_at_once):
        matrices, _ = _iteration(view, slice(first, first + networks_at_once))
        radii.append(_spectral_radius(matrices))
    return np.concatenate(radii)


def _check_scenario(scenario: Scenario) -> None:
    if scenario.has_queues:
        setting = "traffic_file" if scenario.has_traffic_file else f'traffic = "{scenario.traffic}"'
        raise InputError(
            f"the closed form covers UEs that always have data to send, not the queues that {setting} gives "
            "them. Simulate to see where the powers go."
        )
    if changes := scenario.extensions.name_changes_to_physics("feedback"):
        raise InputError(
            f"the closed form covers the stock model, not {changes}. Simulate to see where the powers go."
        )
    if scenario.scheduler != "none":
        raise InputError(
            "the closed form covers links that use their whole channel, not "
            f'scheduler = "{scenario.scheduler}". Simulate to see where the powers go.'
        )
    if scenario.n_links != 2:
        raise InputError(
            f"the closed form covers two links for each UE, not n_links = {scenario.n_links}. "
            "Simulate to see where the powers go."
        )


def _spectral_radius(matrices: np.ndarray) -> np.ndarray:
    return np.abs(np.linalg.eigvals(matrices)).max(axis=-1)


def _normalized_gains(view: NetworkView, networks: slice) -> tuple[np.ndarray, np.ndarray]:
    """Return D [network, link, UE] and F [network, link, link, UE, UE]."""
    first, last, _ = networks.indices(len(view.gain))
    n_ues = len(view.max_power_w)
    ue = view.link_ue[0]
    link_of_ue = np.where(
        ue < view.n_agents, np.arange(len(ue)) % 2, 0
    )  # It is 0 for link 1, and 1 for link 2.

    noise_w = np.zeros((last - first, 2, n_ues))
    noise_w[:, link_of_ue, ue] = view.noise_w[networks] / view.gain[networks]

    pairs = slice(*np.searchsorted(view.pair_network, [first, last]))
    network = view.pair_network[pairs]
    victim = view.pair_victim[pairs]
    source = view.pair_source[pairs]
    relative_gain = view.pair_gain[pairs] / view.gain[network, victim]
    cross_gain = np.zeros((last - first, 2, 2, n_ues, n_ues))
    cross_gain[network - first, link_of_ue[victim], link_of_ue[source], ue[victim], ue[source]] = (
        relative_gain
    )
    return noise_w, cross_gain


def _iteration(view: NetworkView, networks: slice) -> tuple[np.ndarray, np.ndarray]:
    """Return M [network, UE, UE] and N [network, UE].

    Each UE's rule is x' = c + a1 E1 + a2 E2. For an agent that is waterfilling, and P2 = Pmax - x.
    For a fixed-target UE, a1 is its target and the rest is zero.
    """
    n_agents = view.n_agents
    noise_w, cross_gain = _normalized_gains(view, networks)
    bandwidth_mhz = view.bandwidth_mhz[networks, : 2 * n_agents]
    first_link_share = bandwidth_mhz[:, 0::2] / (bandwidth_mhz[:, 0::2] + bandwidth_mhz[:, 1::2])

    coefficients = np.zeros(noise_w.shape)  # These are a1 and a2, as [network, link, UE].
    coefficients[:, 0] = view.target_sinr
    coefficients[:, 0, :n_agents] = (first_link_share - 1) * view.scenario.sinr_gap
    coefficients[:, 1, :n_agents] = first_link_share * view.scenario.sinr_gap
    constant_w = np.zeros(noise_w[:, 0].shape)
    constant_w[:, :n_agents] = first_link_share * view.max_power_w[:n_agents]

    interference_per_x = cross_gain[:, :, 0] - cross_gain[:, :, 1]
    interference_at_zero_w = noise_w + cross_gain[:, :, 1] @ view.max_power_w
    matrices = (coefficients[..., None] * interference_per_x).sum(axis=1)
    offsets_w = constant_w + (coefficients * interference_at_zero_w).sum(axis=1)
    return matrices, offsets_w


def _solve(view: NetworkView, matrix: np.ndarray, offset_w: np.ndarray) -> np.ndarray | None:
    """Return the fixed point's powers [UE, link], or None if there is no single one."""
    try:
        first_link_w = np.linalg.solve(np.eye(len(matrix)) - matrix, offset_w)
    except np.linalg.LinAlgError:
        return None
    if not np.isfinite(first_link_w).all():
        return None
    second_link_w = np.where(view.target_sinr > 0, 0.0, view.max_power_w - first_link_w)
    return np.stack([first_link_w, second_link_w], axis=1)


def _backhaul_is_free(view: NetworkView, power_w: np.ndarray) -> bool:
    """Return whether every station that an agent uses reports a free backhaul at these powers."""
    n_agents = view.n_agents
    link_power_w = np.append(power_w[:n_agents], power_w[n_agents:, 0])
    score = view.score(link_power_w[None])
    used_stations = view.link_station[0, : 2 * n_agents]
    return bool(np.all(score.differential_mbps[0, used_stations] >= 0))

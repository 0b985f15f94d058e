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

MAX_ANALYZED_UES = 3_000  # the matrices are dense


@dataclass(frozen=True)
class Equilibrium:
    """Agents come first among the UEs. A fixed-target UE has only link 1: its link 2 entries are zero."""

    ue_names: list[str]
    noise_w: np.ndarray  # [link, UE]: noise_w[x - 1] is the paper's D_x
    cross_gain: (
        np.ndarray
    )  # [link, link, UE, UE]: cross_gain[x - 1, y - 1][i, j] is j's link y into i's link x
    iteration_matrix: np.ndarray  # M [UE, UE]
    iteration_offset_w: np.ndarray  # N [UE]
    spectral_radius: float
    fixed_point_w: np.ndarray | None  # [UE, link]: the formula's value, meaningful or not; None if singular
    conditions: dict[str, bool | None]  # None where a failed condition leaves nothing to check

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
    """Analyse the network of `env`'s current episode, as it began and with every UE active."""
    simulator = simulator_of(env)
    check_two_links(simulator.scenario)
    if len(simulator.ue_names) > MAX_ANALYZED_UES:
        raise InputError(f"the analysis uses dense matrices, so it takes at most {MAX_ANALYZED_UES:,} UEs.")
    still = simulator.scenario.is_still and not simulator.scenario.bit_error_rate
    start = simulator.copy_at_start(network, action="split", activity=1.0, reward="team")[0].view()
    noise_w, cross_gain = normalized_gains(start, slice(None))
    matrix, offset_w = (array[0] for array in iteration(start, slice(None)))
    radius = float(np.abs(np.linalg.eigvals(matrix)).max())
    fixed_point_w = _solve(start, matrix, offset_w)
    inside = free = None
    if fixed_point_w is not None:
        first_w = fixed_point_w[:, 0]
        inside = bool(np.all((first_w > 0) & (first_w < start.max_power_w)))
        free = _backhaul_is_free(start, fixed_point_w) if inside else None
    conditions = {
        "radius_under_1": radius < 1 and fixed_point_w is not None,
        "powers_inside_range": inside,
        "backhaul_not_binding": free,
        "network_still": still,
    }
    return Equilibrium(
        simulator.ue_names, noise_w[0], cross_gain[0], matrix, offset_w, radius, fixed_point_w, conditions
    )


def check_two_links(scenario: Scenario) -> None:
    if scenario.n_links != 2:
        raise InputError(
            f"the closed form covers two links for each UE, not n_links = {scenario.n_links}. "
            "Simulate to see where the powers go."
        )


def spectral_radii(view: NetworkView) -> np.ndarray:
    """Of M, for each network of a batch."""
    check_two_links(view.scenario)
    chunk = max(1, 2**20 // len(view.max_power_w) ** 2)
    parts = (slice(first, first + chunk) for first in range(0, len(view.gain), chunk))
    return np.concatenate([np.abs(np.linalg.eigvals(iteration(view, part)[0])).max(axis=1) for part in parts])


def normalized_gains(view: NetworkView, nets: slice) -> tuple[np.ndarray, np.ndarray]:
    """D [network, link, UE] and F [network, link, link, UE, UE]."""
    ue, n_ues, (first, last, _) = view.link_ue[0], len(view.max_power_w), nets.indices(len(view.gain))
    side = np.where(ue < view.n_agents, np.arange(len(ue)) % 2, 0)
    noise_w, cross_gain = np.zeros((last - first, 2, n_ues)), np.zeros((last - first, 2, 2, n_ues, n_ues))
    noise_w[:, side, ue] = view.noise_w[nets] / view.gain[nets]
    pairs = slice(*np.searchsorted(view.pair_network, [first, last]))
    net, victim, source = view.pair_network[pairs], view.pair_victim[pairs], view.pair_source[pairs]
    relative = view.pair_gain[pairs] / view.gain[net, victim]
    cross_gain[net - first, side[victim], side[source], ue[victim], ue[source]] = relative
    return noise_w, cross_gain


def iteration(view: NetworkView, nets: slice) -> tuple[np.ndarray, np.ndarray]:
    """M [network, UE, UE] and N [network, UE].

    Each UE's rule is x' = c + a1 E1 + a2 E2. For an agent that is waterfilling, and P2 = Pmax - x.
    For a fixed-target UE, a1 is its target and the rest is zero.
    """
    n_agents = view.n_agents
    noise_w, cross_gain = normalized_gains(view, nets)
    width_mhz = view.bandwidth_mhz[nets, : 2 * n_agents]
    first_share = width_mhz[:, 0::2] / (width_mhz[:, 0::2] + width_mhz[:, 1::2])
    slope, constant_w = np.zeros(noise_w.shape), np.zeros(noise_w[:, 0].shape)
    slope[:, 0] = view.target_sinr
    slope[:, 0, :n_agents], slope[:, 1, :n_agents] = first_share - 1, first_share
    constant_w[:, :n_agents] = first_share * view.max_power_w[:n_agents]
    matrix = (slope[..., None] * (cross_gain[:, :, 0] - cross_gain[:, :, 1])).sum(axis=1)
    at_zero_w = noise_w + cross_gain[:, :, 1] @ view.max_power_w
    return matrix, constant_w + (slope * at_zero_w).sum(axis=1)


def _solve(start: NetworkView, matrix: np.ndarray, offset_w: np.ndarray) -> np.ndarray | None:
    try:
        first_w = np.linalg.solve(np.eye(len(matrix)) - matrix, offset_w)
    except np.linalg.LinAlgError:
        return None
    second_w = np.where(start.target_sinr > 0, 0.0, start.max_power_w - first_w)
    return np.stack([first_w, second_w], axis=1) if np.isfinite(first_w).all() else None


def _backhaul_is_free(start: NetworkView, power_w: np.ndarray) -> bool:
    """Whether every station that an agent uses reports a free backhaul at these powers."""
    n_agents = start.n_agents
    score = start.score(np.append(power_w[:n_agents], power_w[n_agents:, 0])[None])
    return bool(np.all(score.differential_mbps[0, start.link_station[0, : 2 * n_agents]] >= 0))

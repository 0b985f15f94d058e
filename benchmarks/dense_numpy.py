"""The model's equations in plain dense NumPy, sharing no code with the package.

The speed benchmark times it, and the tests hold the compiled core equal to it.
"""

from dataclasses import dataclass
from functools import cached_property
from itertools import product
from typing import NamedTuple

import numpy as np


class Response(NamedTuple):
    interference_w: np.ndarray  # [link]
    access_mbps: np.ndarray  # [link]
    differential_mbps: np.ndarray  # [station]
    delivered_mbps: np.ndarray  # [UE]
    network_mbps: float


@dataclass
class DenseNetwork:
    """Agents come first, and each owns the same number of links, in a row."""

    kind: np.ndarray  # [station]: "macro", "pico" or "relay"
    capacity_mbps: np.ndarray  # [station]
    gain: np.ndarray  # [UE, station, channel]
    channel_mhz: np.ndarray  # [channel]
    ue: np.ndarray  # [link]
    station: np.ndarray  # [link]
    channel: np.ndarray  # [link]
    max_power_w: np.ndarray  # [UE]
    n_agents: int
    noise_dbw_per_hz: float = -190.0
    power_weight: float = 0.1
    donor: np.ndarray | None = None  # [station], read for relays; by default the first macrocell
    cancellation: str = "none"
    cancellation_db: float = 20.0
    rate_efficiency: float = 1.0
    min_sinr_db: float = -np.inf
    max_sinr_db: float = np.inf
    sinr_gap_db: float = 0.0

    def __post_init__(self) -> None:
        self.gap = 10 ** (self.sinr_gap_db / 10)
        self.width_mhz = self.channel_mhz[self.channel]
        own = self.gain[self.ue, self.station, self.channel]
        self.noise_w = 10 ** (self.noise_dbw_per_hz / 10) * self.width_mhz * 1e6 / own
        heard = self.gain[self.ue[None, :], self.station[:, None], self.channel[:, None]]
        disturbs = (self.channel[:, None] == self.channel) & (self.ue[:, None] != self.ue)
        self.n_links = int((self.ue == 0).sum())
        self.is_relay = self.kind == "relay"
        donor = np.argmax(self.kind == "macro") if self.donor is None else self.donor
        # [relay, macrocell]: 1 where the one forwards through the other.
        self.feeds = np.eye(len(self.kind))[np.broadcast_to(donor, self.kind.shape)] * self.is_relay[:, None]
        if self.cancellation == "relayed":
            known = self.feeds[self.station[None, :], self.station[:, None]] > 0
        else:
            turn = np.argsort(np.argsort(-own, kind="stable"))
            known = (turn < turn[:, None]) & (self.cancellation == "cooperative")
        self.cross_gain = (
            heard * disturbs * np.where(known, 10 ** (-self.cancellation_db / 10), 1) / own[:, None]
        )

    def rates_mbps(self, sinr: np.ndarray) -> np.ndarray:
        bits = np.log2(1 + np.minimum(sinr, 10 ** (self.max_sinr_db / 10)) / self.gap)
        return self.rate_efficiency * self.width_mhz * bits * (sinr >= 10 ** (self.min_sinr_db / 10))

    def network_mbps(self, power_w: np.ndarray) -> np.ndarray:
        """For any number of rows of powers [..., link]."""
        access_mbps = self.rates_mbps(power_w / (self.noise_w + power_w @ self.cross_gain.T))
        load = access_mbps @ np.eye(len(self.kind))[self.station]
        offered = load + np.minimum(self.capacity_mbps, load) @ self.feeds
        return np.minimum(self.capacity_mbps, offered) @ ~self.is_relay

    def respond(self, power_w: np.ndarray) -> Response:
        interference_w = self.noise_w + self.cross_gain @ power_w
        access_mbps = self.rates_mbps(power_w / interference_w)
        load = np.bincount(self.station, access_mbps, len(self.kind))
        offered = load + np.minimum(self.capacity_mbps, load) @ self.feeds
        carried = np.minimum(self.capacity_mbps, offered)
        spare = self.capacity_mbps - offered
        room = np.minimum(self.capacity_mbps, self.feeds @ np.maximum(spare, 0))
        passed = np.divide(carried, offered, out=np.ones(len(load)), where=offered > 0)
        passed = np.where(self.is_relay, passed * (self.feeds @ passed), passed)
        delivered = np.bincount(self.ue, access_mbps * passed[self.station])
        differential = np.where(self.is_relay, room - load, spare)
        return Response(interference_w, access_mbps, differential, delivered, carried[~self.is_relay].sum())

    @cached_property
    def ceiling_mbps(self) -> float:
        """A UE's water level is the highest within its budget that some state of its links gives."""
        cap_w = np.minimum(10 ** (self.max_sinr_db / 10) * self.noise_w, self.max_power_w[self.ue])
        n_own = self.n_links * self.n_agents
        best_w = cap_w.copy()
        width = self.width_mhz[:n_own].reshape(self.n_agents, -1)
        floor_w = self.gap * self.noise_w[:n_own].reshape(self.n_agents, -1)
        own_cap_w = cap_w[:n_own].reshape(self.n_agents, -1)
        budget_w = self.max_power_w[: self.n_agents]
        level = np.zeros(self.n_agents)
        for states in product((0, 1, 2), repeat=self.n_links):  # each link off, filling or full
            filling = np.equal(states, 1)
            full = np.equal(states, 2)
            tried = (budget_w + floor_w @ filling - own_cap_w @ full) / np.maximum(width @ filling, 1e-30)
            spent_w = np.clip(tried[:, None] * width - floor_w, 0, own_cap_w).sum(axis=1)
            level = np.where(spent_w <= budget_w * (1 + 1e-9), np.maximum(level, tried), level)
        best_w[:n_own] = np.clip(level[:, None] * width - floor_w, 0, own_cap_w).ravel()
        radio_mbps = self.rate_efficiency * self.width_mhz @ np.log2(1 + best_w / (self.gap * self.noise_w))
        return float(min(radio_mbps, self.capacity_mbps[~self.is_relay].sum()))

    def power_costs(self, power_w: np.ndarray) -> np.ndarray:
        return self.power_weight * (np.bincount(self.ue, power_w) / self.max_power_w)[: self.n_agents]

    def utility(self, power_w: np.ndarray) -> float:
        return self.respond(power_w).network_mbps / self.ceiling_mbps - self.power_costs(power_w).mean()

    def difference_rewards(self, power_w: np.ndarray) -> np.ndarray:
        """Every agent's silence at once: a row of powers for each."""
        rows_w = power_w * (self.ue != np.arange(self.n_agents)[:, None])
        lost_mbps = self.network_mbps(power_w) - self.network_mbps(rows_w)
        return self.n_agents * lost_mbps / self.ceiling_mbps - self.power_costs(power_w)

    def observe(self, power_w: np.ndarray, tau_mbps: float = 5.0) -> np.ndarray:
        """[field, link]: the two bits, interference, power, SINR and bandwidth, scaled as documented."""
        response = self.respond(power_w)
        differential = response.differential_mbps[self.station]
        budget_w = self.max_power_w[self.ue]
        return np.array(
            [
                differential < 0,
                differential < -tau_mbps,
                np.log10(response.interference_w / budget_w) / 5,
                power_w / budget_w,
                np.log2(1 + power_w / response.interference_w) / 10,
                np.log10(self.width_mhz),
            ]
        )


def draw_network(rng: np.random.Generator, n_ues: int) -> DenseNetwork:
    """One of scenario `paper`."""
    size_m = np.array([1500.0, 800.0])
    corners_m = np.delete(np.indices((2, 4)).reshape(2, -1).T, 1, axis=0) * size_m - [1500, 1600]
    station_m = np.vstack([[0, 0], rng.permutation(corners_m) + rng.random((7, 2)) * size_m])
    offset_m = 200 * np.sqrt(rng.random(n_ues)) * np.exp(2j * np.pi * rng.random(n_ues))
    ue_m = station_m[1 + np.arange(n_ues) % 7] + np.column_stack([offset_m.real, offset_m.imag])
    distance_m = np.linalg.norm(ue_m[:, None] - station_m, axis=2)
    cell = 1 + distance_m[:, 1:].argmin(axis=1)
    small_channel = np.arange(n_ues)
    for members in (np.flatnonzero(cell == number) for number in range(1, 8)):
        while (small_channel[members] == members).any():
            small_channel[members] = rng.permutation(n_ues)[: len(members)]
    return DenseNetwork(
        kind=np.array(["macro"] + ["relay"] * 3 + ["pico"] * 4),
        capacity_mbps=np.array([1000.0] + [100.0] * 3 + [200.0] * 4),
        gain=rng.exponential(size=(n_ues, 8, n_ues)) * np.maximum(distance_m, 1)[..., None] ** -3.7,
        channel_mhz=rng.choice([1.0, 5.0], n_ues),
        ue=np.arange(n_ues).repeat(2),
        station=np.column_stack([cell, np.zeros(n_ues, int)]).ravel(),
        channel=np.column_stack([small_channel, np.arange(n_ues)]).ravel(),
        max_power_w=np.ones(n_ues),
        n_agents=n_ues,
    )

"""The scheduler and the queues once more, in plain Python, sharing no code with the package.

The step keeps only totals. Here each file is cut into packets, which wait in first-in, first-out queues.
"""

from collections import deque
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

CRUMB_MBIT = 1e-12  # Less than this is what rounding leaves, and no data.


class Schedule(NamedTuple):
    """Each array is [link]."""

    interference_w: np.ndarray  # over the whole channel
    rate_mbps: np.ndarray
    observed_share: np.ndarray  # the factor on the bandwidth and the interference that the UE observes


@dataclass
class Radio:
    """One network's links, with a dense matrix of the gains between them."""

    scenario: object
    station: np.ndarray  # [link]
    channel: np.ndarray  # [link]
    width_mhz: np.ndarray  # [link]
    noise_w: np.ndarray  # [link], over the link's own gain
    cross_gain: np.ndarray  # [victim, source], over the victim's own gain, as without a scheduler

    @classmethod
    def from_pairs(cls, view, scenario):
        """From a view of the same network without a scheduler, which lists every pair on a channel."""
        cross_gain = np.zeros((view.gain.shape[1],) * 2)
        cross_gain[view.pair_victim, view.pair_source] = view.pair_gain / view.gain[0, view.pair_victim]
        noise_w = view.noise_w[0] / view.gain[0]
        return cls(
            scenario, view.link_station[0], view.link_channel[0], view.bandwidth_mhz[0], noise_w, cross_gain
        )

    @classmethod
    def from_mean_gains(cls, view):
        """For a network without fading or cancellation."""
        ue = view.link_ue[0]
        station = view.link_station[0]
        channel = view.link_channel[0]
        heard = view.mean_gain[0, ue[None, :], station[:, None]]
        gain = heard.diagonal()
        disturbs = (channel[:, None] == channel) & (ue[:, None] != ue)
        noise_w = 10 ** (view.scenario.noise_dbw_per_hz / 10) * view.bandwidth_mhz[0] * 1e6 / gain
        return cls(
            view.scenario, station, channel, view.bandwidth_mhz[0], noise_w, heard * disturbs / gain[:, None]
        )

    def schedule(self, power_w):
        scenario = self.scenario
        min_sinr = 0 if scenario.min_sinr_db is None else 10 ** (scenario.min_sinr_db / 10)
        max_sinr = np.inf if scenario.max_sinr_db is None else 10 ** (scenario.max_sinr_db / 10)
        if scenario.scheduler == "none":
            interference_w = self.noise_w + self.cross_gain @ power_w
            share = (power_w >= min_sinr * interference_w) * 1.0
            observed_share = np.ones(len(power_w))
        else:
            shares_band = (self.station[:, None] == self.station) & (self.channel[:, None] == self.channel)
            interference_w = self.noise_w + (self.cross_gain * ~shares_band) @ power_w
            ask = np.minimum(1, power_w / (interference_w * min_sinr)) if min_sinr else (power_w > 0) * 1.0
            all_asks = shares_band @ ask
            share = ask / np.maximum(1, all_asks)
            observed_share = 1 / (1 + all_asks - ask)
        sinr = np.divide(power_w, share * interference_w, out=np.zeros(len(share)), where=share > 0)
        bits = np.log2(1 + np.minimum(sinr, max_sinr))
        rate_mbps = scenario.rate_efficiency * share * self.width_mhz * bits
        return Schedule(interference_w, rate_mbps, observed_share)


@dataclass
class Packet:
    """A piece of one file."""

    file: int
    ue: int
    size_mbit: float
    sent_step: int | None = None


def size_of(packets):
    return sum(packet.size_mbit for packet in packets)


def take_in_order(queue, amount_mbit):
    """Take packets from the front of a UE's queue, and cut the last one to fit."""
    taken = []
    while queue and queue[0].size_mbit <= amount_mbit + CRUMB_MBIT:
        taken.append(queue.popleft())
        amount_mbit -= taken[-1].size_mbit
    if queue and amount_mbit > 0:
        taken.append(replace(queue[0], size_mbit=amount_mbit))
        queue[0].size_mbit -= amount_mbit
    return taken


def take_by_batch(batches, amount_mbit):
    """Take data from the front of a station's queue. The packets of one step's batch leave side by side."""
    taken = []
    while batches and size_of(batches[0]) <= amount_mbit + CRUMB_MBIT:
        amount_mbit -= size_of(batches[0])
        taken += batches.popleft()
    if batches and amount_mbit > 0:
        share = amount_mbit / size_of(batches[0])
        for packet in batches[0]:
            taken.append(replace(packet, size_mbit=share * packet.size_mbit))
            packet.size_mbit *= 1 - share
    return taken


class StepTotals(NamedTuple):
    offer_mbit: np.ndarray  # [link]
    accepted_mbit: np.ndarray  # [link]
    inflow_mbit: np.ndarray  # [station]
    outflow_mbit: np.ndarray  # [station]
    differential_mbps: np.ndarray  # [station]
    delivered_mbit: float
    backlog_mbit: float  # before the arrivals join


class PacketNetwork:
    """One network's queues. `donor` [station] is -1 for all but relays.

    A file's delivery does not wait for packets smaller than `negligible_mbit`.
    """

    def __init__(self, arrivals, link_ue, donor, buffer_mbit, step_s, negligible_mbit=0.0):
        self.negligible_mbit = negligible_mbit
        self.arrivals = arrivals
        self.link_ue = link_ue
        self.donor = donor
        self.buffer_mbit = buffer_mbit
        self.step_s = step_s
        self.step_number = 0
        self.at_ue = [deque() for _ in range(link_ue.max() + 1)]
        self.at_station = [deque() for _ in donor]
        self.last_bit_step = {}  # by file
        self.delivery_step = {}  # by file
        self._join_arrivals()

    @property
    def ue_mbit(self):
        return np.array([size_of(queue) for queue in self.at_ue], float)

    @property
    def station_mbit(self):
        return np.array([sum(map(size_of, batches)) for batches in self.at_station], float)

    def step(self, rate_mbps, link_station, capacity_mbps):
        self.step_number += 1
        is_relay = self.donor >= 0
        waiting_mbit = self.station_mbit
        service_mbit = capacity_mbps * self.step_s
        link_offer_mbit = self._link_offers(rate_mbps)
        offer_mbit = np.bincount(link_station, link_offer_mbit, len(self.donor))
        relay_offer_mbit = np.minimum(service_mbit, waiting_mbit + offer_mbit)
        np.add.at(offer_mbit, self.donor[is_relay], relay_offer_mbit[is_relay])

        # Wired stations decide first, since what a relay can pass on decides how much room it has.
        granted_share = np.ones(len(self.donor))
        for station in np.argsort(is_relay, kind="stable"):
            if is_relay[station]:
                service_mbit[station] = relay_offer_mbit[station] * granted_share[self.donor[station]]
            room_mbit = self.buffer_mbit[station] + service_mbit[station] - waiting_mbit[station]
            if offer_mbit[station] > max(room_mbit, 0):
                granted_share[station] = max(room_mbit, 0) / offer_mbit[station]

        received = [[] for _ in self.donor]
        accepted_mbit = np.zeros(len(link_station))
        for link, (ue, station) in enumerate(zip(self.link_ue, link_station, strict=True)):
            packets = take_in_order(self.at_ue[ue], link_offer_mbit[link] * granted_share[station])
            accepted_mbit[link] = size_of(packets)
            for packet in packets:
                packet.sent_step = self.step_number
                if packet.size_mbit > self.negligible_mbit:
                    self.last_bit_step[packet.file] = self.step_number
            received[station] += packets

        inflow_mbit = np.zeros(len(self.donor))
        outflow_mbit = np.zeros(len(self.donor))
        for station in np.argsort(~is_relay, kind="stable"):
            inflow_mbit[station] = size_of(received[station])
            if received[station]:
                self.at_station[station].append(received[station])
            packets = take_by_batch(self.at_station[station], service_mbit[station])
            outflow_mbit[station] = size_of(packets)
            if is_relay[station]:
                received[self.donor[station]] += packets

        self._note_deliveries()
        backlog_mbit = self.ue_mbit.sum() + self.station_mbit.sum()
        self._join_arrivals()
        differential_mbps = self._differentials(capacity_mbps, (offer_mbit + waiting_mbit) / self.step_s)
        delivered_mbit = outflow_mbit[~is_relay].sum()
        return StepTotals(
            link_offer_mbit,
            accepted_mbit,
            inflow_mbit,
            outflow_mbit,
            differential_mbps,
            delivered_mbit,
            backlog_mbit,
        )

    def _link_offers(self, rate_mbps):
        """All of a UE's links send together, until its queue is empty or the step ends."""
        ue_rate_mbps = np.bincount(self.link_ue, rate_mbps)
        sending_s = np.minimum(self.step_s, self.ue_mbit / np.maximum(ue_rate_mbps, 1e-100))
        return rate_mbps * sending_s[self.link_ue]

    def _differentials(self, capacity_mbps, load_mbps):
        spare_mbps = capacity_mbps - load_mbps
        relay_room_mbps = np.minimum(capacity_mbps, np.maximum(spare_mbps[self.donor], 0))
        return np.where(self.donor >= 0, relay_room_mbps - load_mbps, spare_mbps)

    def _join_arrivals(self):
        joins_at = np.ceil(self.arrivals.time_s / self.step_s - 1e-9)
        for file in np.flatnonzero(joins_at == self.step_number):
            ue = self.arrivals.ue[file]
            self.at_ue[ue].append(Packet(file, ue, float(self.arrivals.size_mbit[file])))

    def _significant(self, packets):
        return [packet for packet in packets if packet.size_mbit > self.negligible_mbit]

    def _note_deliveries(self):
        """A file is delivered once nothing that its UE sent, up to its last bit's step, is on its way."""
        oldest_step = np.full(len(self.at_ue), np.inf)
        for batches in self.at_station:
            for batch in batches:
                for packet in self._significant(batch):
                    oldest_step[packet.ue] = min(oldest_step[packet.ue], packet.sent_step)
        unsent = {packet.file for queue in self.at_ue for packet in self._significant(queue)}
        for file, step in self.last_bit_step.items():
            if file not in unsent and step < oldest_step[self.arrivals.ue[file]]:
                self.delivery_step.setdefault(file, self.step_number)

"""How data moves from the UEs' queues through the stations' backlogs, with the gradient.

A UE has one queue for all its links. A station has one backlog, first in, first out, in a buffer of limited
size. Nothing is dropped: what a station has no room for stays with the UE, or with the relay that sent it.
"""

from typing import Annotated, NamedTuple

import numpy as np

from ..kernels.arrays import copy_into, fill, shape, total
from ..kernels.jit import inline
from ..network.state import PerLink, PerStation, PerUe
from ..network.topology import RELAY, Topology, links_of
from .backhaul import (
    forward_relays,
    network_rates,
    rate_differentials,
    rate_differentials_backward,
    sum_by_station,
)
from .state import Flow, FlowGrads, Network

_ROUNDING_MBIT = 1e-12  # This is a millionth of a bit.


class Queues(NamedTuple):
    """One network's data, and how it moved in the last step."""

    ue_mbit: PerUe  # after the arrivals
    station_mbit: PerStation  # the backlog, B
    buffer_mbit: PerStation  # the most that it can be, K
    left_mbit: PerUe  # before the arrivals
    offer_mbit: PerLink
    accepted_mbit: PerLink
    station_offer_mbit: PerStation  # its links' and its relays' offers, O
    accepted_share: PerStation
    inflow_mbit: PerStation
    outflow_mbit: PerStation
    offered_mbps: Annotated[np.ndarray, shape(1)]  # the mean rate at which data arrives at all UEs
    cost_per_mbit: Annotated[np.ndarray, shape(1)]  # what the utility loses for a Mbit in any queue


class QueueLevels(NamedTuple):
    """The part of `Queues` that links one step to the next, or its gradients."""

    ue_mbit: PerUe
    station_mbit: PerStation


class QueueScratch(NamedTuple):
    """Gradients by the fields of `Queues`, and by a station's demand: its backlog and its offer together."""

    accepted_share: PerStation
    demand: PerStation
    forwardable: PerStation


@inline
def move_data(step_s: float, topology: Topology, network: Network, flow: Flow, queues: Queues) -> None:
    """Move a step's data. In the flow, a UE's delivered rate becomes what left its queue."""
    _offer(step_s, topology, flow, queues)
    sum_by_station(network, queues.offer_mbit, queues.station_offer_mbit)

    # The full-buffer rule gives what each backhaul could pass and the report, with backlog and offer as load.
    for station in range(len(flow.load_mbps)):
        flow.load_mbps[station] = (queues.station_mbit[station] + queues.station_offer_mbit[station]) / step_s
    copy_into(flow.offered_mbps, flow.load_mbps)
    forward_relays(topology, network, flow.offered_mbps[:, None])
    network_rates(topology, network, flow.offered_mbps[:, None], flow.network_mbps)
    rate_differentials(topology, network, flow)

    for is_relay in (False, True):  # A relay forwards only what its donor accepts.
        for station in range(len(flow.load_mbps)):
            if (topology.kind[station] == RELAY) == is_relay:
                onward_share = queues.accepted_share[network.donor[station]] if is_relay else 1.0
                _serve(step_s, network, flow, station, onward_share, queues)
    _take_accepted(step_s, topology, network, flow, queues)


@inline
def backlog_mbit(queues: Queues) -> float:
    """All data in all queues, before the step's arrivals join."""
    return total(queues.left_mbit) + total(queues.station_mbit)


@inline
def ue_access_mbps(topology: Topology, flow: Flow, ue: int) -> float:
    first_link, end_link = links_of(topology, ue)
    return total(flow.access_mbps[first_link:end_link])


@inline
def _offer(step_s: float, topology: Topology, flow: Flow, queues: Queues) -> None:
    """A UE sends on all its links until the step ends or its queue is empty."""
    for ue in range(len(queues.ue_mbit)):
        rate_mbps = ue_access_mbps(topology, flow, ue)
        sending_s = min(step_s, queues.ue_mbit[ue] / rate_mbps) if rate_mbps > 0.0 else 0.0
        first_link, end_link = links_of(topology, ue)
        for link in range(np.uint64(first_link), np.uint64(end_link)):
            queues.offer_mbit[link] = flow.access_mbps[link] * sending_s
        queues.left_mbit[ue] = max(queues.ue_mbit[ue] - rate_mbps * step_s, 0.0)


@inline
def _serve(
    step_s: float, network: Network, flow: Flow, station: int, onward_share: float, queues: Queues
) -> None:
    """A station sends on what it can, keeps what its buffer holds, and refuses the rest of every offer."""
    demand_mbps = flow.offered_mbps[station]
    offer_mbit = queues.station_offer_mbit[station] + (demand_mbps - flow.load_mbps[station]) * step_s
    outflow_mbps = min(network.capacity_mbps[station], demand_mbps) * onward_share
    remaining_mbit = (demand_mbps - outflow_mbps) * step_s
    refused_mbit = max(remaining_mbit - queues.buffer_mbit[station], 0.0)
    accepted_share = max(1.0 - refused_mbit / offer_mbit, 0.0) if offer_mbit > 0.0 else 1.0
    queues.station_offer_mbit[station] = offer_mbit
    queues.accepted_share[station] = accepted_share
    queues.inflow_mbit[station] = offer_mbit * accepted_share
    queues.outflow_mbit[station] = outflow_mbps * step_s
    queues.station_mbit[station] = min(remaining_mbit, queues.buffer_mbit[station])


@inline
def _take_accepted(step_s: float, topology: Topology, network: Network, flow: Flow, queues: Queues) -> None:
    fill(flow.delivered_mbps, 0.0)
    for link in range(len(queues.offer_mbit)):
        ue = topology.link_ue[link]
        accepted_mbit = queues.offer_mbit[link] * queues.accepted_share[network.station[link]]
        queues.accepted_mbit[link] = accepted_mbit
        queues.left_mbit[ue] += queues.offer_mbit[link] - accepted_mbit
        flow.delivered_mbps[ue] += accepted_mbit * (1.0 / step_s)
    for ue in range(len(queues.left_mbit)):
        # What rounding leaves of an emptied queue would keep the UE sending for another step.
        queues.left_mbit[ue] = queues.left_mbit[ue] if queues.left_mbit[ue] > _ROUNDING_MBIT else 0.0


@inline
def move_data_backward(
    step_s: float,
    topology: Topology,
    network: Network,
    flow: Flow,
    queues: Queues,
    network_rate_grad: float,
    level_grads: QueueLevels,
    scratch: QueueScratch,
    grads: FlowGrads,
) -> None:
    """Fill in `grads.access`. `level_grads` go in as those after the step, and come out as those before it.

    `queues` is as `move_data` left it, so its `ue_mbit` is still what the step began with.
    """
    accepted_grad = grads.access  # It holds these until the last loop.
    fill(scratch.accepted_share, 0.0)
    for link in range(len(accepted_grad)):
        ue = topology.link_ue[link]
        accepted_grad[link] = grads.delivered[ue] / step_s - level_grads.ue_mbit[ue]
        scratch.accepted_share[network.station[link]] += accepted_grad[link] * queues.offer_mbit[link]

    for is_relay in (True, False):
        for station in range(len(flow.load_mbps)):
            if (topology.kind[station] == RELAY) == is_relay:
                outflow_grad = _serve_backward(station, queues, level_grads.station_mbit, scratch)
                if is_relay:
                    donor = network.donor[station]
                    forwardable_mbit = (
                        min(network.capacity_mbps[station], flow.offered_mbps[station]) * step_s
                    )
                    scratch.accepted_share[donor] += outflow_grad * forwardable_mbit
                    scratch.forwardable[station] = outflow_grad * queues.accepted_share[donor]
                else:
                    scratch.forwardable[station] = outflow_grad + network_rate_grad / step_s

    rate_differentials_backward(topology, network, flow, grads)
    for is_relay in (False, True):  # What a relay can forward is part of its donor's demand.
        for station in range(len(flow.load_mbps)):
            if (topology.kind[station] == RELAY) == is_relay:
                if is_relay:
                    scratch.forwardable[station] += scratch.demand[network.donor[station]]
                if flow.offered_mbps[station] < network.capacity_mbps[station]:
                    scratch.demand[station] += scratch.forwardable[station]
                scratch.demand[station] -= grads.differential[station] / step_s
                level_grads.station_mbit[station] += scratch.demand[station]

    offer_grad = grads.access
    for link in range(len(offer_grad)):
        station = network.station[link]
        offer_grad[link] = accepted_grad[link] * queues.accepted_share[station] + scratch.demand[station]
    _offer_backward(step_s, topology, flow, queues, level_grads.ue_mbit, grads.access)


@inline
def _serve_backward(station: int, queues: Queues, backlog_grad: np.ndarray, scratch: QueueScratch) -> float:
    """Start the gradients of the station's demand and of its old backlog, and return that of its outflow."""
    accepted_share = queues.accepted_share[station]
    if accepted_share < 1.0:
        # The buffer ends full, and the accepted share is (buffer + outflow - backlog) / (demand - backlog).
        room_grad = scratch.accepted_share[station] / queues.station_offer_mbit[station]
        scratch.demand[station] = -room_grad * accepted_share
        backlog_grad[station] = room_grad * (accepted_share - 1.0)
        return room_grad
    # The new backlog is the demand less the outflow.
    new_backlog_grad = backlog_grad[station]
    scratch.demand[station] = new_backlog_grad
    backlog_grad[station] = 0.0
    return -new_backlog_grad


@inline
def _offer_backward(
    step_s: float,
    topology: Topology,
    flow: Flow,
    queues: Queues,
    queue_grad: np.ndarray,
    link_grad: np.ndarray,
) -> None:
    """Turn `link_grad` from the gradient of the offers into that of the access rates."""
    for ue in range(len(queue_grad)):
        rate_mbps = ue_access_mbps(topology, flow, ue)
        first_link, end_link = links_of(topology, ue)
        sending_s = step_s if queues.ue_mbit[ue] > 0.0 else 0.0
        mean_grad = 0.0
        if queues.ue_mbit[ue] < rate_mbps * step_s:  # The whole queue is offered, shared out by rate.
            sending_s = queues.ue_mbit[ue] / rate_mbps
            for link in range(first_link, end_link):
                mean_grad += link_grad[link] * flow.access_mbps[link] / rate_mbps
        queue_grad[ue] += mean_grad
        for link in range(first_link, end_link):
            link_grad[link] = sending_s * (link_grad[link] - mean_grad)

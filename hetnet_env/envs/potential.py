"""Back-pressure's potential: what a step is worth under queues, counting the later steps that it relieves.

    wait(station) = max(0, backlog + offers - C dt) / (C dt), in steps
    through(UE)   = sum over its links of offer / (1 + the waits at the station and its donor)
    potential     = sum of Q ln(1 / horizon + through / Q) - BACKHAUL_WEIGHT * sum of C dt wait^2 - the costs

Its unit is a Mbit that waits for one step. The first term's slope is the number of steps until a queue Q
would be empty, up to the horizon. The costs are all that the utility holds beside the backlog: the price of
power, and whatever an extension has changed.
"""

import numpy as np

from ..mdp.state import RATE_TERM, UTILITY, State, StepResult
from ..mdp.traffic import QueuedTraffic
from ..network.topology import RELAY

# A backlog's whole wait is half of C dt wait^2. The weight is less, since `through` counts the wait too.
BACKHAUL_WEIGHT = 0.15
HORIZON_IN_DELAY_SCALES = 10.0  # A queue or a wait that would last longer counts as lasting this long.
_LEAST_MBPS = 1e-12  # A backhaul may have no capacity at all.


class Potential:
    """The potential of the step that one network is about to play, for any moves of its UEs.

    Attributes:
        mbit_per_utility: The backlog that costs 1 in utility.
        usual_queue_mbit: One file or frame, and what else reaches a UE within the delay scale.
    """

    def __init__(self, state: State) -> None:
        assert isinstance(state.traffic, QueuedTraffic)
        arrivals = state.traffic.arrivals
        self._arrival_mbit = arrivals.mean_mbit or float(arrivals.size_mbit.mean())  # A trace lists sizes.
        self._step_s = arrivals.step_s
        self._delay_scale_s = state.scenario.delay_scale_ms / 1000
        self._horizon_steps = HORIZON_IN_DELAY_SCALES * self._delay_scale_s / self._step_s
        self._is_relay = state.topology.kind == RELAY

    def begin(self, before: State) -> None:
        """Take the queues with which the step begins."""
        queues = before.traffic.queues
        assert queues is not None
        self._senders = np.flatnonzero(queues.ue_mbit)
        self._queue_mbit = queues.ue_mbit[0, self._senders]
        self.mbit_per_utility = queues.offered_mbps.item() * self._delay_scale_s
        self.usual_queue_mbit = self._arrival_mbit + self.mbit_per_utility / before.sizes.ues

    def of(self, tried: State, result: StepResult) -> float:
        """Return the potential of a trial of the step, which left this state and gave this result."""
        queues = tried.traffic.queues
        assert queues is not None
        network = tried.networks
        capacity_mbps = network.capacity_mbps[0]

        # Under queues, what a station is offered includes its backlog and what its relays forward.
        excess_mbps = np.maximum(tried.flow.offered_mbps[0] - capacity_mbps, 0.0)
        wait_steps = np.minimum(excess_mbps / np.maximum(capacity_mbps, _LEAST_MBPS), self._horizon_steps)
        route_wait_steps = wait_steps + self._is_relay * wait_steps[network.donor[0]]

        link_through_mbit = queues.offer_mbit[0] / (1.0 + route_wait_steps[network.station[0]])
        through_mbit = np.bincount(tried.topology.link_ue, link_through_mbit)[self._senders]
        pressure = self._queue_mbit @ np.log(1.0 / self._horizon_steps + through_mbit / self._queue_mbit)
        congestion = self._step_s * (excess_mbps @ wait_steps)
        costs = self.mbit_per_utility * (result.scores.item(RATE_TERM) - result.scores.item(UTILITY))
        return float(pressure - BACKHAUL_WEIGHT * congestion - costs)

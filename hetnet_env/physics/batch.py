"""The physics for a whole batch, called from Python."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import allocate
from ..kernels.jit import inline, kernel
from ..network.sizes import Sizes
from ..network.topology import Topology
from .network import Flow, Networks, Rules, network_at
from .utility import Terms, evaluate


class Physics(NamedTuple):
    """All that is needed to score any powers on a batch of networks."""

    rules: Rules
    topology: Topology
    sizes: Sizes
    networks: Networks

    def evaluate(self, power_w: np.ndarray) -> tuple[Flow, Terms]:
        """For `power_w` [network, link]. Every field of the results has the network as its first axis."""
        flows, terms = allocate(Flow, self.sizes, len(power_w)), np.zeros((len(Terms._fields), len(power_w)))
        _evaluate(
            self.rules, self.topology, self.networks, np.array(power_w, np.float64, order="C"), flows, terms
        )
        return flows, Terms(*terms)

    def only(self, net: int) -> "Physics":
        """A batch of one network."""
        return self._replace(networks=Networks(*(array[net : net + 1] for array in self.networks)))

    def frozen(self) -> "Physics":
        """A copy that later steps leave alone."""
        used = slice(self.networks.in_use.max())
        paths = {name: getattr(self.networks, name)[:, used] for name in ("victim", "source", "coupling")}
        return self._replace(networks=Networks(*(array.copy() for array in self.networks._replace(**paths))))


@inline
def _flow_at(flows: Flow, net: int) -> Flow:
    return Flow(
        flows.sent_w[net],
        flows.interference_w[net],
        flows.bits[net],
        flows.access_mbps[net],
        flows.load_mbps[net],
        flows.offered_mbps[net],
        flows.differential_mbps[net],
        flows.delivered_share[net],
        flows.delivered_mbps[net],
        flows.worth[net],
        flows.cost[net],
    )


@kernel
def _evaluate(
    rules: Rules, topology: Topology, networks: Networks, power_w: np.ndarray, flows: Flow, terms: np.ndarray
) -> None:
    for net in range(len(power_w)):
        found = evaluate(rules, topology, network_at(networks, net), power_w[net], _flow_at(flows, net))
        terms[0, net], terms[1, net], terms[2, net] = found

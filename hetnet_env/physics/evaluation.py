"""The whole physics of one step, for scoring powers without stepping: from powers to utility, and back."""

from typing import NamedTuple

import numpy as np

from ..kernels.arrays import allocate
from ..kernels.jit import inline, kernel
from ..kernels.rows import row_of
from ..network.sizes import Sizes
from ..network.topology import Topology
from .backhaul import apply_backhaul, apply_backhaul_backward
from .radio import transmit, transmit_backward
from .state import Flow, FlowGrads, Network, Networks, Rules, Softness, network_at
from .utility import compute_utility, compute_utility_backward


@inline
def evaluate(rules: Rules, topology: Topology, network: Network, power_w: np.ndarray, flow: Flow) -> float:
    """Fill in `flow` from `power_w` [link], and return the utility."""
    transmit(rules, topology, network, power_w, flow, flow.schedule)
    apply_backhaul(topology, network, flow)
    utility = compute_utility(rules, topology, network, flow)
    return utility.rate_term - utility.mean_cost


@inline
def evaluate_backward(
    rules: Rules,
    topology: Topology,
    network: Network,
    flow: Flow,
    softness: Softness,
    utility_grad: float,
    grads: FlowGrads,
) -> None:
    """Add to `grads.sent` all that follows from the other gradients. `flow` is what `evaluate` left."""
    compute_utility_backward(rules, topology, network, flow, utility_grad, grads)
    apply_backhaul_backward(topology, network, flow, softness.corners, grads)
    transmit_backward(rules, network, flow, softness, grads)


class Physics(NamedTuple):
    """All that is needed to score any powers on a batch of networks."""

    rules: Rules
    topology: Topology
    sizes: Sizes
    networks: Networks

    def evaluate(self, power_w: np.ndarray) -> tuple[Flow, np.ndarray]:
        """Return the flows and the utility [network] that `power_w` [network, link] would give."""
        power_w = np.array(power_w, np.float64, order="C")
        flows = allocate(Flow, self.sizes, len(power_w))
        utility = np.zeros(len(power_w))
        _evaluate_batch(self.rules, self.topology, self.networks, power_w, flows, utility)
        return flows, utility

    def frozen(self) -> "Physics":
        """Return a copy that later steps leave alone."""
        in_use = slice(self.networks.n_paths.max())
        paths = {name: getattr(self.networks, name)[:, in_use] for name in ("victim", "source", "coupling")}
        trimmed = self.networks._replace(**paths)
        return self._replace(networks=Networks(*(array.copy() for array in trimmed)))


@kernel
def _evaluate_batch(
    rules: Rules,
    topology: Topology,
    networks: Networks,
    power_w: np.ndarray,
    flows: Flow,
    utility: np.ndarray,
) -> None:
    for net in range(len(power_w)):
        utility[net] = evaluate(rules, topology, network_at(networks, net), power_w[net], row_of(flows, net))

"""The `centralized` policy. It is a best-known reference, not a proven optimum."""

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import centralized_powers

from ..baselines.bdt import BDT
from ..baselines.greedy import Greedy
from ..baselines.waterfilling import Waterfilling
from ..policy import Context, Policy, why_no_reference


class Centralized(Policy):
    """Maximises utility over all UEs' powers at once, knowing every gain and capacity.

    On a still network it solves once. On a changing one it solves each step anew, knowing that step's
    conditions before they arrive.
    """

    privileged = True

    def why_unsuited(self, scenario: Scenario) -> str:
        if scenario.has_queues:
            return "solves one step, which is no reference under queues, where 'max-weight' takes its place"
        return why_no_reference(scenario)

    def reset(self, context: Context) -> None:
        self._context = context
        self._still_w: np.ndarray | None = None

    def power_w(self, observation: Observation) -> np.ndarray:
        best_w = self._search() if self._still_w is None else self._still_w
        n_networks, n_agents = observation.active.shape
        return best_w[:, : n_agents * observation.n_links].reshape(n_networks, n_agents, -1)

    def _search(self) -> np.ndarray:
        context = self._context
        now = context.network()
        if not now.scenario.is_still:
            return centralized_powers(now, context.network(ahead=True), [now.power_w], context.seeds)
        # It starts from the final powers of the paper's three policies, so none of those can score higher.
        played_w = [context.rehearse(policy) for policy in (BDT(), Greedy(), Waterfilling())]
        self._still_w = centralized_powers(now, now, played_w, context.seeds)
        return self._still_w

"""Train a graph network that sees the whole network, by the gradient of utility. It needs the `train` extra.

python examples/graph_network.py [UPDATES]
"""

import sys

import numpy as np
import torch

from hetnet_agents import Context, Policy, benchmark, differentiable_env
from hetnet_env import NetworkView, Observation


class GraphNetwork(torch.nn.Module):
    """A node for each link, and an edge for each interfering pair. It suits any number of UEs and links."""

    def __init__(self, width: int = 32, rounds: int = 2) -> None:
        super().__init__()
        self.encode = torch.nn.Linear(3, width)
        self.decode = torch.nn.Linear(width, 1)
        self.send = torch.nn.ModuleList(torch.nn.Linear(width + 1, width) for _ in range(rounds))
        self.update = torch.nn.ModuleList(torch.nn.Linear(3 * width, width) for _ in range(rounds))

    def forward(self, view: NetworkView) -> torch.Tensor:
        """Return powers [network, agent, link] in watts, for networks without fixed-target UEs."""
        station_load = view.score(view.power_w).load_mbps / view.capacity_mbps
        node_features = [
            view.gain / view.noise_w / 1e3,
            view.bandwidth_mhz,
            np.take_along_axis(station_load, view.link_station, 1),
        ]
        hidden = self.encode(log_scaled(np.stack(node_features, axis=-1))).relu().flatten(0, 1)

        # All the networks form one graph, in which each network's nodes follow those of the one before.
        first_node = view.pair_network * view.gain.shape[1]
        source = torch.tensor(first_node + view.pair_source)
        victim = torch.tensor(first_node + view.pair_victim)
        edge_features = log_scaled(view.pair_gain / view.noise_w[view.pair_network, view.pair_victim])[
            :, None
        ]

        for send, update in zip(self.send, self.update, strict=True):
            # Each link gets messages from the links that it disturbs, and the mean of its own UE's links.
            messages = send(torch.cat([hidden[victim], edge_features], dim=1)).relu()
            received = torch.zeros_like(hidden).index_add(0, source, messages)
            ue_mean = hidden.unflatten(0, (-1, view.n_links)).mean(dim=1)
            ue_mean_by_link = ue_mean.repeat_interleave(view.n_links, dim=0)
            hidden = hidden + update(torch.cat([hidden, received, ue_mean_by_link], dim=1)).relu()
        shares = self.decode(hidden).view(-1, view.n_agents, view.n_links).sigmoid()
        return shares * torch.tensor(view.max_power_w[:, None])


def log_scaled(values: np.ndarray) -> torch.Tensor:
    """Bring values that span many decades to about the range that a neural network likes."""
    return torch.tensor(np.log10(values + 1e-4) / 2, dtype=torch.float32)


class GraphPolicy(Policy):
    """Plays a trained model. It is privileged, since the model reads the true network."""

    privileged = True

    def __init__(self, model: GraphNetwork) -> None:
        self.model = model

    def reset(self, context: Context) -> None:
        # These networks do not change within an episode, so the powers are chosen once.
        self.chosen_w = self.model(context.network()).detach().numpy()

    def power_w(self, observation: Observation) -> np.ndarray:
        return self.chosen_w


if __name__ == "__main__":
    torch.manual_seed(0)
    n_updates = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    env = differentiable_env("paper", n_networks=32)
    model = GraphNetwork()
    optimizer = torch.optim.Adam(model.parameters(), 3e-3)
    for update in range(n_updates):
        env.reset(seed=32 * update)  # These are training networks, which no benchmark meets.
        _, utility, *_ = env.step(model(env.network()))
        optimizer.zero_grad()
        (-utility.mean()).backward()
        optimizer.step()
    print(benchmark("paper", {"graph": GraphPolicy(model), "centralized": "centralized"}, episodes=100))

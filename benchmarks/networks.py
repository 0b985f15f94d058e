"""What a UE's step, and an interfering pair's, costs in other networks than the paper's.

Each round times every network in turn, for whole episodes with their resets and difference rewards.
"""

import gymnasium as gym
import numpy as np
from steps import ID, batch, steps_per_s

ROUNDS = 11
SUM_RATE = {"scenario": "urban", "objective": "sum_rate"}
NETWORKS = {  # the size of the batch, its UEs and its settings
    "paper": (1024, 21, {}),
    "paper, 4 links": (1024, 21, {"n_links": 4}),
    "urban, sum_rate": (64, 189, SUM_RATE),
    "urban, sum_rate, 19 sites": (16, 513, SUM_RATE | {"n_sites": 19, "n_picos": 114, "n_relays": 57}),
    "the same with 1,710 UEs": (2, 1710, SUM_RATE | {"n_sites": 19, "n_picos": 114, "n_relays": 57}),
    "urban": (64, 189, {"scenario": "urban"}),
    "urban-mobile": (8, 189, {"scenario": "urban-mobile"}),
}


def pairs_for_each_ue(count: int, n_ues: int, settings: dict) -> float:
    envs = gym.make_vec(ID, count, n_ues=n_ues, **settings)
    envs.reset(seed=0)
    return len(envs.network().pair_gain) / count / n_ues


def main() -> None:
    episodes = [batch(count, n_ues, **settings) for count, n_ues, settings in NETWORKS.values()]
    for episode in episodes:
        episode()
    n_ues = np.array([n_ues for _, n_ues, _ in NETWORKS.values()])
    ns_per_ue = 1e9 / (np.array([list(map(steps_per_s, episodes)) for _ in range(ROUNDS)]) * n_ues)
    print(f"{'':<28}{'pairs a UE':>12}{'ns a UE':>10}{'over paper':>12}{'ns a pair':>11}")
    for (name, network), costs in zip(NETWORKS.items(), ns_per_ue.T, strict=True):
        pairs = pairs_for_each_ue(*network)
        cost = np.median(costs)
        ratio = np.median(costs / ns_per_ue[:, 0])
        print(f"{name:<28}{pairs:>12.1f}{cost:>10.0f}{ratio:>12.1f}{cost / pairs:>11.1f}")


if __name__ == "__main__":
    main()

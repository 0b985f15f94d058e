"""Each station spends its second bit on "your other link harms me", in place of "I am overloaded".

    python examples/extensions/interference_bit.py

A policy must learn what the new bit means. docs/feedback-study.md says what a learner makes of it.
"""

import gymnasium as gym
import numpy as np

from hetnet_env import Extension, InputError, Measurement, NetworkView


class InterferenceBit(Extension):
    """The first bit stays the paper's. The second is set if the UE's other links cost this station much rate.

    A station uses only what it can measure: the power that it receives from each link, and its own noise.
    """

    def __init__(self, threshold_mbps: float = 1.0) -> None:
        self.threshold_mbps = threshold_mbps

    def reset(self, network: NetworkView) -> None:
        if network.scenario.has_queues or network.scenario.has_scheduler:
            raise InputError("it needs full buffers and no scheduler, as in `paper`.")

    def feedback(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        bits = super().feedback(network, measured)
        bits[..., 1] = self.harm_mbps(network) > self.threshold_mbps
        return bits

    def harm_mbps(self, network: NetworkView) -> np.ndarray:
        """Return what each link's station loses to the UE's other links, as [network, agent, link].

        It is a slope: the access rate that is lost for each e-fold of their power.
        """
        net, source, victim = network.pair_network, network.pair_source, network.pair_victim
        link_ue = network.link_ue[0]
        sent_w = network.power_w * network.active[:, link_ue]
        heard_w = network.pair_gain * sent_w[net, source]
        unwanted_w = network.noise_w.copy()
        np.add.at(unwanted_w, (net, victim), heard_w)

        # A source's e-fold lowers the logarithm of its victim's SINR by its share of the unwanted power.
        sinr = network.gain * sent_w / unwanted_w
        nudge = 1e-4
        whole_channel = np.ones_like(sinr)
        rate_mbps = self.access_rates(network, sinr, whole_channel)
        higher_mbps = self.access_rates(network, sinr * np.exp(nudge), whole_channel)
        mbps_per_w = (higher_mbps - rate_mbps) / nudge / unwanted_w
        loss_mbps = mbps_per_w[net, victim] * heard_w

        # Each station sums its losses by UE. The link that carries the report is left out, if it is a source.
        hearer = network.link_station[net, victim]
        is_other_link = network.link_station[net, source] != hearer
        by_ue_mbps = np.zeros((len(sinr), len(network.max_power_w), len(network.station_kind)))
        np.add.at(by_ue_mbps, (net, link_ue[source], hearer), loss_mbps * is_other_link)
        stations = network.link_station[:, : network.n_agents * network.n_links]
        stations = stations.reshape(-1, network.n_agents, network.n_links)
        return np.take_along_axis(by_ue_mbps[:, : network.n_agents], stations, axis=2)


if __name__ == "__main__":
    env = gym.make("hetnet_env:DualConnHetNet-v0", extensions=[InterferenceBit()])
    observation, _ = env.reset(seed=0)
    is_harmful = env.unwrapped.codec.read(observation).bits[..., 1]
    print(f"At full power, {is_harmful.sum()} of {is_harmful.size} links have their second bit set.")

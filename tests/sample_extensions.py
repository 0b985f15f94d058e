"""Extensions that several test files play."""

import numpy as np

from hetnet_env import Extension


class Battery(Extension):
    extra_features = {"charge_j": (0.0, 0.05)}  # noqa: RUF012

    def reset(self, network):
        self.charge_j = np.full((len(network.gain), network.n_agents), 0.05)

    def limit_power(self, network, power_w):
        needed_j = np.maximum(0.01 * power_w.sum(axis=2), 1e-12)
        return power_w * np.minimum(1, self.charge_j / needed_j)[..., None]

    def after_step(self, network, measured):
        self.charge_j = np.clip(self.charge_j - 0.01 * measured.power_w.sum(axis=2) + 0.002, 0, 0.05)

    def observe(self, network, measured):
        return {"charge_j": self.charge_j}

    def metrics(self, network, measured):
        return {"empty_share": (self.charge_j < 0.003).mean(axis=1)}


class Hopping(Extension):
    """Each UE moves its first link on by the number of stations that it picks."""

    choices = {"hop": 3}  # noqa: RUF012

    def reset(self, network):
        self.n_changes = 0

    def change_network(self, network, choices):
        self.n_changes += 1
        self.hop = choices["hop"]
        station = network.link_station.copy()
        station[:, : network.n_agents * network.n_links : network.n_links] += self.hop
        return {"link_station": station % len(network.station_kind)}

    def metrics(self, network, measured):
        return {"hops": self.hop.sum(axis=1), "n_changes": np.full(len(self.hop), self.n_changes)}


def extension(**members):
    """An instance of a class `Mine` with these members. Its methods are given without `self`."""
    members = {name: staticmethod(each) if callable(each) else each for name, each in members.items()}
    return type("Mine", (Extension,), members)()

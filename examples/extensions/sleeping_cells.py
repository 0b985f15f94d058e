"""Small cells that sleep while their UEs have no data, and a utility that counts the stations' energy."""

import numpy as np

from hetnet_agents import benchmark
from hetnet_env import Extension, Measurement, NetworkView

DEAF_DB = 200.0


class SleepingCells(Extension):
    """A small cell sleeps after `idle_steps` in which its UEs had no data, and takes `waking_steps` to wake.

    The utility loses `price` if all small cells are awake, and in proportion if fewer are.
    """

    def __init__(self, idle_steps: int = 3, waking_steps: int = 2, price: float = 0.2) -> None:
        self.idle_steps = idle_steps
        self.waking_steps = waking_steps
        self.price = price

    def reset(self, network: NetworkView) -> None:
        self.is_small_cell = network.station_kind != "macro"
        self.is_asleep = np.zeros(network.capacity_mbps.shape, bool)
        self.steps_unused = np.zeros(self.is_asleep.shape, int)
        self.steps_called = np.zeros(self.is_asleep.shape, int)

    def change_network(self, network: NetworkView, choices: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        loss_db = DEAF_DB * self.is_asleep[:, None, :]
        return {"extra_loss_db": np.broadcast_to(loss_db, network.mean_gain.shape)}

    def utility(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        return measured.utility - self.price * (1 - self.asleep_share())

    def after_step(self, network: NetworkView, measured: Measurement) -> None:
        networks, links = np.nonzero(np.take_along_axis(network.active, network.link_ue, axis=1))
        is_called = np.zeros(self.is_asleep.shape, bool)
        is_called[networks, network.link_station[networks, links]] = True

        self.steps_unused = np.where(is_called, 0, self.steps_unused + 1)
        self.steps_called = np.where(is_called, self.steps_called + 1, 0)
        self.is_asleep |= self.is_small_cell & (self.steps_unused >= self.idle_steps)
        self.is_asleep &= self.steps_called < self.waking_steps

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, np.ndarray]:
        return {"asleep_share": self.asleep_share()}

    def asleep_share(self) -> np.ndarray:
        return self.is_asleep[:, self.is_small_cell].mean(axis=1)


if __name__ == "__main__":
    light_traffic = {"traffic": "files", "offered_mbps": 2, "episode_steps": 100}
    print(benchmark("paper", ["threshold-split"], extensions=[SleepingCells()], episodes=20, **light_traffic))

"""`Extension`, the class through which a user changes the model. `hooks.py` calls its methods."""

from hashlib import blake2b
from math import prod
from typing import Any

import numpy as np

from ..config.extension_list import ExtensionBase
from ..kernels import streams
from ..kernels.jit import kernel
from .measurement import Measurement
from .reports import OVERLOADED, TOLERABLE
from .view import NetworkView, episode_keys_of


class Extension(ExtensionBase):
    """A change to the model, in plain NumPy on a whole batch. Give instances as the setting `extensions`.

    Override only the methods that you need. They stand here in the order of a step, and a reset calls
    `reset`, `feedback` and `observe`. Only `reset`, `change_network` and `after_step` may change the
    extension's state, since the others can be called many times in a step. Several extensions apply in their
    order. Each simulator plays its own copies, so your object never changes.

    Attributes:
        extra_features: What `observe` adds to each UE's observation, after its other columns and unscaled. It
            maps a name to `(low, high)`, or to `(low, high, length)` for a feature with a further axis.
        choices: What each UE picks in every step, beside its powers. It maps a name to a number of options.

    Example:
        >>> import gymnasium as gym
        >>> from hetnet_env import Extension
        >>> class HalfPower(Extension):
        ...     def limit_power(self, network, power_w):
        ...         return power_w.clip(max=0.25)
        >>> env = gym.make("hetnet_env:DualConnHetNet-v0", extensions=[HalfPower()])
        >>> _ = env.reset(seed=0)
        >>> *_, info = env.step(env.action_space.high)
        >>> float(info["power_w"].max())
        0.25
    """

    def reset(self, network: NetworkView) -> None:
        """Set the extension's state, as episodes begin.

        Args:
            network: The new networks, which no extension has changed yet.
        """

    def change_network(self, network: NetworkView, choices: dict[str, np.ndarray]) -> dict[str, Any]:
        """Change the networks for this step alone. The ceiling stays that of the unchanged ones.

        Args:
            network: This step's networks, as they would be without this extension. Their powers, queues and
                backhaul states are still those of the step before.
            choices: For each of this extension's `choices`, the option [network, agent] that each UE picked.

        Returns:
            Any of `link_station` and `link_channel` [network, link], `capacity_mbps` [network, station] and
            `extra_loss_db` [network, UE, station]. The links of one UE need different channels.
        """
        return {}

    def limit_power(self, network: NetworkView, power_w: np.ndarray) -> np.ndarray:
        """Change the powers before they are sent.

        Args:
            network: This step's networks.
            power_w: [network, agent, link]. The settings that the actions led to, of silent UEs too.

        Returns:
            Watts [network, agent, link] within each budget, which become the UEs' setting.
        """
        return power_w

    def access_rates(self, network: NetworkView, sinr: np.ndarray, share: np.ndarray) -> np.ndarray:
        """Replace the rate law, the scheduler's shares, or both. `super()` gives the scenario's rate law.

        Args:
            network: This step's networks.
            sinr: [network, link]. Each link's linear SINR over its whole channel. On a share of the channel,
                its SINR is this over the share.
            share: [network, link]. What the stock scheduler gives it of its channel, or 1 without one.

        Returns:
            Mbps [network, link]. A link that sends nothing carries nothing, whatever is returned for it.
        """
        scenario = network.scenario
        sinr = np.divide(sinr, share, out=np.zeros(np.shape(sinr)), where=share > 0)
        if scenario.min_sinr_db is not None:  # The margin is for a link that is exactly at the limit.
            sinr = sinr * (sinr >= 10 ** (scenario.min_sinr_db / 10) * (1 - 1e-12))
        if scenario.max_sinr_db is not None:
            sinr = np.minimum(sinr, 10 ** (scenario.max_sinr_db / 10))
        return (
            scenario.rate_efficiency * share * network.bandwidth_mhz * np.log2(1 + sinr / scenario.sinr_gap)
        )

    def utility(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        """Replace the objective, which the default rewards, tuning, validation and rankings then follow.

        Args:
            network: This step's networks.
            measured: What the step gave. Its `utility` is that so far.

        Returns:
            The utility [network].
        """
        return measured.utility

    def reward(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        """Replace the agents' rewards. The utility stays as it is.

        Args:
            network: This step's networks.
            measured: What the step gave. Its `difference_reward` is the reward so far.

        Returns:
            Rewards [network, agent].
        """
        return measured.difference_reward

    def after_step(self, network: NetworkView, measured: Measurement) -> None:
        """Update the extension's state, once in each step.

        Args:
            network: This step's networks.
            measured: What the step gave.
        """

    def feedback(self, network: NetworkView, measured: Measurement) -> np.ndarray:
        """Replace each link's 2 bits, before any delay or bit errors. `super()` gives the paper's.

        Args:
            network: This step's networks.
            measured: What the step gave.

        Returns:
            Booleans [network, agent, link, 2]. The paper's are "congested" and "overloaded".
        """
        stations = network.link_station[:, : network.n_agents * network.n_links]
        state = np.take_along_axis(network.backhaul_state, stations, axis=1)
        bits = np.stack([state >= TOLERABLE, state == OVERLOADED], axis=-1)
        return bits.reshape(-1, network.n_agents, network.n_links, 2)

    def observe(self, network: NetworkView, measured: Measurement) -> dict[str, Any]:
        """Give each UE more to see. It arrives without delay.

        Args:
            network: This step's networks.
            measured: What the step gave.

        Returns:
            For each name in `extra_features`, an array [network, agent] or [network, agent, length].
        """
        return {}

    def metrics(self, network: NetworkView, measured: Measurement) -> dict[str, Any]:
        """Measure more. The values join `info`, and a benchmark averages each over the episode's steps.

        Args:
            network: This step's networks.
            measured: What the step gave.

        Returns:
            An array [network] for each name. The names must be the same in every step.
        """
        return {}

    def random(self, network: NetworkView, name: str, shape: int | tuple[int, ...] = ()) -> np.ndarray:
        """Draw numbers that follow from each network's seed, so that batching and workers change nothing.

        They are new in each step and episode, and the same however often one step asks. They are independent
        of the simulator's own draws and of other extensions', and so every policy meets the same ones.

        Args:
            network: The networks that the calling method was given.
            name: What they are for, such as "blockage". Each name has its own numbers.
            shape: Their shape in one network.

        Returns:
            An array [network, *shape], uniform between 0 and 1. `scipy.special.ndtri` makes it normal.
        """
        shape = tuple(np.atleast_1d(shape).astype(int).tolist())
        purpose = f"{type(self).__name__} {self._twin_number} {name}".encode()
        stream = int.from_bytes(blake2b(purpose, digest_size=7).digest())
        keys = episode_keys_of(network).copy()
        numbers = np.empty((len(keys), prod(shape)))
        _draw_uniform(keys, stream, network.step, numbers)
        return numbers.reshape(len(keys), *shape)

    def __repr__(self) -> str:
        """Results and runs record this, so it shows the plain values that the extension was made with."""
        values = {name: _as_python(value) for name, value in vars(self).items() if not name.startswith("_")}
        shown = [f"{name}={value!r}" for name, value in values.items() if _is_plain(value)]
        return f"{type(self).__name__}({', '.join(shown)})"

    def _defines(self, method: str) -> bool:
        return method in vars(self) or getattr(type(self), method) is not getattr(Extension, method)


def _as_python(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _is_plain(value: Any) -> bool:
    if isinstance(value, list | tuple):
        return len(value) <= 20 and all(map(_is_plain, value))
    return value is None or isinstance(value, bool | int | float | str)


@kernel
def _draw_uniform(episode_key: np.ndarray, stream: int, step: int, numbers: np.ndarray) -> None:
    for net in range(len(numbers)):
        key = streams.child(streams.child(streams.child(episode_key[net], streams.EXTENSIONS), stream), step)
        for index in range(numbers.shape[1]):
            numbers[net, index] = streams.uniform(key, index)

"""`Observation`, which reads observations by field name."""

from functools import cached_property

import numpy as np

from ..errors import InputError, warn
from ..kernels.vector_math import LOG2_10
from .features import (
    DIFFERENTIAL_DECADES,
    INTERFERENCE_DECADES,
    PATH_LOSS_DECADES,
    QUEUE_DECADES,
    QUEUE_UNIT_MBIT,
    SINR_BITS,
    FeatureLayout,
)


def _power_of_ten(exponent: np.ndarray) -> np.ndarray:
    """This takes under half the time of `10 ** exponent`."""
    return np.exp2(exponent * LOG2_10)


class Observation:
    """Observations in physical units, as a policy is handed them and as `Codec.read` returns them.

    Each field is worked out from `features` when it is first read, and then keeps what is written to it.
    It is [..., agent, link] unless it says otherwise. A policy's fields have a first axis of networks.

    Args:
        features: The raw observations.
        feedback: The feedback mode that they were made under.
        max_power_w: The agents' budgets.
        layout: The names of their columns. It is internal, and `Codec.read` gives it.

    Attributes:
        features: [..., agent, feature]. The observation as the env scaled it.
        max_power_w: [agent]. Each UE's budget.
        n_links: The number of each agent's links.
    """

    def __init__(
        self,
        features: np.ndarray,
        feedback: str,
        max_power_w: np.ndarray,
        layout: FeatureLayout | None = None,
    ) -> None:
        self.features = features
        self.max_power_w = max_power_w.copy()
        self.layout = layout or _stock_layout(feedback, features.shape[-1])
        self._is_made_by_hand = layout is None
        self.n_links = self.layout.n_links
        self._budget_w = max_power_w[:, None]

    def _field(self, name: str) -> np.ndarray:
        return self.features[..., self.layout.columns(name)].astype(np.float64)

    def _extra_field(self, name: str, feedback: str) -> np.ndarray:
        if self.layout.feedback != feedback:
            raise InputError(
                f"{name} is not part of {self.layout.feedback!r} feedback. Use feedback={feedback!r}."
            )
        return self._field("extra")

    @cached_property
    def backhaul_state(self) -> np.ndarray:
        """The station's 2 bits as a number: 0 is free, 1 is tolerable and 2 is overloaded."""
        return (self._field("congested") + self._field("overloaded")).astype(np.int64)

    @cached_property
    def bits(self) -> np.ndarray:
        """[..., agent, link, 2]. The 2 bits themselves, to which an extension may give another meaning."""
        return np.stack([self._field("congested"), self._field("overloaded")], axis=-1) > 0.5

    @cached_property
    def interference_w(self) -> np.ndarray:
        """The effective interference, which is the power that would give an SINR of 1."""
        return _power_of_ten(self._field("interference") * INTERFERENCE_DECADES) * self._budget_w

    @cached_property
    def power_w(self) -> np.ndarray:
        """The power setting, which a silent UE keeps."""
        return self._field("power") * self._budget_w

    @cached_property
    def sinr(self) -> np.ndarray:
        """The SINR, linear and not in dB."""
        return np.exp2(self._field("sinr") * SINR_BITS) - 1

    @cached_property
    def bandwidth_mhz(self) -> np.ndarray:
        """The width of the link's channel, or under a scheduler the part of it that the link would get."""
        return _power_of_ten(self._field("bandwidth"))

    @cached_property
    def active(self) -> np.ndarray:
        """[..., agent]. Whether the UE has traffic."""
        return self._field("active")[..., 0] > 0.5

    @cached_property
    def queue_mbit(self) -> np.ndarray:
        """[..., agent]. The data in the UE's own queue. It raises `InputError` unless there are queues."""
        if not self.layout.has_queue:
            raise InputError('queue_mbit needs a scenario with queues. Set traffic="files", for example.')
        if self._is_made_by_hand:
            warn(
                "an Observation that was made by hand takes its column after the stock ones for queue_mbit, "
                "whatever it holds. Use codec.read, which knows the columns."
            )
        return QUEUE_UNIT_MBIT * (10 ** (self._field("queue")[..., 0] * QUEUE_DECADES) - 1)

    @cached_property
    def differential_mbps(self) -> np.ndarray:
        """The exact rate differential V. It raises `InputError` unless the feedback is `full`."""
        scaled = self._extra_field("differential_mbps", "full")
        return np.sign(scaled) * (10 ** (np.abs(scaled) * DIFFERENTIAL_DECADES) - 1)

    @cached_property
    def path_loss_db(self) -> np.ndarray:
        """The loss to the station, without fading. It raises `InputError` unless feedback is `path_loss`."""
        return self._extra_field("path_loss_db", "path_loss") * 10 * PATH_LOSS_DECADES

    @cached_property
    def extra_features(self) -> dict[str, np.ndarray]:
        """The extensions' features by name, each [..., agent] or [..., agent, length]."""
        features = {}
        for name, _, _, length in self.layout.extra_features:
            values = self.features[..., self.layout.extra_columns(name)].astype(np.float64)
            features[name] = values if length else values[..., 0]
        return features


def _stock_layout(feedback: str, n_features: int) -> FeatureLayout:
    """The layout of an `Observation` that a user's program made from bare features."""
    per_link = FeatureLayout(feedback, 1).n_features - 1
    n_links, left_over = divmod(n_features - 1, per_link)
    return FeatureLayout(feedback, n_links, has_queue=left_over > 0)

"""Where each field lies in a UE's observation, and how it is scaled."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from ..config.settings.task import FEEDBACK_MODES
from ..kernels.jit import inline

# The fields in their order. Each has a column for every link, but ACTIVE has one in all.
# EXTRA is the rate differential under `full` feedback, and the path loss under `path_loss`.
# With queues, one more column follows the others: the UE's own queue.
FIELDS = ("congested", "overloaded", "interference", "power", "sinr", "bandwidth", "active", "extra")
CONGESTED, OVERLOADED, INTERFERENCE, POWER, SINR, BANDWIDTH, ACTIVE, EXTRA = range(len(FIELDS))

# Kernels take the feedback mode as a number.
FULL = FEEDBACK_MODES.index("full")
PATH_LOSS = FEEDBACK_MODES.index("path_loss")
ONE_BIT = FEEDBACK_MODES.index("one_bit")
NO_BITS = FEEDBACK_MODES.index("none")
MODES_WITH_EXTRA = (FULL, PATH_LOSS)

# These scales bring usual values to about 1.
INTERFERENCE_DECADES = 5.0
SINR_BITS = 10.0
DIFFERENTIAL_DECADES = 2.0
PATH_LOSS_DECADES = 10.0
QUEUE_DECADES = 2.0
QUEUE_UNIT_MBIT = 0.01

# Features are clipped to these bounds. The other fields lie between 0 and 1.
INTERFERENCE_BOUND = 3.0
SINR_BOUND = 10.0
EXTRA_BOUND = 10.0
QUEUE_BOUND = 10.0
MIN_BANDWIDTH_LOG10 = -3.0
_BOUNDS = {
    "interference": (-INTERFERENCE_BOUND, INTERFERENCE_BOUND),
    "sinr": (0.0, SINR_BOUND),
    "bandwidth": (MIN_BANDWIDTH_LOG10, 4.0),
    "extra": (-EXTRA_BOUND, EXTRA_BOUND),
    "queue": (0.0, QUEUE_BOUND),
}


def _first_column(field: int, n_links: int) -> int:
    return field * n_links if field <= ACTIVE else (field - 1) * n_links + 1


first_column = inline(_first_column)


@dataclass(frozen=True)
class FeatureLayout:
    """The columns of one UE's observation, under a feedback mode and for a number of links."""

    feedback: str
    n_links: int
    has_queue: bool = False

    # A feature is log10(E / budget) / interference_decades, or log2(1 + SINR) / sinr_bits.
    interference_decades: ClassVar[float] = INTERFERENCE_DECADES
    sinr_bits: ClassVar[float] = SINR_BITS

    @classmethod
    def with_n_features(cls, feedback: str, n_features: int) -> Self:
        per_link = cls(feedback, 1).n_features - 1
        n_links, has_queue = divmod(n_features - 1, per_link)
        return cls(feedback, n_links, bool(has_queue))

    @property
    def fields(self) -> tuple[str, ...]:
        fields = FIELDS if FEEDBACK_MODES.index(self.feedback) in MODES_WITH_EXTRA else FIELDS[:EXTRA]
        return (*fields, "queue") if self.has_queue else fields

    @property
    def n_features(self) -> int:
        return self.columns(self.fields[-1]).stop

    def columns(self, field: str) -> slice:
        """Return the columns of one of `fields`."""
        if field == "queue":
            start = self.columns(self.fields[-2]).stop
            return slice(start, start + 1)
        number = FIELDS.index(field)
        return slice(_first_column(number, self.n_links), _first_column(number + 1, self.n_links))

    def select(self, features: np.ndarray, feedback: str) -> np.ndarray:
        """Return a copy of the columns that a policy with this feedback may see. They include the queue."""
        declared = features[..., : FeatureLayout(feedback, self.n_links).n_features]
        if not self.has_queue:
            return declared.copy()
        return np.concatenate([declared, features[..., self.columns("queue")]], axis=-1)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each feature."""
        low = np.empty(self.n_features, np.float32)
        high = np.empty(self.n_features, np.float32)
        for field in self.fields:
            low[self.columns(field)], high[self.columns(field)] = _BOUNDS.get(field, (0.0, 1.0))
        return low, high

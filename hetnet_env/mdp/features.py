"""Where each field lies in a UE's observation, and how it is scaled."""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from ..config import Scenario
from ..config.extension_list import ExtraFeature
from ..kernels.jit import inline

# The fields in their order. Each has a column for every link, but ACTIVE has one in all.
# EXTRA is the rate differential under `full` feedback, and the path loss under `path_loss`.
# With queues, one more column follows the others: the UE's own queue. The extensions' features come last.
FIELDS = ("congested", "overloaded", "interference", "power", "sinr", "bandwidth", "active", "extra")
CONGESTED, OVERLOADED, INTERFERENCE, POWER, SINR, BANDWIDTH, ACTIVE, EXTRA = range(len(FIELDS))

_MODES_WITH_EXTRA = ("full", "path_loss")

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
    """The named columns of one UE's observation. Whoever hands an observation on hands this on with it."""

    feedback: str
    n_links: int
    has_queue: bool = False
    extra_features: tuple[ExtraFeature, ...] = ()

    # A feature is log10(E / budget) / interference_decades, or log2(1 + SINR) / sinr_bits.
    interference_decades: ClassVar[float] = INTERFERENCE_DECADES
    sinr_bits: ClassVar[float] = SINR_BITS

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        extra_features = scenario.extensions.extra_features
        return cls(scenario.feedback, scenario.n_links, scenario.has_queues, extra_features)

    @cached_property
    def _columns(self) -> dict[str, slice]:
        n_fields = len(FIELDS) if self.feedback in _MODES_WITH_EXTRA else EXTRA
        edges = [_first_column(number, self.n_links) for number in range(n_fields + 1)]
        columns = {FIELDS[number]: slice(edges[number], edges[number + 1]) for number in range(n_fields)}
        if self.has_queue:
            columns["queue"] = slice(edges[-1], edges[-1] + 1)
        return columns

    @cached_property
    def _extra_columns(self) -> dict[str, slice]:
        columns = {}
        first = self.n_stock_features
        for feature in self.extra_features:
            columns[feature.name] = slice(first, first + feature.n_columns)
            first += feature.n_columns
        return columns

    @cached_property
    def n_stock_features(self) -> int:
        """The number of columns before the extensions' own."""
        return max(columns.stop for columns in self._columns.values())

    @cached_property
    def n_features(self) -> int:
        return self.n_stock_features + sum(feature.n_columns for feature in self.extra_features)

    def columns(self, field: str) -> slice:
        """Return the columns of one of `FIELDS`, or of "queue"."""
        return self._columns[field]

    def extra_columns(self, name: str) -> slice:
        """Return the columns of one of `extra_features`."""
        return self._extra_columns[name]

    def select(self, features: np.ndarray, narrower: "FeatureLayout") -> np.ndarray:
        """Return a copy of the columns of a layout that has only some of this one's fields."""
        if narrower == self:
            return features.copy()
        parts = [self.columns(field) for field in narrower._columns]
        parts += [self.extra_columns(feature.name) for feature in narrower.extra_features]
        return features.take([column for part in parts for column in range(part.start, part.stop)], axis=-1)

    def bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """Return the lowest and the highest value of each feature."""
        low = np.empty(self.n_features, np.float32)
        high = np.empty(self.n_features, np.float32)
        for field, columns in self._columns.items():
            low[columns], high[columns] = _BOUNDS.get(field, (0.0, 1.0))
        for feature in self.extra_features:
            columns = self.extra_columns(feature.name)
            low[columns], high[columns] = feature.low, feature.high
        return low, high

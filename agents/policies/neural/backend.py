"""The few array operations that NumPy and torch spell differently, so that one network runs on either."""

from typing import Any

import numpy as np

Array = Any  # This is a NumPy array or a torch tensor, whichever the backend uses.


class Backend:
    """The NumPy backend, on which every policy plays. Training has a subclass for torch."""

    xp: Any = np  # This module provides the functions that both libraries spell alike.

    def array(self, values: Any) -> Array:
        """Convert to this backend's single-precision array."""
        return np.asarray(values, np.float32)

    def to_numpy(self, values: Array) -> np.ndarray:
        return values

    def concatenate(self, *parts: Array) -> Array:
        """Join arrays [..., unit, sample] along their units."""
        return self.xp.concatenate(parts, axis=-2)

    def relu_in_place(self, values: Array) -> Array:
        # NumPy compares with a row of zeros faster than with the number 0.
        return np.maximum(values, np.zeros(values.shape[-1], values.dtype), out=values)

    def tanh_in_place(self, values: Array) -> Array:
        return np.tanh(values, out=values)

    def stop_gradient(self, values: Array) -> Array:
        """Mark values that the backward pass treats as constants, so that autograd agrees with it."""
        return values

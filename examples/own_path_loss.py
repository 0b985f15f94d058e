"""Your own path loss: a dual-slope law, with a wall in front of the picocells."""

import numpy as np

from hetnet_agents import benchmark


def dual_slope(distance_m: np.ndarray, kind: str) -> np.ndarray:
    """Return the loss in dB at each distance from a station of this kind: "macro", "pico" or "relay"."""
    near_db = 38 + 20 * np.log10(distance_m)
    far_db = 18 * np.log10(np.maximum(distance_m / 100, 1))
    return near_db + far_db + (10 if kind == "pico" else 0)


if __name__ == "__main__":
    print(benchmark("congested", ["waterfilling", "learned"], episodes=100, path_loss=dual_slope))

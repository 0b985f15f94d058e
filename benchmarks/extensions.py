"""What an extension costs: the example's battery beside the plain step, on batches of `paper`.

Each round times every case in turn, for whole episodes with their resets and difference rewards.
"""

import runpy
from pathlib import Path

import numpy as np
from steps import batch, steps_per_s

from hetnet_env import Extension

ROUNDS = 7
SIZES = {"256 networks": (256, 21), "ten times the networks": (2560, 21), "ten times the UEs": (256, 210)}
Battery = runpy.run_path(str(Path(__file__).parents[1] / "examples/extensions/battery.py"))["Battery"]


def main() -> None:
    cases = ([], [Extension()], [Battery()])
    episodes = [[batch(*size, extensions=each) for each in cases] for size in SIZES.values()]
    for episode in np.ravel(episodes):
        episode()
    speed = np.array([[list(map(steps_per_s, row)) for row in episodes] for _ in range(ROUNDS)])
    n_networks = np.array([count for count, _ in SIZES.values()])
    overhead_s = n_networks * (1 / speed[..., 2] - 1 / speed[..., 0])  # [round, size], of a batch's step
    print(f"{'Speed over the plain step':<26}{'no methods':>12}{'battery':>10}{'growth of its overhead':>25}")
    for size, name in enumerate(SIZES):
        _, empty, battery = np.median(speed[:, size] / speed[:, size, :1], axis=0)
        growth = np.median(overhead_s[:, size] / overhead_s[:, 0])
        print(f"{name:<26}{empty:>12.2f}{battery:>10.2f}{growth:>25.1f}")


if __name__ == "__main__":
    main()

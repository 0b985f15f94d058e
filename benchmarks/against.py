"""Speed beside another commit's, timed in turn in one run. Each commit runs in a process of its own.

python benchmarks/against.py COMMIT [ROUNDS]

It needs the `train` extra.
"""

import io
import itertools
import multiprocessing
import os
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np

ENV_CASES = ("one env", "batch", "two threads", "moving")
CASES = (*ENV_CASES, "bptt")


def bptt() -> Callable[[], int]:
    """Return a function that makes one update of the `bptt` algorithm, and returns its UE steps."""
    from hetnet_agents.training.bptt_trainer import BpttTrainer
    from hetnet_agents.training.config import build_config
    from hetnet_env import load_scenario

    trainer = BpttTrainer(build_config({"algorithm": "bptt"}), load_scenario(backhaul_scale=(0.08, 1.25)))
    seeds = itertools.count()
    # Earlier commits have this method under a private name.
    update = trainer.update if hasattr(trainer, "update") else trainer._update
    return lambda: update(next(seeds))


def serve(path: str | None, pipe: Connection) -> None:
    """Time each case that the pipe names, with the packages in `path`, or else with the installed ones."""
    if path:
        sys.path.insert(0, path)
    import steps

    episodes = {name: steps.CONTENDERS[name]() for name in ENV_CASES} | {"bptt": bptt()}
    for episode in episodes.values():
        episode()
    pipe.send("ready")
    steps.SECONDS_PER_TURN = 0.25
    for name in iter(pipe.recv, None):
        episodes[name]()
        pipe.send(steps.steps_per_s(episodes[name]))


def main(commit: str, rounds: str = "25") -> None:
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # The workers inherit these.
    command = ["git", "archive", commit, "hetnet_env", "agents"]
    archive = subprocess.check_output(command, cwd=Path(__file__).parents[1])
    with tempfile.TemporaryDirectory() as folder:
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        Path(folder, "agents").rename(Path(folder, "hetnet_agents"))
        pipes = []
        for path in (None, folder):
            ours, theirs = multiprocessing.Pipe()
            multiprocessing.get_context("spawn").Process(
                target=serve, args=(path, theirs), daemon=True
            ).start()
            pipes.append(ours)
        for pipe in pipes:
            pipe.recv()
        speeds = np.zeros((int(rounds), len(CASES), 2))
        for turn, case, side in np.ndindex(speeds.shape):
            side = (side + turn) % 2  # The sides take turns to go first.
            pipes[side].send(CASES[case])
            speeds[turn, case, side] = pipes[side].recv()
        for pipe in pipes:
            pipe.send(None)
    ratios = {f"{name}, over {commit}'s": speeds[:, n, 0] / speeds[:, n, 1] for n, name in enumerate(CASES)}
    ratios["two threads over one"] = speeds[:, 2, 0] / speeds[:, 1, 0]
    ratios[f"two threads over one at {commit}"] = speeds[:, 2, 1] / speeds[:, 1, 1]
    for name, values in ratios.items():
        print(f"{name:<44}{np.median(values):>8.2f} ({values.min():.2f} to {values.max():.2f})")


if __name__ == "__main__":
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])

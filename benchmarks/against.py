"""Speed beside another commit's, timed in turn in one run. Each commit runs in processes of its own.

    python benchmarks/against.py 924e5ef
    python benchmarks/against.py fed63f0 --rows batch

Every figure is this tree's speed over the commit's, so more than 1 is faster. Steps are timed in whole
episodes, resets included. The row `bptt` needs the `train` extra.
"""

import argparse
import io
import itertools
import json
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

import numpy as np
import steps

ROOT = Path(__file__).resolve().parents[1]
SECONDS_PER_TURN = 0.25
FIRST_START = """
import time, gymnasium, hetnet_env
began_s = time.perf_counter()
gymnasium.make("DualConnHetNet-v0").reset(seed=0)
print(time.perf_counter() - began_s)
"""
HETNET = "from hetnet_agents.cli import main; main()"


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


STEP_ROWS = {
    "one-env": steps.CONTENDERS["one env"],
    "batch": steps.CONTENDERS["batch"],
    "urban": partial(steps.batch, 64, 189, scenario="urban"),
    "urban-mobile": partial(steps.batch, 8, 189, scenario="urban-mobile"),
    "urban-mobile-team": partial(steps.batch, 8, 189, scenario="urban-mobile", reward="team"),
    "urban-traffic": partial(steps.batch, 32, 189, scenario="urban-traffic", reward="team"),
    "two-threads": steps.CONTENDERS["two threads"],
    "moving": steps.CONTENDERS["moving"],
    "bptt": bptt,
}
BENCHMARK_ROWS = {"benchmark": "paper", "benchmark-urban": "urban"}
ROWS = ["first-start", *STEP_ROWS, *BENCHMARK_ROWS]
DEFAULT_ROWS = [row for row in ROWS if row not in ("urban-traffic", "two-threads", "moving", "bptt")]


def lay_out(commit: str, folder: Path) -> list[Path]:
    """Return two folders to import the packages from: this tree's, and the commit's."""
    ours = folder / "ours"
    ours.mkdir()
    (ours / "hetnet_env").symlink_to(ROOT / "hetnet_env")
    (ours / "hetnet_agents").symlink_to(ROOT / "agents")
    theirs = folder / "theirs"
    archive = subprocess.check_output(
        ["git", "archive", "--format=zip", commit, "hetnet_env", "agents"], cwd=ROOT
    )
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(theirs)
    (theirs / "agents").rename(theirs / "hetnet_agents")
    return [ours, theirs]


def run_python(side: Path, code: str, *arguments: str, **environment: str) -> str:
    """Run `code` in a fresh process, which imports the packages from its working folder."""
    command = [sys.executable, "-c", code, *arguments]
    done = subprocess.run(command, cwd=side, env=os.environ | environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stderr)
    return done.stdout


def report(row: str, costs: np.ndarray, unit: str) -> None:
    """`costs` is [round, side]. The ratio is the median of the rounds' own ratios."""
    ours, theirs = np.median(costs, axis=0)
    ratios = costs[:, 1] / costs[:, 0]
    spread = f"({ratios.min():.2f} to {ratios.max():.2f})" if len(ratios) > 1 else ""
    print(
        f"{row:<20}{ours:>9.2f} against{theirs:>9.2f} {unit:<10}{np.median(ratios):>6.2f} {spread}",
        flush=True,
    )


def in_turn(measure: Callable[[int], float], rounds: int) -> np.ndarray:
    """Return `measure(side)` as [round, side]. The sides take turns to go first."""
    costs = np.zeros((rounds, 2))
    for turn in range(rounds):
        for side in (turn % 2, 1 - turn % 2):
            costs[turn, side] = measure(side)
    return costs


def time_first_start(sides: list[Path], rounds: int) -> None:
    def seconds(side: int) -> float:
        with tempfile.TemporaryDirectory() as empty_cache:
            return float(run_python(sides[side], FIRST_START, NUMBA_CACHE_DIR=empty_cache))

    report("first-start", in_turn(seconds, rounds), "s")


def time_benchmark(row: str, sides: list[Path], rounds: int) -> None:
    """Time the whole command, and show how far apart the two sides' figures are."""
    command = ["benchmark", "--scenario", BENCHMARK_ROWS[row], "--json"]
    for side in sides:  # This compiles all that the command needs.
        run_python(side, HETNET, *command, "--policy", "centralized", "--policy", "wmmse", "--episodes", "2")
    utility = {}

    def seconds(side: int) -> float:
        began_s = time.perf_counter()
        policies = json.loads(run_python(sides[side], HETNET, *command))["policies"]
        utility[side] = {name: figures["utility"]["mean"] for name, figures in policies.items()}
        return time.perf_counter() - began_s

    report(row, in_turn(seconds, rounds), "s")
    gaps = {name: abs(utility[0][name] - theirs) for name, theirs in utility[1].items()}
    widest = max(gaps, key=gaps.get)
    print(f"  {len(utility[0])} policies against {len(gaps)}.", end=" ")
    print(f"The mean utility differs by {gaps[widest]:.0e} at most, under {widest}.", flush=True)


def serve(side: Path, rows: list[str], pipe: Connection) -> None:
    """Time each row that the pipe names, and answer with the microseconds of a step."""
    sys.path.insert(0, str(side))
    steps.SECONDS_PER_TURN = SECONDS_PER_TURN
    episodes = {row: STEP_ROWS[row]() for row in rows}
    for episode in episodes.values():
        episode()
    pipe.send("ready")
    for row in iter(pipe.recv, None):
        pipe.send(1e6 / steps.steps_per_s(episodes[row]))


def time_steps(rows: list[str], sides: list[Path], rounds: int) -> None:
    pipes = []
    for side in sides:
        ours, theirs = multiprocessing.Pipe()
        multiprocessing.get_context("spawn").Process(
            target=serve, args=(side, rows, theirs), daemon=True
        ).start()
        pipes.append(ours)
    for pipe in pipes:
        pipe.recv()

    def microseconds(row: str, side: int) -> float:
        pipes[side].send(row)
        return pipes[side].recv()

    for row in rows:
        report(row, in_turn(partial(microseconds, row), rounds), "us a step")
    for pipe in pipes:
        pipe.send(None)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("commit")
    parser.add_argument(
        "--rows", nargs="+", choices=ROWS, default=DEFAULT_ROWS, metavar="ROW", help=", ".join(ROWS)
    )
    parser.add_argument("--rounds", type=int, default=15, help="of each row of steps")
    parser.add_argument("--long-rounds", type=int, default=1, help="of the first start and the benchmarks")
    asked = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        sides = lay_out(asked.commit, Path(folder))
        if step_rows := [row for row in asked.rows if row in STEP_ROWS]:
            time_steps(step_rows, sides, asked.rounds)
        if "first-start" in asked.rows:
            time_first_start(sides, asked.long_rounds)
        for row in asked.rows:
            if row in BENCHMARK_ROWS:
                time_benchmark(row, sides, asked.long_rounds)


if __name__ == "__main__":
    main()

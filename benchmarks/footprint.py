"""Start-up time, peak memory and the commands' running times, each in a fresh process. Needs Linux."""

import os
import subprocess
import sys
import tempfile
import time

STEP_A_BATCH = """
import gymnasium as gym, hetnet_env, numpy as np
envs = gym.make_vec("DualConnHetNet-v0", {count}, n_ues={n_ues})
envs.reset(seed=0)
for _ in range({steps}):
    envs.step(np.zeros(envs.action_space.shape, np.float32))
"""
COMMAND = "from hetnet_agents.cli import main; main('{}'.split())"


def measure(code: str, folder: str) -> tuple[float, float]:
    """Seconds and peak resident megabytes, with the compile cache in `folder`."""
    environment = {**os.environ, "NUMBA_CACHE_DIR": folder}
    began = time.perf_counter()
    environment.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    with tempfile.TemporaryFile("w+") as log:
        child = subprocess.Popen(
            [sys.executable, "-c", code], cwd=folder, env=environment, stdout=log, stderr=log
        )
        _, status, usage = os.wait4(child.pid, 0)
        if status:
            log.seek(0)
            sys.exit(log.read())
    return time.perf_counter() - began, usage.ru_maxrss * 1024 / 1e6


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:

        def report(title: str, code: str) -> float:
            seconds, megabytes = measure(code, folder)
            print(f"{title:<76}{seconds:>7.1f} s{megabytes:>7.0f} MB", flush=True)
            return megabytes

        first_step = STEP_A_BATCH.format(count=1, n_ues=30, steps=1)
        report("first start ever, with one step and exit", first_step)
        base_mb = report("later starts", first_step)
        report("1,024 networks of 30 UEs", STEP_A_BATCH.format(count=1024, n_ues=30, steps=60))
        small_mb, large_mb = (
            report(
                f"600,000 UEs in networks of {n:,}",
                STEP_A_BATCH.format(count=600_000 // n, n_ues=n, steps=60),
            )
            for n in (30, 3000)
        )
        print(f"memory per UE at 3,000 UEs over 30: {(large_mb - base_mb) / (small_mb - base_mb):.2f}")
        report("hetnet benchmark, compiling centralized", COMMAND.format("benchmark"))
        for arguments in (
            "benchmark",
            "benchmark --episodes 100000 --policy greedy --policy waterfilling --out out",
            "reproduce",
        ):
            report(f"hetnet {arguments}".removesuffix(" --out out"), COMMAND.format(arguments))


if __name__ == "__main__":
    main()

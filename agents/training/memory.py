"""Refuses a run that the machine could not hold, before anything is allocated."""

import os
import sys
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Simulator

from .algorithms import ALGORITHMS
from .config import RunConfig

_FLOAT_BYTES = 4
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_BYTES = 2**37  # This is used where the system does not say.
_USABLE_SHARE = 0.8
_SB3_BYTES_PER_ROW = 600  # These are Python's objects for each row's info.
_SB3_DEFAULT_LAYERS = [256, 256]
_SB3_DEFAULT_BATCH_SIZE = 256
_COPIES_OF_WEIGHTS = 10  # This counts gradients, the optimiser's moments and a checkpoint's copies.


def check_memory(config: RunConfig, scenario: Scenario, runs_at_once: int = 1) -> None:
    """Refuse a run, or that many side by side, that would need too much memory. Name the option to lower."""
    usable_bytes = _USABLE_SHARE * machine_bytes()
    bytes_by_option = _bytes_by_option(config, scenario, config.n_networks)
    needed_bytes = sum(bytes_by_option.values())
    if needed_bytes > usable_bytes:
        largest = max(bytes_by_option, key=lambda option: bytes_by_option[option])
        raise InputError(
            f"this run would need about {needed_bytes / 2**30:,.1f} GiB of memory, over the limit of "
            f"{usable_bytes / 2**30:,.1f} GiB on this machine. Lower {largest}."
        )
    if runs_at_once > 1:
        needed_bytes = sum(_bytes_by_option(config, scenario, runs_at_once * config.n_networks).values())
        if needed_bytes > usable_bytes:
            raise InputError(f"{runs_at_once} such runs at once would not fit in memory. Lower workers.")


def _bytes_by_option(config: RunConfig, scenario: Scenario, n_networks: int) -> dict[str, int]:
    """Estimate the parts of a run's memory. Each key names the options that would lessen that part."""
    codec = Simulator(scenario).codec
    n_ues = n_networks * codec.n_agents
    algorithm = ALGORITHMS[config.algorithm]
    if algorithm.differentiates:
        # A whole episode is kept for the backward pass.
        vectors_per_step = algorithm.vectors_per_ue + algorithm.vectors_per_link * codec.n_links
        floats_per_step = vectors_per_step * config.hyperparameters["width"] + 100 * codec.n_links
        floats = {
            "n_networks, n_ues, episode_steps or width": n_ues * scenario.episode_steps * floats_per_step
        }
    else:
        ues_per_row = codec.n_agents if config.sharing == "joint" else 1
        floats_per_row = ues_per_row * (codec.n_features + codec.n_links)
        floats = _sb3_floats_by_option(config.hyperparameters, n_ues // ues_per_row, floats_per_row)
    env_bytes = Simulator.memory_bytes(scenario, n_networks) + n_ues * _SB3_BYTES_PER_ROW
    return {"n_networks or n_ues": env_bytes} | {name: _FLOAT_BYTES * count for name, count in floats.items()}


def _sb3_floats_by_option(
    hyperparameters: dict[str, Any], n_rows: int, floats_per_row: int
) -> dict[str, int]:
    """Count the numbers in the buffer, in a batch's activations and in the weights."""
    layers = hyperparameters["net_arch"]
    if layers is None:
        layers = _SB3_DEFAULT_LAYERS
    elif isinstance(layers, dict):
        layers = max(layers.values(), key=sum)

    is_off_policy = "buffer_size" in hyperparameters
    if is_off_policy:
        n_neural_networks = 3
        buffer_rows = max(hyperparameters["buffer_size"], n_rows)
        buffer_option = "buffer_size"
        batch_rows = hyperparameters.get("batch_size", _SB3_DEFAULT_BATCH_SIZE)
        batch_option = "batch_size"
    else:
        n_neural_networks = 2
        buffer_rows = hyperparameters["n_steps"] * n_rows
        buffer_option = "n_steps, n_networks or n_ues"
        batch_rows = min(hyperparameters.get("batch_size", buffer_rows), buffer_rows)
        batch_option = "batch_size" if "batch_size" in hyperparameters else buffer_option

    # A row is held twice: reordered for an update, or as the next observation of another row.
    buffer_floats = 2 * buffer_rows * (floats_per_row + 4)
    activations = max(batch_rows, n_rows) * (floats_per_row + 2 * sum(layers))
    n_weights = sum(inputs * outputs for inputs, outputs in pairwise([floats_per_row, *layers]))
    return {
        buffer_option: buffer_floats,
        f"the widths in net_arch, or {batch_option}": n_neural_networks * activations,
        "the widths in net_arch": n_neural_networks * n_weights * _COPIES_OF_WEIGHTS,
    }


def machine_bytes() -> int:
    """Return the smallest of the machine's memory, its container's limit and this process's limit."""
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)

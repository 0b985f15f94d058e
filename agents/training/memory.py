"""Refuses a run that the machine could not hold, before anything is allocated."""

import os
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario
from hetnet_env.internal import Simulator

from .config import RunConfig

_FLOAT_BYTES = 4
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")
_ASSUMED_BYTES = 2**37  # where the system does not say
_USABLE_SHARE = 0.8
_SB3_BYTES_PER_ROW = 600  # Python's objects for each row's info
_SB3_USUAL_LAYERS, _SB3_USUAL_BATCH = [256, 256], 256


def check_memory(config: RunConfig, scenario: Scenario) -> None:
    codec, given = Simulator(scenario).codec, config.hyperparameters
    n_ues = config.n_networks * codec.n_agents
    parts = {
        "n_networks or n_ues": Simulator.memory_bytes(scenario, config.n_networks)
        + n_ues * _SB3_BYTES_PER_ROW
    }
    if "width" in given:
        # A whole episode is kept for the backward pass: under 5 kB for each UE's step in `bptt` by default.
        widths = (
            15 if config.algorithm == "bptt" else 20 * codec.n_links
        )  # `adaptive` has a row for each link
        floats = n_ues * scenario.episode_steps * (widths * given["width"] + 100 * codec.n_links)
        parts["n_networks, n_ues, episode_steps or width"] = _FLOAT_BYTES * floats
    else:
        ues_in_row = codec.n_agents if config.sharing == "joint" else 1
        row_floats = ues_in_row * (codec.n_features + codec.n_links)
        floats_by_fix = _sb3_floats(given, n_ues // ues_in_row, row_floats)
        parts |= {fix: _FLOAT_BYTES * floats for fix, floats in floats_by_fix.items()}
    needed, usable = sum(parts.values()), _USABLE_SHARE * machine_bytes()
    if needed > usable:
        raise InputError(
            f"this run would need about {needed / 2**30:,.1f} GiB of memory, over the limit of "
            f"{usable / 2**30:,.1f} GiB on this machine. Lower {max(parts, key=parts.__getitem__)}."
        )


def _sb3_floats(given: dict[str, Any], n_rows: int, row_floats: int) -> dict[str, int]:
    """The numbers held at once, by the options that would lessen them."""
    layers = _SB3_USUAL_LAYERS if given["net_arch"] is None else given["net_arch"]
    layers = max(layers.values(), key=sum) if isinstance(layers, dict) else layers
    if "buffer_size" in given:
        held, by = max(given["buffer_size"], n_rows), "buffer_size"
        batch, batch_by, n_nets = given.get("batch_size", _SB3_USUAL_BATCH), "batch_size", 3
    else:
        held, by = given["n_steps"] * n_rows, "n_steps, n_networks or n_ues"
        batch, n_nets = min(given.get("batch_size", held), held), 2
        batch_by = "batch_size" if "batch_size" in given else by
    weights = sum(inputs * outputs for inputs, outputs in zip([row_floats, *layers], layers, strict=False))
    return {
        by: held * 2 * (row_floats + 4),  # twice: reordered for an update, or with the next observation
        f"the widths in net_arch, or {batch_by}": n_nets
        * max(batch, n_rows)
        * (row_floats + 2 * sum(layers)),
        "the widths in net_arch": n_nets * weights * 10,  # with gradients, moments and a checkpoint's copies
    }


def machine_bytes() -> int:
    """The least of the machine's memory, its container's limit and this process's."""
    if sys.platform == "win32":
        return _ASSUMED_BYTES
    import resource

    limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    limits += [resource.getrlimit(kind)[0] for kind in (resource.RLIMIT_AS, resource.RLIMIT_DATA)]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(Path(path).read_text()))
    return min(limit for limit in limits if limit > 0)

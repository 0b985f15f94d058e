"""A GIF of several policies side by side on one network."""

import io
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain

import numpy as np
from PIL import Image

from hetnet_env import InputError, Scenario

from ..policies.binding import play, simulator_for
from ..policies.policy import Policy
from ..support.progress import progress_bar

MAX_PANEL_FRAMES = 5_000  # Pillow holds a whole GIF in memory.
_N_COLORS = 96


def gif_bytes(policies: Mapping[str, Policy], scenario: Scenario, seed: int, frames_per_s: float) -> bytes:
    """Play each policy on the network of `seed`, and return a GIF with a panel for each."""
    n_frames = scenario.episode_steps + 1
    if n_frames * len(policies) > MAX_PANEL_FRAMES:
        raise InputError(f"steps times policies must be under {MAX_PANEL_FRAMES:,} for a GIF. Lower --steps.")
    max_backlog_mbit = _max_backlog_mbit(policies.values(), scenario, seed)
    panels = [_frames(name, policy, scenario, seed, max_backlog_mbit) for name, policy in policies.items()]
    images: list[Image.Image] = []
    with progress_bar("render", n_frames) as show_progress:
        for frames in zip(*panels, strict=True):
            image = Image.fromarray(np.hstack(frames))
            # With one palette throughout, a frame stores only the pixels that changed.
            palette = images[0] if images else image.quantize(_N_COLORS, Image.Quantize.FASTOCTREE)
            images.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
            show_progress(len(images))
    data = io.BytesIO()
    images[0].save(data, "GIF", save_all=True, append_images=images[1:], duration=1000 / frames_per_s, loop=0)
    return data.getvalue()


def _max_backlog_mbit(policies: Iterable[Policy], scenario: Scenario, seed: int) -> float:
    """Play the episodes once without drawing, so that all the panels can show the backlog on one scale."""
    if not scenario.has_queues:
        return 0.0
    backlogs_mbit = []
    for policy in policies:
        simulator = simulator_for(policy, scenario)
        results = play(policy, simulator, simulator.reset(seed))
        backlogs_mbit += [result.score("backlog_mbit").item() for result in results]
    return max(backlogs_mbit)


def _frames(
    name: str, policy: Policy, scenario: Scenario, seed: int, max_backlog_mbit: float
) -> Iterator[np.ndarray]:
    from hetnet_env.internal import Viewer  # It loads matplotlib, which most commands do not need.

    title = f"{name} (privileged)" if policy.privileged else name
    viewer = Viewer(scenario, title, tall=True, max_backlog_mbit=max_backlog_mbit)
    simulator = simulator_for(policy, scenario)
    start = simulator.reset(seed)
    history = []
    for result in chain([start], play(policy, simulator, start)):
        snapshot = simulator.snapshot()
        point = [snapshot.network_rate_mbps, snapshot.mean_power_w]
        if scenario.has_queues:
            point.append(result.score("backlog_mbit").item())
        history.append(point)
        yield viewer.draw(snapshot, np.array(history))

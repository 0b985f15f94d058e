"""A GIF of several policies side by side on one network."""

import io
from collections.abc import Iterator, Sequence

import numpy as np
from PIL import Image

from hetnet_env import InputError, Scenario

from ..support.progress import progress_bar
from .episode import Episode

MAX_PANEL_FRAMES = 5_000  # Pillow holds a whole GIF in memory.
_N_COLORS = 96


def check_gif_size(scenario: Scenario, n_policies: int) -> None:
    if (scenario.episode_steps + 1) * n_policies > MAX_PANEL_FRAMES:
        raise InputError(f"steps times policies must be under {MAX_PANEL_FRAMES:,} for a GIF. Lower --steps.")


def gif_bytes(episodes: Sequence[Episode], scenario: Scenario, frames_per_s: float) -> bytes:
    """Return a GIF with a panel for each episode. All the panels show the backlog on one scale."""
    max_backlog_mbit = max(frame.backlog_mbit for episode in episodes for frame in episode.frames)
    panels = [_draw_panel(episode, scenario, max_backlog_mbit) for episode in episodes]
    images: list[Image.Image] = []
    with progress_bar("render", scenario.episode_steps + 1) as show_progress:
        for pictures in zip(*panels, strict=True):
            image = Image.fromarray(np.hstack(pictures))
            # With one palette throughout, a frame stores only the pixels that changed.
            palette = images[0] if images else image.quantize(_N_COLORS, Image.Quantize.FASTOCTREE)
            images.append(image.quantize(palette=palette, dither=Image.Dither.NONE))
            show_progress(len(images))
    data = io.BytesIO()
    images[0].save(data, "GIF", save_all=True, append_images=images[1:], duration=1000 / frames_per_s, loop=0)
    return data.getvalue()


def _draw_panel(episode: Episode, scenario: Scenario, max_backlog_mbit: float) -> Iterator[np.ndarray]:
    from hetnet_env.internal import Viewer  # It loads matplotlib, which most commands do not need.

    title = episode.title
    if scenario.extensions:
        title += f", under {' and '.join(type(each).__name__ for each in scenario.extensions)}"
    viewer = Viewer(scenario, title, tall=True, max_backlog_mbit=max_backlog_mbit)
    history = []
    for frame in episode.frames:
        snapshot = frame.snapshot
        point = [snapshot.network_rate_mbps, snapshot.mean_power_w]
        if scenario.has_queues:
            point.append(frame.backlog_mbit)
        history.append(point)
        yield viewer.draw(snapshot, np.array(history))

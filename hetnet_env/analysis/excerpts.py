"""Cuts what one episode takes from a user's trace or gains out, as small files that an export refers to."""

import csv
import io
from typing import Any, NamedTuple

import numpy as np

from ..config.scenario import FORMAT_VERSION
from ..datasets.traffic import TrafficTrace
from ..network.propagation.measured import gain_steps
from ..network.topology import ue_order
from ..simulator import Simulator


class Excerpt(NamedTuple):
    ending: str
    data: bytes
    settings: dict[str, Any]  # that read it


def gains_excerpt(start: Simulator) -> Excerpt:
    scenario, dataset, samples = start.scenario, start.scenario.dataset, start.network_state.samples
    assert dataset is not None and dataset.mean_gain is not None
    steps = gain_steps(
        scenario, samples, np.arange(scenario.episode_steps + 1 if dataset.n_gain_steps > 1 else 1)
    )
    places = (samples.network[0], steps.T, samples.ue[0, np.argsort(ue_order(scenario))])
    ratio = 1.0 if dataset.channel_ratio is None else dataset.channel_ratio[places]
    np.savez_compressed(
        data := io.BytesIO(),
        gains=dataset.mean_gain[places][..., None] * ratio,
        format_version=FORMAT_VERSION,
    )
    reading = {"gains_unit": "power", "gains_axes": ["step", "ue", "station", "channel"]}
    return Excerpt("npz", data.getvalue(), reading)


def trace_excerpt(start: Simulator) -> Excerpt:
    """A row for each UE and step. It plays the episode, so `start` is used up."""
    scenario, state, in_tables = start.scenario, start.network_state, np.argsort(ue_order(start.scenario))
    writer = csv.writer(text := io.StringIO())
    writer.writerow(["id", "time_s", "x_m", "y_m", "present", "format_version"])
    for step in range(scenario.episode_steps + 1 if scenario.has_trace else 1):
        if step:
            start.advance()
        present = state.samples.present[0] if scenario.has_trace else np.ones(len(in_tables))
        time_s, ue_m = step * scenario.step_ms / 1000, state.layout.ue_m[0].T.tolist()
        # Numbers for ids, since a spreadsheet would run a name that starts like a formula.
        writer.writerows(
            [place, time_s, *ue_m[ue], int(present[ue]), FORMAT_VERSION] for place, ue in enumerate(in_tables)
        )
    return Excerpt("csv", text.getvalue().encode(), {"ues_unit": "m"})


def traffic_excerpt(trace: TrafficTrace) -> Excerpt:
    """Writes the whole trace, since an episode may start anywhere in it, and its mean rate scales the score.

    Gaps keep its duration, which times would lose. A capture's addresses are left behind.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["gap_s", "size_mbit", *(["ue"] if trace.ue_names else []), "format_version"])
    ue = np.zeros(len(trace.time_s), int) if trace.ue is None else trace.ue
    order = np.argsort(ue, kind="stable")
    ends = np.cumsum(np.bincount(ue, minlength=len(trace.ue_names)))
    for number, rows in enumerate(np.split(order, ends[:-1])):
        # The reader drops a leading space, which keeps a spreadsheet from running a name as a formula.
        name = [f" {trace.ue_names[number]}"] if trace.ue_names else []
        # A first row of size 0 carries the wait until the first arrival.
        gaps_s = np.diff([0.0, *trace.time_s[rows], trace.duration_s])
        sizes_mbit = [0.0, *trace.size_mbit[rows].tolist()]
        writer.writerows(
            [f"{gap_s:.9f}", size_mbit, *name, FORMAT_VERSION]
            for gap_s, size_mbit in zip(gaps_s, sizes_mbit, strict=True)
        )
    return Excerpt("csv", text.getvalue().encode(), {})

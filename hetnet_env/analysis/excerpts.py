"""Cuts what one episode takes from a user's trace or gains out, as small files that an export refers to."""

import csv
import io
from typing import Any, NamedTuple

import numpy as np

from ..config.from_datasets import traffic_follows_start, traffic_ue_names
from ..config.scenario import FORMAT_VERSION
from ..datasets.traffic import rows_of_each_ue
from ..network.propagation.measured import gain_steps
from ..network.topology import ue_order
from ..simulator import Simulator


class Excerpt(NamedTuple):
    extension: str
    data: bytes
    settings: dict[str, Any]  # with which it is read


def gains_excerpt(start: Simulator) -> Excerpt:
    """Write the gains [step, UE, station, channel] that this episode's UEs meet."""
    scenario = start.scenario
    dataset = scenario.dataset
    samples = start.network_state.samples
    assert dataset is not None and dataset.mean_gain is not None
    n_steps = scenario.episode_steps + 1 if dataset.n_gain_steps > 1 else 1
    steps = gain_steps(scenario, samples, np.arange(n_steps))
    places = (samples.network[0], steps.T, samples.ue[0, np.argsort(ue_order(scenario))])
    ratio = 1.0 if dataset.channel_ratio is None else dataset.channel_ratio[places]
    data = io.BytesIO()
    np.savez_compressed(
        data, gains=dataset.mean_gain[places][..., None] * ratio, format_version=FORMAT_VERSION
    )
    reading = {"gains_unit": "power", "gains_axes": ["step", "ue", "station", "channel"]}
    return Excerpt("npz", data.getvalue(), reading)


def trace_excerpt(start: Simulator) -> Excerpt:
    """Write a row for each UE and step. It plays the episode, so `start` is used up."""
    scenario = start.scenario
    state = start.network_state
    in_table_order = np.argsort(ue_order(scenario))
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["id", "time_s", "x_m", "y_m", "present", "format_version"])
    for step in range(scenario.episode_steps + 1 if scenario.has_trace else 1):
        if step:
            start.advance()
        present = state.samples.present[0] if scenario.has_trace else np.ones(len(in_table_order))
        time_s = step * scenario.step_ms / 1000
        ue_m = state.layout.ue_m[0].T.tolist()
        # The ids are numbers, since a spreadsheet would run a name that starts like a formula.
        for place, ue in enumerate(in_table_order):
            writer.writerow([place, time_s, *ue_m[ue], int(present[ue]), FORMAT_VERSION])
    return Excerpt("csv", text.getvalue().encode(), {"ues_unit": "m"})


def traffic_excerpt(start: Simulator) -> Excerpt:
    """Write a looped trace whole, and a named one from this episode's start on.

    Gaps keep its duration, which times would lose. A capture's addresses are left behind.
    """
    scenario = start.scenario
    assert scenario.dataset is not None and scenario.dataset.traffic is not None
    trace = scenario.dataset.traffic
    ue_names = traffic_ue_names(scenario)
    has_chosen_part = traffic_follows_start(scenario)
    start_s = float(start.network_state.samples.start_s[0]) if has_chosen_part else 0.0
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(["gap_s", "size_mbit", *(["ue"] if ue_names else []), "format_version"])
    ue = np.zeros(len(trace.time_s), int) if trace.ue is None else trace.ue
    # A file must hold some data. If all has passed, the last row is put after the episode's end.
    time_s = trace.time_s - start_s
    duration_s = trace.duration_s - start_s
    if time_s[-1] < 0:
        time_s[-1] = duration_s = (scenario.episode_steps + 1) * scenario.step_ms / 1000
    for rows in rows_of_each_ue(ue):
        # The reader drops a leading space, which keeps a spreadsheet from running a name as a formula.
        name = [f" {ue_names[ue[rows[0]]]}"] if ue_names else []
        rows = rows[time_s[rows] >= 0]
        # A first row of size 0 carries the wait until the first arrival.
        gaps_s = np.diff(np.round([0.0, *time_s[rows], duration_s], 9))
        sizes_mbit = [0.0, *trace.size_mbit[rows].tolist()]
        writer.writerows(
            [f"{gap_s:.9f}", size_mbit, *name, FORMAT_VERSION]
            for gap_s, size_mbit in zip(gaps_s, sizes_mbit, strict=True)
        )
    return Excerpt("csv", text.getvalue().encode(), {"trace_start_s": 0.0} if has_chosen_part else {})

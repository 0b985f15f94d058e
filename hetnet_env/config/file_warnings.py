"""Finds where a scenario's settings fit its files badly."""

from collections.abc import Iterator
from math import isclose

import numpy as np

from ..datasets.dataset import Dataset
from ..datasets.traffic import TrafficTrace
from .from_datasets import start_range_s, traffic_follows_start
from .scenario import Scenario
from .site_counts import counts_are_of_rows

_MIN_PLAYED_SHARE = 0.5  # of the rows and of the data of a traffic file


def file_warnings(scenario: Scenario) -> Iterator[str]:
    """Yields a sentence for each problem, the readers' own included."""
    dataset = scenario.dataset
    if dataset is None:
        return
    for source in dataset.sources.values():
        yield from source.warnings
    yield from _count_warnings(scenario, dataset)
    yield from _pace_warnings(scenario, dataset)
    if dataset.has_trace or dataset.n_gain_steps > 1:
        yield from _end_warnings(scenario, dataset)
        yield from _idle_trace_warnings(scenario, dataset)
    if dataset.traffic is not None and scenario.has_named_traffic:
        yield from _unplayed_traffic_warnings(scenario, dataset.traffic)


def _unplayed_traffic_warnings(scenario: Scenario, trace: TrafficTrace) -> Iterator[str]:
    has_chosen_part = traffic_follows_start(scenario)
    earliest_s, latest_s = start_range_s(scenario) if has_chosen_part else (0.0, 0.0)
    end_s = latest_s + scenario.episode_steps * scenario.step_ms / 1000
    is_played = (trace.time_s >= earliest_s) & (trace.time_s <= end_s + 1e-9)
    played_share = min(is_played.mean(), trace.size_mbit[is_played].sum() / trace.size_mbit.sum())
    if not is_played.any():
        problem = "and nothing arrives in that time"
    elif played_share < _MIN_PLAYED_SHARE and not has_chosen_part:
        problem = (
            f"which holds {is_played.sum():,} of its {len(is_played):,} rows and "
            f"{trace.size_mbit[is_played].sum():.3g} of its {trace.size_mbit.sum():.3g} Mbit"
        )
    else:
        return
    yield (
        f"episodes play traffic_file only from {earliest_s:g} to {end_s:g} s, {problem}. Raise "
        f"episode_steps, or choose the part with a trace_start_s within its {trace.duration_s:g} s."
    )


def _count_warnings(scenario: Scenario, dataset: Dataset) -> Iterator[str]:
    sites = dataset.sites
    if sites is None or any(sites.kinds) or scenario.is_explicit or scenario.sites_sample_by == "row":
        return
    if scenario.n_macros and counts_are_of_rows(sites, scenario.given_station_counts):
        yield (
            f"n_macros, n_relays and n_picos were taken to count rows, since sites_file has only "
            f"{sites.site.max() + 1:,} sites. Count the sectors in one place as one site."
        )


def _pace_warnings(scenario: Scenario, dataset: Dataset) -> Iterator[str]:
    for source in dataset.sources.values():
        if source.step_ms is not None and not isclose(source.step_ms, scenario.step_ms, rel_tol=1e-3):
            yield (
                f"{source}: its gains change about every {source.step_ms:g} ms, and each such interval "
                f"became one step of {scenario.step_ms:g} ms. "
                f"Episodes keep the file's pace only with step_ms = {source.step_ms:g}."
            )


def _end_warnings(scenario: Scenario, dataset: Dataset) -> Iterator[str]:
    step_s = scenario.step_ms / 1000
    end_s = start_range_s(scenario)[1] + scenario.episode_steps * step_s
    duration_s = dataset.duration_s(scenario.step_ms)
    if end_s <= duration_s + 1.001 * step_s:
        return
    if dataset.n_gain_steps > 1:
        ending = f"gains_file ends at {duration_s:g} s, and then its last gains hold"
    elif dataset.tracks is not None and not dataset.tracks.stays[-1]:
        ending = f"ues_file ends at {duration_s:g} s, and then UEs are silent"
    else:
        return
    yield f"episodes run to {end_s:g} s, but {ending}. Lower episode_steps, step_ms or trace_start_s."


def _idle_trace_warnings(scenario: Scenario, dataset: Dataset) -> Iterator[str]:
    tracks = dataset.tracks
    if tracks is None:
        return
    earliest_s, latest_s = start_range_s(scenario)
    episode_s = scenario.episode_steps * scenario.step_ms / 1000
    if tracks.first_move_s > (earliest_s + latest_s + episode_s) / 2:
        yield (
            f"nothing in ues_file moves before {tracks.first_move_s:g} s, so UEs stand still for most of "
            f"the time. Set trace_start_s = {tracks.first_move_s:.10g} to start there."
        )
    if dataset.has_trace and not scenario.is_explicit:
        spans = tracks.spans()
        starts_s = np.linspace(earliest_s, latest_s, 9)
        n_present = np.median([len(spans.present(start_s, start_s + episode_s)) for start_s in starts_s])
        if n_present < scenario.n_all_ues / 4:
            yield (
                f"only about {n_present:,.0f} of {scenario.n_all_ues:,} UEs appear in an episode. The rest "
                "are silent. Set n_ues to draw fewer from those present, and trace_start_s to a busier time."
            )

"""What was understood of a scenario's files, and what one of its networks is like."""

from collections import Counter, defaultdict
from typing import Any

import numpy as np

from ..config import Scenario, load_scenario
from ..config.from_datasets import traffic_ue_names
from ..datasets.dataset import Dataset
from ..datasets.gains.reader import NO_PATH_GAIN
from ..datasets.traffic import TrafficTrace
from ..mdp.view import NetworkView
from ..seeds import SPLITS, networks_of_split
from ..simulator import Simulator

_PERCENTILES = (0, 5, 50, 95, 100)
_MAX_UES_LISTED = 10


def _levels_db(view: NetworkView) -> dict[str, np.ndarray]:
    """Returns the first network's losses and SNRs, without fading. A link has its UE's whole budget."""
    gain = view.mean_gain[0]
    ue = view.link_ue[0]
    snr = gain[ue, view.link_station[0]] * view.max_power_w[ue] / view.noise_w[0]
    best = gain.max(axis=1)
    return {
        "loss_db": -10 * np.log10(gain[gain > NO_PATH_GAIN]),
        "best_loss_db": -10 * np.log10(best[best > NO_PATH_GAIN]),
        "link_snr_db": 10 * np.log10(snr[gain[ue, view.link_station[0]] > NO_PATH_GAIN]),
    }


def inspect_scenario(scenario: Scenario, seed: int) -> tuple[dict[str, Any], bytes]:
    """Return what `hetnet inspect` shows of this seed's network: plain data, and a PNG picture.

    It describes the network as the settings give it, before any extension changes it.
    """
    from .pictures.overview import overview_png  # It loads matplotlib, which `import hetnet_env` must not.

    # Queues start empty, so no link would show. The same seed gives the same network with full buffers.
    plain = load_scenario(scenario, traffic="full_buffer", traffic_file=None, reward="team", extensions=())
    simulator = Simulator(plain)
    simulator.reset(seed)
    view = simulator.view()
    return _describe(scenario, view), overview_png(view, simulator.snapshot(), _levels_db(view))


def _describe(scenario: Scenario, view: NetworkView) -> dict[str, Any]:
    """Returns plain data. Each spread is the minimum, the 5th, 50th and 95th percentiles and the maximum."""
    gain = view.mean_gain[0]
    placed = {"stations": view.station_m[0], "ues": view.ue_m[0]}
    for sketched in scenario.sketched:
        del placed[sketched]
    trace = scenario.dataset.traffic if scenario.dataset else None
    return {
        "files": _files(scenario),
        **({"traffic_mbps": trace.rate_mbps} if trace else {}),
        "stations": dict(Counter(view.station_kind.tolist())),
        "ues": len(gain),
        "active_ues": int(view.active[0].sum()),
        "extent_m": {name: [xy.min(axis=0).tolist(), xy.max(axis=0).tolist()] for name, xy in placed.items()},
        "paths": gain.size,
        "paths_without_gain": int((gain <= NO_PATH_GAIN).sum()),
        "ues_without_path": int((gain.max(axis=1) <= NO_PATH_GAIN).sum()),
        **{
            name: np.percentile(values, _PERCENTILES).tolist() if values.size else []
            for name, values in _levels_db(view).items()
        },
    }


def _files(scenario: Scenario) -> dict[str, Any]:
    dataset = scenario.dataset
    if dataset is None:
        return {}
    notes = _notes(scenario, dataset)
    return {
        f"{stem}_file": {
            "path": str(source.path),
            "sha256": dataset.checksums[f"{stem}_sha256"],
            "understood": source.notes + notes[stem],
        }
        for stem, source in dataset.sources.items()
    }


def _notes(scenario: Scenario, dataset: Dataset) -> dict[str, list[str]]:
    """Returns how the scenario uses each file, by the stem of the file's settings."""
    notes: dict[str, list[str]] = defaultdict(list)
    episode_s = scenario.episode_steps * scenario.step_ms / 1000
    episode = f"an episode lasts {episode_s:g} s, in steps of {scenario.step_ms:g} ms"
    if dataset.ue_names:
        ues = f"{len(dataset.ue_names):,} UEs"
        if scenario.n_all_ues < len(dataset.ue_names):
            ues += f", of which each episode draws {scenario.n_all_ues:,}"
        notes["ues" if scenario.ues_file else "gains"].append(ues)
    if dataset.tracks is not None and dataset.has_trace:
        time_s = dataset.tracks.time_s
        speed_m_per_s = dataset.tracks.mean_speed_m_per_s()
        notes["ues"].append(
            f"{len(time_s):,} positions over {time_s.max():,.6g} s, at a mean of {speed_m_per_s:.3g} m/s"
        )
    if scenario.has_trace or dataset.n_gain_steps > 1:
        notes["ues" if scenario.has_trace else "gains"].append(episode)
    if dataset.channel_ratio is not None:
        notes["gains"].append(
            f"the network's channel c has the file's channel c mod {dataset.channel_ratio.shape[4]}"
        )
    if dataset.n_networks > 1:
        parts = ((split, networks_of_split(split, dataset.n_networks)) for split in reversed(SPLITS))
        notes["gains"].append(
            "networks: " + ", ".join(f"{part[0]} to {part[-1]} for {split}" for split, part in parts)
        )
    if dataset.traffic is not None:
        notes["traffic"] += [*_traffic_notes(dataset.traffic, scenario), episode]
    return notes


def _traffic_notes(trace: TrafficTrace, scenario: Scenario) -> list[str]:
    def rate(mbit: float) -> str:
        return f"{mbit / trace.duration_s:,.4g} Mbps" if trace.duration_s else "all at once"

    total_mbit = float(trace.size_mbit.sum())
    total = (
        f"{len(trace.time_s):,} arrivals of {total_mbit:,.4g} Mbit in all, "
        f"over {trace.duration_s:,.4g} s: {rate(total_mbit)}"
    )
    if trace.ue is None:
        return [total, "every UE replays it from a random start, and so offers that rate"]
    ue_mbit = np.bincount(trace.ue, trace.size_mbit, len(trace.ue_names))
    names = [
        in_file if in_file == own else f"{in_file} as {own}"
        for in_file, own in zip(trace.ue_names, traffic_ue_names(scenario), strict=True)
    ]
    by_ue = [f"{name}: {mbit:,.4g} Mbit, {rate(mbit)}" for name, mbit in zip(names, ue_mbit, strict=True)]
    played = f"it is played once, for {len(names):,} of the {scenario.n_all_ues:,} UEs"
    return [total, played, *by_ue[:_MAX_UES_LISTED]]

"""What was understood of a scenario's files, and what one of its networks is like."""

from collections import Counter
from typing import Any

import numpy as np

from ..config import Scenario
from ..datasets.gains.reader import NO_PATH_GAIN
from ..mdp.view import NetworkView
from ..seeds import SPLITS, networks_of_split
from ..simulator import Simulator

_PERCENTILES = (0, 5, 50, 95, 100)


def _levels_db(view: NetworkView) -> dict[str, np.ndarray]:
    """Of the first network, without fading. An SNR is with a UE's whole budget on that link."""
    gain, ue = view.mean_gain[0], view.link_ue[0]
    snr = gain[ue, view.link_station[0]] * view.max_power_w[ue] / view.noise_w[0]
    best = gain.max(axis=1)
    return {
        "loss_db": -10 * np.log10(gain[gain > NO_PATH_GAIN]),
        "best_loss_db": -10 * np.log10(best[best > NO_PATH_GAIN]),
        "link_snr_db": 10 * np.log10(snr[gain[ue, view.link_station[0]] > NO_PATH_GAIN]),
    }


def inspect_scenario(scenario: Scenario, seed: int) -> tuple[dict[str, Any], bytes]:
    """Return what `hetnet inspect` shows of this seed's network: plain data, and a PNG picture."""
    from .pictures.overview import overview_png  # It loads matplotlib, which `import hetnet_env` must not.

    simulator = Simulator(scenario)
    simulator.reset(seed)
    view = simulator.view()
    return _describe(view), overview_png(view, simulator.snapshot(), _levels_db(view))


def _describe(view: NetworkView) -> dict[str, Any]:
    """Plain data. Each spread is its least value, its 5th, 50th and 95th percentiles and its greatest."""
    scenario, gain = view.scenario, view.mean_gain[0]
    placed = {"stations": view.station_m[0], "ues": view.ue_m[0]}
    for sketched in scenario.sketched:
        del placed[sketched]
    return {
        "files": _files(scenario),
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
    if (dataset := scenario.dataset) is None:
        return {}
    more: dict[str, list[str]] = {"sites": [], "ues": [], "gains": []}
    if dataset.ue_names:
        count = len(dataset.ue_names)
        sample = f", of which each episode draws {scenario.n_ues + scenario.n_fixed_ues:,}"
        is_sampled = not scenario.is_explicit and scenario.n_ues + scenario.n_fixed_ues < count
        more["ues" if scenario.ues_file else "gains"].append(f"{count:,} UEs{sample * is_sampled}")
    if dataset.tracks is not None and dataset.has_trace:
        time_s, speed = dataset.tracks.time_s, dataset.tracks.mean_speed_m_per_s()
        more["ues"].append(
            f"{len(time_s):,} positions over {time_s.max():,.6g} s, at a mean of {speed:.3g} m/s"
        )
    if scenario.has_trace or dataset.n_gain_steps > 1:
        lasts = f"an episode lasts {scenario.episode_steps * scenario.step_ms / 1000:g} s"
        more["ues" if scenario.has_trace else "gains"].append(f"{lasts}, in steps of {scenario.step_ms:g} ms")
    if dataset.channel_ratio is not None:
        more["gains"].append(
            f"the network's channel c has the file's channel c mod {dataset.channel_ratio.shape[4]}"
        )
    if dataset.n_networks > 1:
        parts = ((split, networks_of_split(split, dataset.n_networks)) for split in reversed(SPLITS))
        more["gains"].append(
            "networks: " + ", ".join(f"{part[0]} to {part[-1]} for {split}" for split, part in parts)
        )
    return {
        f"{stem}_file": {
            "path": str(source.path),
            "sha256": dataset.checksums[f"{stem}_sha256"],
            "understood": source.notes + more[stem],
        }
        for stem, source in dataset.sources.items()
    }

"""The settings of the paper's experiments. Where it gives none, the choice is ours."""

from typing import Any

import numpy as np

from hetnet_env import Scenario

UE_COUNTS = (7, 14, 21, 28, 35, 49, 70, 98, 140)
BACKHAUL_SCALES = (0.0, 0.05, 0.1, 0.15, 0.2, 0.25, 0.3, 0.4, 0.5, 0.75, 1.0, 1.5, 2.0)
CELL_COUNTS = (1, 3, 5, 8, 11, 15, 19, 24, 29)  # With the macrocell, each makes a near-square grid.
TAUS_MBPS = (0.5, 1.0, 2.0, 3.0, 5.0, 7.5, 10.0, 15.0, 20.0)
BACKOFF_FACTORS = (0.5, 0.7, 0.9, 0.95)
# The UEs are few enough that most networks have a spectral radius under 1, and the backhaul binds.
CONVERGENCE: dict[str, Any] = {"n_ues": 10, "backhaul_scale": 0.2, "episode_steps": 100, "stable_only": True}


def small_cells(base: Scenario, kind: str, count: int) -> dict[str, Any]:
    """Return settings with only one kind of small cell, each with 3 UEs and 50 Mbps of backhaul."""
    settings: dict[str, Any] = {
        "n_picos": count if kind == "pico" else 0,
        "n_relays": count if kind == "relay" else 0,
        "n_ues": 3 * count,
        f"{kind}_backhaul_mbps": 50.0,
    }
    if count > 1:
        diameter_m = 2 * float(np.max(base.cell_radius_m))
        settings["min_separation_m"] = max(diameter_m, base.min_separation_m)
    return settings

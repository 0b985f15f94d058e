"""The networks that an update of a recurrent agent meets. All of them are training networks."""

import warnings
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Scenario, load_scenario


class Task(NamedTuple):
    scenario: Scenario
    n_networks: int
    weight: float  # in the loss
    fairness: float  # the share of the proportional-fair term in the rate term
    must_beat_bdt: bool = False  # on each network, not only on average


def own_lesson(scenario: Scenario, n_networks: int, weight: float = 1.0) -> Task:
    return Task(scenario, n_networks, weight, float(scenario.objective == "proportional_fair"))


_PRESETS = ("pedestrian", "flaky-backhaul", "vehicular", "bursty")
_SIZES, _SCALES, _UES, _WEIGHT = (6, 170), (0.08, 2.2), 260, 0.4


def sizes_and_presets(own: Task, rng: np.random.Generator, updates: int) -> list[Task]:
    """For `bptt`: the run's own scenario, another size of `paper`, and each changing preset in turn."""
    alike = {name: getattr(own.scenario, name) for name in ("n_links", "objective")}
    sized = load_scenario(n_ues=round(_log_uniform(rng, *_SIZES)), backhaul_scale=_SCALES, **alike)
    moving = load_scenario(_PRESETS[updates % len(_PRESETS)], **alike)
    return [own, *(own_lesson(each, round(_UES / each.n_ues), _WEIGHT) for each in (sized, moving))]


_LINK_ODDS = (0.1, 0.72, 0.12, 0.06)
_VARIANTS = 400  # of each family, so that their prices can be kept
_UES_PER_LESSON = 190


def every_task(own: Task, rng: np.random.Generator, updates: int) -> list[Task]:
    """For `adaptive`: the paper's networks, the urban one and one more, all with one number of links."""
    n_links = 1 + int(rng.choice(len(_LINK_ODDS), p=_LINK_ODDS))
    families = (_still_paper, _urban, (_changing, _odd, _changing, _odd, _still_paper)[updates % 5])
    return [
        _variant(family, n_links, int(rng.integers(_VARIANTS if n_links == 2 else _VARIANTS // 4)))
        for family in families
    ]


@cache
def _variant(family: Any, n_links: int, number: int) -> Task:
    rng = np.random.default_rng([n_links, number, *family.__name__.encode()])
    settings, weight, fairness = family(rng)
    if rng.random() < 0.35:
        settings["power_weight"] = _log_uniform(rng, 0.015, 0.6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a drawn setting may be without effect
        scenario = load_scenario(**{**settings, "n_links": n_links, "objective": "sum_rate"})
    # What a good policy gains grows with the price of power and with fairness. This evens the lessons out.
    weight /= (0.4 + 6 * scenario.power_weight) * (1 + 4 * fairness)
    n_networks = int(np.clip(round(_UES_PER_LESSON / scenario.n_ues), 1, 24))
    return Task(scenario, n_networks, weight, fairness, must_beat_bdt=family is _odd and not fairness)


_Drawn = tuple[dict[str, Any], float, float]  # settings, weight and fairness


def _fairness(rng: np.random.Generator, of_fair: float, of_blend: float) -> float:
    return float(
        rng.choice([1.0, _log_uniform(rng, 0.04, 0.5), 0.0], p=[of_fair, of_blend, 1 - of_fair - of_blend])
    )


def _still_paper(rng: np.random.Generator) -> _Drawn:
    settings: dict[str, Any] = {"backhaul_scale": _log_uniform(rng, 0.08, 1.3)}
    if rng.random() < 0.25:
        settings["n_ues"] = round(_log_uniform(rng, 6, 100))
    if rng.random() < 0.15:
        settings |= {"n_fixed_ues": 7, "backhaul_scale": _log_uniform(rng, 0.4, 1.3)}
    return settings, 1.5, _fairness(rng, 0.1, 0.2)


def _urban(rng: np.random.Generator) -> _Drawn:
    settings: dict[str, Any] = {"scenario": "urban-mobile" if rng.random() < 0.2 else "urban"}
    if rng.random() < 0.25:
        settings["backhaul_scale"] = _log_uniform(rng, 0.4, 3)
    return settings, 0.9, _fairness(rng, 0.5, 0.1)


def _changing(rng: np.random.Generator) -> _Drawn:
    settings: dict[str, Any] = {"scenario": str(rng.choice(_PRESETS, p=(0.2, 0.3, 0.1, 0.4)))}
    if rng.random() < 0.4:
        settings["backhaul_scale"] = _log_uniform(rng, 0.15, 1.3)
    return settings, 0.8, _fairness(rng, 0.1, 0.1)


def _odd(rng: np.random.Generator) -> _Drawn:
    """A few UEs with one loss on every path, give or take some shadowing, as hand-made networks often are."""
    spread_db = float(rng.choice([0.0, rng.uniform(0, 25)], p=(0.35, 0.65)))
    settings = {
        "path_loss_exponent": 0,
        "indoor_share": 1,
        "indoor_depth_m": 0,
        "wall_loss_db": rng.uniform(65, 145),
        "macro_shadowing_db": spread_db,
        "small_cell_shadowing_db": spread_db,
        "n_ues": round(_log_uniform(rng, 1, 12)),
        "n_picos": int(rng.integers(1, 4)),
        "n_relays": int(rng.integers(3)),
        "channel_plan": str(rng.choice(["shared", "split", "orthogonal"], p=(0.6, 0.2, 0.2))),
        "bandwidths_mhz": [_log_uniform(rng, 1, 20) for _ in range(2)],
        "backhaul_scale": _log_uniform(rng, 0.04, 2),
        "fading": str(rng.choice(["none", "rayleigh"])),
    }
    return settings, 0.4, _fairness(rng, 0.1, 0.05)


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))

"""The tasks that one update of a gradient learner trains on. All their networks are training networks."""

import warnings
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Scenario, load_scenario

_CHANGING_PRESETS = ("pedestrian", "flaky-backhaul", "vehicular", "bursty")


class Task(NamedTuple):
    """A batch of networks to train on.

    Attributes:
        scenario: What the networks are drawn from.
        n_networks: How many there are.
        weight: The task's weight in the objective.
        fairness: The share of the proportional-fair term in the utility's rate term.
        must_beat_bdt: Whether a network counts for more while the policy is behind BDT on it.
    """

    scenario: Scenario
    n_networks: int
    weight: float
    fairness: float
    must_beat_bdt: bool = False


def task_of(scenario: Scenario, n_networks: int, weight: float = 1.0) -> Task:
    """Return the task of maximising a scenario's own utility."""
    return Task(scenario, n_networks, weight, fairness=float(scenario.objective == "proportional_fair"))


_BPTT_N_UES = (6, 170)
_BPTT_BACKHAUL_SCALES = (0.08, 2.2)
_BPTT_UES_PER_TASK = 260
_BPTT_EXTRA_WEIGHT = 0.4


def bptt_mix(own_task: Task, rng: np.random.Generator, updates: int) -> list[Task]:
    """Return the run's own task, `paper` at another size, and the changing preset whose turn it is."""
    kept: dict[str, Any] = {"n_links": own_task.scenario.n_links, "objective": own_task.scenario.objective}
    n_ues = round(_log_uniform(rng, *_BPTT_N_UES))
    resized = load_scenario(n_ues=n_ues, backhaul_scale=_BPTT_BACKHAUL_SCALES, **kept)
    changing = load_scenario(_CHANGING_PRESETS[updates % len(_CHANGING_PRESETS)], **kept)
    extra_tasks = [
        task_of(scenario, round(_BPTT_UES_PER_TASK / scenario.n_ues), _BPTT_EXTRA_WEIGHT)
        for scenario in (resized, changing)
    ]
    return [own_task, *extra_tasks]


class _Family(NamedTuple):
    """A kind of task in `adaptive`'s mix.

    Attributes:
        seed: With a variant's number, it seeds that variant. The shipped weights were trained with these
            very bytes, and stored runs resume with them, so they must never change.
        draw_settings: Draws a variant's settings.
        weight: The family's weight in the objective.
        fair_chance: The probability that a variant is fully proportional-fair.
        blend_chance: The probability that it is partly so.
        must_beat_bdt: As in `Task`, for the variants that maximise the sum rate.
    """

    seed: bytes
    draw_settings: Callable[[np.random.Generator], dict[str, Any]]
    weight: float
    fair_chance: float
    blend_chance: float
    must_beat_bdt: bool = False


def _static_paper_settings(rng: np.random.Generator) -> dict[str, Any]:
    settings: dict[str, Any] = {"backhaul_scale": _log_uniform(rng, 0.08, 1.3)}
    if rng.random() < 0.25:
        settings["n_ues"] = round(_log_uniform(rng, 6, 100))
    if rng.random() < 0.15:
        settings["n_fixed_ues"] = 7
        settings["backhaul_scale"] = _log_uniform(rng, 0.4, 1.3)
    return settings


def _urban_settings(rng: np.random.Generator) -> dict[str, Any]:
    settings: dict[str, Any] = {"scenario": "urban-mobile" if rng.random() < 0.2 else "urban"}
    if rng.random() < 0.25:
        settings["backhaul_scale"] = _log_uniform(rng, 0.4, 3)
    return settings


def _changing_settings(rng: np.random.Generator) -> dict[str, Any]:
    settings: dict[str, Any] = {"scenario": str(rng.choice(_CHANGING_PRESETS, p=(0.2, 0.3, 0.1, 0.4)))}
    if rng.random() < 0.4:
        settings["backhaul_scale"] = _log_uniform(rng, 0.15, 1.3)
    return settings


def _small_network_settings(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a few UEs with one loss on every path, give or take shadowing, as in many hand-made networks."""
    shadowing_db = float(rng.choice([0.0, rng.uniform(0, 25)], p=(0.35, 0.65)))
    return {
        "path_loss_exponent": 0,
        "indoor_share": 1,
        "indoor_depth_m": 0,
        "wall_loss_db": rng.uniform(65, 145),
        "macro_shadowing_db": shadowing_db,
        "small_cell_shadowing_db": shadowing_db,
        "n_ues": round(_log_uniform(rng, 1, 12)),
        "n_picos": int(rng.integers(1, 4)),
        "n_relays": int(rng.integers(3)),
        "channel_plan": str(rng.choice(["shared", "split", "orthogonal"], p=(0.6, 0.2, 0.2))),
        "bandwidths_mhz": [_log_uniform(rng, 1, 20) for _ in range(2)],
        "backhaul_scale": _log_uniform(rng, 0.04, 2),
        "fading": str(rng.choice(["none", "rayleigh"])),
    }


_STATIC_PAPER = _Family(
    b"_still_paper", _static_paper_settings, weight=1.5, fair_chance=0.1, blend_chance=0.2
)
_URBAN = _Family(b"_urban", _urban_settings, weight=0.9, fair_chance=0.5, blend_chance=0.1)
_CHANGING = _Family(b"_changing", _changing_settings, weight=0.8, fair_chance=0.1, blend_chance=0.1)
_SMALL = _Family(
    b"_odd", _small_network_settings, weight=0.4, fair_chance=0.1, blend_chance=0.05, must_beat_bdt=True
)
_THIRD_FAMILY_IN_TURN = (_CHANGING, _SMALL, _CHANGING, _SMALL, _STATIC_PAPER)

_LINK_COUNT_CHANCES = (0.1, 0.72, 0.12, 0.06)  # These are for 1, 2, 3 and 4 links.
_VARIANTS_PER_FAMILY = 400  # The number is finite so that each variant's price of power is found only once.
_ADAPTIVE_UES_PER_TASK = 190


def adaptive_mix(rng: np.random.Generator, updates: int) -> list[Task]:
    """Return a task of the paper's networks, an urban one and one more, all with the same number of links."""
    n_links = 1 + int(rng.choice(len(_LINK_COUNT_CHANCES), p=_LINK_COUNT_CHANCES))
    n_variants = _VARIANTS_PER_FAMILY if n_links == 2 else _VARIANTS_PER_FAMILY // 4
    families = (_STATIC_PAPER, _URBAN, _THIRD_FAMILY_IN_TURN[updates % len(_THIRD_FAMILY_IN_TURN)])
    return [_variant(family, n_links, int(rng.integers(n_variants))) for family in families]


@cache
def _variant(family: _Family, n_links: int, number: int) -> Task:
    rng = np.random.default_rng([n_links, number, *family.seed])
    settings = family.draw_settings(rng)
    blend = _log_uniform(rng, 0.04, 0.5)
    chances = [family.fair_chance, family.blend_chance, 1 - family.fair_chance - family.blend_chance]
    fairness = float(rng.choice([1.0, blend, 0.0], p=chances))
    if rng.random() < 0.35:
        settings["power_weight"] = _log_uniform(rng, 0.015, 0.6)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # A random setting may be without effect.
        scenario = load_scenario(**{**settings, "n_links": n_links, "objective": "sum_rate"})

    # What a good policy gains grows with the price of power and with fairness. This evens the tasks out.
    weight = family.weight / ((0.4 + 6 * scenario.power_weight) * (1 + 4 * fairness))
    n_networks = int(np.clip(round(_ADAPTIVE_UES_PER_TASK / scenario.n_ues), 1, 24))
    return Task(scenario, n_networks, weight, fairness, must_beat_bdt=family.must_beat_bdt and not fairness)


_QUEUE_LINK_COUNT_CHANCES = (0.04, 0.88, 0.05, 0.03)  # These are for 1, 2, 3 and 4 links.
_QUEUE_UES_PER_TASK = 189


def delay_aware_mix(rng: np.random.Generator) -> list[Task]:
    """Return `urban-traffic` and three variants, all with the same number of links.

    Their traffic is always files. Frames and traces are left out, to show whether the agent generalises.
    """
    n_links = 1 + int(rng.choice(len(_QUEUE_LINK_COUNT_CHANCES), p=_QUEUE_LINK_COUNT_CHANCES))
    draw_last = _other_queue_settings if rng.random() < 0.4 else _urban_traffic_settings
    drawn = [{}, _urban_traffic_settings(rng), _urban_traffic_settings(rng), draw_last(rng)]
    tasks = []
    for settings in drawn:
        if "scenario" not in settings:
            # A UE's links to small cells must differ in channel.
            settings |= {"scenario": "urban-traffic", "small_cell_channels": max(n_links - 1, 1)}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # A random setting may be without effect.
            scenario = load_scenario(**settings, n_links=n_links)
        tasks.append(task_of(scenario, n_networks=max(round(_QUEUE_UES_PER_TASK / scenario.n_ues), 1)))
    return tasks


def _urban_traffic_settings(rng: np.random.Generator) -> dict[str, Any]:
    """Draw a load and a file size, and by chance another size, backhaul or step, or late reports."""
    n_ues = round(_log_uniform(rng, 30, 380)) if rng.random() < 0.4 else 189
    settings: dict[str, Any] = {
        "n_ues": n_ues,
        "offered_mbps": _log_uniform(rng, 150, 900) / n_ues,
        "file_kbytes": _log_uniform(rng, 12, 700),
    }
    if rng.random() < 0.35:
        settings["backhaul_scale"] = _log_uniform(rng, 0.35, 4)
    if rng.random() < 0.3:
        settings["step_ms"] = _log_uniform(rng, 2, 20)
    if rng.random() < 0.25:
        settings["feedback_delay_steps"] = int(rng.integers(5))
        settings["backhaul_delay_steps"] = int(rng.integers(5))
    return settings


def _other_queue_settings(rng: np.random.Generator) -> dict[str, Any]:
    """Give files to `urban`, with its narrow and fading channels, or to the paper's networks."""
    settings: dict[str, Any] = {
        "traffic": "files",
        "file_kbytes": _log_uniform(rng, 20, 500),
        "scheduler": str(rng.choice(["equal_share", "none"])),
    }
    if rng.random() < 0.4:
        return settings | {"scenario": "urban", "offered_mbps": _log_uniform(rng, 0.5, 3)}
    backhaul_scale = _log_uniform(rng, 0.1, 1.3)
    return settings | {
        "scenario": str(rng.choice(["paper", "pedestrian", "flaky-backhaul"], p=(0.6, 0.2, 0.2))),
        "backhaul_scale": backhaul_scale,
        "offered_mbps": _log_uniform(rng, 6, 25) * backhaul_scale**0.6,
    }


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(np.exp(rng.uniform(np.log(low), np.log(high))))

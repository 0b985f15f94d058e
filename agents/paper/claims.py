"""The paper's claims, each with the rule that turns measurements into a verdict.

Each claim has a function that asks the study for its points under a variant's settings. That returns the
function that judges them once the study has run.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ..evaluation.statistics import Interval, mean_interval, ratio_interval, share_interval
from . import setups
from .study import Point, Study

HOLDS = "holds"
PARTLY = "partly"
FAILS = "fails"
NO_DATA = "no data"
VARIANTS: dict[str, dict[str, Any]] = {
    "default": {},
    "split": {"channel_plan": "split"},
    "orthogonal": {"channel_plan": "orthogonal"},
    "low noise": {"noise_dbw_per_hz": -210.0},
}
_RATE = "steady_rate_mbps"
_POWER = "steady_power_w"
_SETTLED = "settled_share"
_SAME_RATE = 0.99  # This share of a rival's rate counts as the same rate.
_FEW_UES = 7
_MANY_UES = 98
_LOW_TAU_MBPS = 1.0
_SOME_CELLS = 8


class Finding(NamedTuple):
    measured: str
    verdict: str


Judge = Callable[[], Finding]


class Claim(NamedTuple):
    text: str
    rule: str
    plan: Callable[[Study, dict[str, Any]], Judge]


class _Measured(NamedTuple):
    """A mean and its 95 % interval, with NaN for what does not exist, so that no test of it passes."""

    mean: float
    low: float
    high: float


def _with_nans(interval: Interval) -> _Measured:
    return _Measured(*np.array(interval, float).tolist())


def _ratio(top: Point, bottom: Point, metric: str) -> _Measured:
    return _with_nans(ratio_interval(top[metric], bottom[metric]))


def _verdict(*passed: bool) -> str:
    if all(passed):
        return HOLDS
    return PARTLY if any(passed) else FAILS


def _power_at_low_backhaul(study: Study, variant: dict[str, Any]) -> Judge:
    scales = [scale for scale in setups.BACKHAUL_SCALES if 0 < scale < 0.3]
    pairs = [
        [study.point(policy, backhaul_scale=scale, **variant) for policy in ("bdt", "waterfilling")]
        for scale in scales
    ]

    def judge() -> Finding:
        power = np.array([_ratio(bdt, waterfilling, _POWER).mean for bdt, waterfilling in pairs])
        rate = np.array([_ratio(bdt, waterfilling, _RATE).mean for bdt, waterfilling in pairs])
        measured = (
            f"{power[0]:.0%} of the power at scale {scales[0]} to {power[-1]:.0%} at {scales[-1]}, mean "
            f"{power.mean():.0%}; at least {rate.min():.0%} of the rate"
        )
        passed = (power <= 0.4) & (rate >= _SAME_RATE)
        return Finding(measured, _verdict(*passed))

    return judge


def _gain_at_few_ues(study: Study, variant: dict[str, Any]) -> Judge:
    bdt = study.point("bdt", n_ues=_FEW_UES, **variant)
    rivals = [study.point(policy, n_ues=_FEW_UES, **variant) for policy in ("waterfilling", "greedy")]

    def judge() -> Finding:
        ratios = {rival.policy: _ratio(bdt, rival, _RATE) for rival in rivals}
        measured = ", ".join(f"{ratio.mean - 1:+z.1%} over {rival}" for rival, ratio in ratios.items())
        return Finding(measured, _verdict(*(ratio.low > 1.01 for ratio in ratios.values())))

    return judge


def _saving_at_many_ues(study: Study, variant: dict[str, Any]) -> Judge:
    bdt = study.point("bdt", n_ues=_MANY_UES, **variant)
    waterfilling = study.point("waterfilling", n_ues=_MANY_UES, **variant)

    def judge() -> Finding:
        power = _ratio(bdt, waterfilling, _POWER)
        rate = _ratio(bdt, waterfilling, _RATE)
        measured = f"{power.mean:.0%} of waterfilling's power at {rate.mean:.0%} of its rate"
        return Finding(measured, _verdict(power.high < 0.9 and rate.low > _SAME_RATE))

    return judge


def _greedy_oscillates(study: Study, variant: dict[str, Any]) -> Judge:
    def judge(share: _Measured) -> Finding:
        return Finding(f"{share.mean:.1%} of networks settle", _verdict(share.mean < 0.05))

    return _judge_settled_shares([study.point("greedy", **setups.CONVERGENCE, **variant)], judge)


def _converges_near_one(study: Study, variant: dict[str, Any]) -> Judge:
    factors = (setups.BACKOFF_FACTORS[0], *setups.BACKOFF_FACTORS[-2:])
    settings = {"tau_mbps": _LOW_TAU_MBPS, **setups.CONVERGENCE, **variant}
    points = [study.point("bdt", backoff_factor=factor, **settings) for factor in factors]

    def judge(far_from_one: _Measured, *near_one: _Measured) -> Finding:
        shares = zip(factors, (far_from_one, *near_one), strict=True)
        measured = "settled: " + ", ".join(f"{share.mean:.0%} at Z = {factor}" for factor, share in shares)
        best = max(near_one)
        if best.mean == 1:
            return Finding(measured, HOLDS)
        return Finding(measured, PARTLY if best.low > far_from_one.high else FAILS)

    return _judge_settled_shares(points, judge)


def _converges_in_bursts(study: Study, variant: dict[str, Any]) -> Judge:
    burst_steps = (10.0, 1000.0)
    settings = {**setups.CONVERGENCE, **variant}
    points = [study.point("bdt", activity=0.5, mean_burst_steps=steps, **settings) for steps in burst_steps]

    def judge(steady: _Measured, *bursty: _Measured) -> Finding:
        shares = zip(burst_steps, bursty, strict=True)
        listed = ", ".join(f"{share.mean:.0%} in bursts of {steps:,.0f} steps" for steps, share in shares)
        measured = f"settled: {listed}, {steady.mean:.0%} under steady traffic"
        return Finding(measured, _verdict(*(share.mean >= 0.9 * steady.mean > 0 for share in bursty)))

    return _judge_settled_shares([study.point("bdt", **settings), *points], judge)


def _judge_settled_shares(points: list[Point], judge_shares: Callable[..., Finding]) -> Judge:
    """Return a judge that gives `judge_shares` the share of each point's networks that settled."""

    def judge() -> Finding:
        if any(len(point[_SETTLED]) == 0 for point in points):
            return Finding("no network had a spectral radius under 1", NO_DATA)
        return judge_shares(*(_with_nans(share_interval(point[_SETTLED])) for point in points))

    return judge


def _cell_trend(study: Study, variant: dict[str, Any], *, kind: str, claimed_to_fall: bool) -> Judge:
    many_cells = setups.CELL_COUNTS[-1]
    with_some = study.point("bdt", **setups.small_cells(study.base, kind, _SOME_CELLS), **variant)
    with_many = study.point("bdt", **setups.small_cells(study.base, kind, many_cells), **variant)

    def judge() -> Finding:
        some = with_some["steady_rate_bps_per_hz"]
        many = with_many["steady_rate_bps_per_hz"]
        falls = _with_nans(mean_interval(0.95 * some - many)).low > 0
        measured = f"{some.mean():.2f} bit/s/Hz with {_SOME_CELLS}, {many.mean():.2f} with {many_cells}"
        return Finding(measured, _verdict(falls == claimed_to_fall))

    return judge


_WHAT_A_FALL_IS = (
    f"A fall is one of over 5 % from {_SOME_CELLS} cells to {setups.CELL_COUNTS[-1]}, with 95 % confidence."
)
CLAIMS = (
    Claim(
        "Under backhaul scale 0.3, BDT needs 40 % of waterfilling's power for the same rate",
        "At most 40 % of the power and at least 99 % of the rate: at every scale (holds) or some (partly).",
        _power_at_low_backhaul,
    ),
    Claim(
        "BDT gains rate with few UEs",
        f"At {_FEW_UES} UEs, over 1 % more, with 95 % confidence, than both rivals (holds) or one (partly).",
        _gain_at_few_ues,
    ),
    Claim(
        "BDT saves power with many UEs",
        f"At {_MANY_UES} UEs, under 90 % of waterfilling's power and over 99 % of its rate, "
        "with 95 % confidence.",
        _saving_at_many_ues,
    ),
    Claim("Greedy oscillates", "Under 5 % of figure 3's networks settle.", _greedy_oscillates),
    Claim(
        "BDT always converges at low tau if Z is near 1",
        f"At tau = {_LOW_TAU_MBPS:g} Mbps, all of figure 3's networks settle (holds), or clearly more "
        "than at Z = 0.5 (partly).",
        _converges_near_one,
    ),
    Claim(
        "BDT converges under bursty traffic",
        "At activity 0.5, 90 % as many settle as under steady traffic: at both burst lengths (holds) "
        "or one (partly).",
        _converges_in_bursts,
    ),
    Claim(
        "Rate per hertz falls with many picocells",
        _WHAT_A_FALL_IS,
        partial(_cell_trend, kind="pico", claimed_to_fall=True),
    ),
    Claim(
        "Rate per hertz does not fall with many relays",
        _WHAT_A_FALL_IS,
        partial(_cell_trend, kind="relay", claimed_to_fall=False),
    ),
)

"""Estimates over networks and training seeds, with 95 % confidence intervals."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincinv, ndtri, stdtrit

from .limits import Limits

NETWORKS = "networks"
_Z = float(ndtri(0.975))
_SINGLE_PRECISION = 1e-6  # Actions are in single precision, so even a fixed power varies by up to this share.

# Each network scores 0 or 1 in these metrics.
BINARY_METRICS = ("settled_share", "overloaded_share")
# Rare networks that need almost no power carry this mean, and a sample cannot show those that it missed.
METRICS_WITHOUT_INTERVAL = ("steady_bits_per_joule",)


class Interval(NamedTuple):
    """A mean and its bounds. One episode gives no bounds, and a ratio without a denominator no mean."""

    mean: float | None
    low: float | None = None
    high: float | None = None

    def within(self, limits: Limits) -> "Interval":
        """Cut off what is impossible. The mean stays inside, even if rounding has put it past a limit."""
        if self.mean is None or self.low is None or self.high is None:
            return self
        low = max(self.low, min(limits.low, self.mean))
        high = min(self.high, max(limits.high, self.mean))
        return Interval(self.mean, low, high)


@dataclass(frozen=True)
class Estimate:
    """A figure, with the influence values from which its interval follows.

    A source of randomness is a sample of networks, or a policy's training seeds. A draw's influence is how
    far it moves the figure, to first order; for a mean it is the draw's deviation from that mean. Arithmetic
    pairs the draws of a source that both sides share, and takes different sources as independent.
    """

    value: float
    influences: dict[str, np.ndarray]  # Each source has a value for each of its draws.

    def __add__(self, other: "Estimate") -> "Estimate":
        influences = dict(self.influences)
        for source, values in other.influences.items():
            influences[source] = values + influences.get(source, 0.0)
        return Estimate(self.value + other.value, influences)

    def __mul__(self, factor: float) -> "Estimate":
        influences = {source: values * factor for source, values in self.influences.items()}
        return Estimate(self.value * factor, influences)

    def __sub__(self, other: "Estimate") -> "Estimate":
        return self + other * -1.0

    def divided_by(self, denominator: "Estimate", min_denominator: float = 1e-9) -> "Estimate":
        """Return the ratio, by the delta method. It is NaN if the denominator is too small, or NaN."""
        if not denominator.value >= min_denominator:
            return Estimate(np.nan, {})
        ratio = self.value / denominator.value
        linearized = (self - denominator * ratio) * (1 / denominator.value)
        return Estimate(ratio, linearized.influences)

    def margin(self, without: str | None = None) -> float:
        """Add each source's Student's t margin in squares. Unlike Welch's, this covers with 2 seeds."""
        variance = 0.0
        for source, values in self.influences.items():
            if source != without:
                variance += stdtrit(len(values) - 1, 0.975) ** 2 * np.var(values, ddof=1) / len(values)
        return float(np.sqrt(variance))

    @property
    def has_bounds(self) -> bool:
        return min(map(len, self.influences.values()), default=0) > 1

    def interval(self, extra_below: float = 0.0, extra_above: float = 0.0) -> Interval:
        if np.isnan(self.value):
            return Interval(None)
        if not self.has_bounds:
            return Interval(self.value)
        below, above = np.hypot(self.margin(), (extra_below, extra_above)).tolist()
        return Interval(self.value, self.value - below, self.value + above)


def estimate(values: np.ndarray, policy: str = "", networks: str | None = NETWORKS) -> Estimate:
    """Return the mean of [network] or [run, network].

    `networks` names the sample, or is None if the networks are copies of one. A network whose value is NaN
    had nothing to measure, under any policy, and is left out.
    """
    table = np.atleast_2d(values)
    is_missing = np.isnan(table).any(axis=0)
    if is_missing.all():
        return Estimate(np.nan, {})
    if is_missing.any():
        table = table[:, ~is_missing]
    mean = float(table.mean())
    influences = {}
    if networks is not None:
        influences[networks] = table.mean(axis=0) - mean
    if len(table) > 1:
        influences[runs_of(policy)] = table.mean(axis=1) - mean
    return Estimate(mean, influences)


def runs_of(policy: str) -> str:
    """Return the name of a policy's training seeds as a source of randomness."""
    return f"runs of {policy}"


def mean_of(estimates: Sequence[Estimate]) -> Estimate:
    return sum(estimates[1:], start=estimates[0]) * (1 / len(estimates))


def all_equal(values: np.ndarray) -> bool:
    """Whether the values are equal along the last axis, to within rounding."""
    return bool(np.allclose(values, values[..., :1], rtol=1e-12, atol=0, equal_nan=True))


def mean_interval(values: np.ndarray) -> Interval:
    return estimate(values).interval()


def ratio_interval(numerators: np.ndarray, denominators: np.ndarray) -> Interval:
    """Return the ratio of the means of paired samples."""
    return estimate(numerators).divided_by(estimate(denominators)).interval()


def share_interval(outcomes: np.ndarray) -> Interval:
    """Return the share of ones among zeros and ones. Wilson's interval keeps a width when all agree."""
    if not outcomes.size:
        return Interval(None)
    share = estimate(outcomes)
    bounds_over_networks = wilson_bounds(share.value, outcomes.shape[-1])
    return combine_bounds(share.value, bounds_over_networks, _bounds_over_runs(share))


def wilson_bounds(share: float, n: int) -> tuple[float, float]:
    weight = _Z**2 / n
    centre = (share + weight / 2) / (1 + weight)
    half_width = (weight * share * (1 - share) + weight**2 / 4) ** 0.5 / (1 + weight)
    low = centre - half_width
    high = centre + half_width
    # Wilson's is too narrow at one to three events. There Poisson's bound serves (Brown and others, 2001).
    successes = share * n
    failures = (1 - share) * n
    if 0 < successes < 3.5:
        low = min(low, gammaincinv(successes, 0.05) / n)
    if 0 < failures < 3.5:
        high = max(high, 1 - gammaincinv(failures, 0.05) / n)
    return low, high


def share_difference_interval(difference: Estimate) -> Interval:
    """Return the difference of paired zeros and ones.

    The interval adds one network that was won and one that was lost (Bonett and Price, 2012).
    """
    if NETWORKS not in difference.influences or not difference.has_bounds:
        return difference.interval()
    padded = np.append(difference.value + difference.influences[NETWORKS], (-1.0, 1.0))
    half_width = _Z * padded.std() / np.sqrt(len(padded))
    bounds_over_networks = (padded.mean() - half_width, padded.mean() + half_width)
    return combine_bounds(difference.value, bounds_over_networks, _bounds_over_runs(difference), minimum=-1.0)


def _bounds_over_runs(share: Estimate) -> tuple[float, float]:
    margin = share.margin(without=NETWORKS)
    return share.value - margin, share.value + margin


def combine_bounds(share: float, *bounds: tuple[float, float], minimum: float = 0.0) -> Interval:
    """Join the bounds that independent sources of randomness give a share, by adding each side in squares."""
    below, above = np.linalg.norm(np.subtract(bounds, share), axis=0).tolist()
    return Interval(share, max(share - below, minimum), min(share + above, 1.0))


def quantile_interval(values: np.ndarray, share: float, networks: str | None = NETWORKS) -> Interval:
    """Return a quantile of all UEs in [network, UE] or [run, network, UE], leaving out NaN.

    The interval is Woodruff's. UEs of one network are not independent, so the margin is that of the
    networks' shares of UEs below the quantile.
    """
    is_present = ~np.isnan(values)
    if not is_present.any():
        return Interval(None)
    pooled = values[is_present]
    quantile = float(np.quantile(pooled, share))
    n_below = estimate((values <= quantile).sum(axis=-1), networks=networks)
    n_present = estimate(is_present.sum(axis=-1), networks=networks)
    share_below = n_below.divided_by(n_present)
    if not share_below.has_bounds:
        return Interval(quantile)
    # A few networks can agree by chance, so the margin is at least that of independent UEs.
    margin = max(share_below.margin(), _Z * (share * (1 - share) / len(pooled)) ** 0.5)
    if margin >= share:  # There are too few UEs to tell how low it may lie, but no rate is negative.
        return Interval(quantile, 0.0, float(np.quantile(pooled, min(share + margin, 1.0))))
    return Interval(quantile, *np.quantile(pooled, [share - margin, share + margin]).tolist())


def metric_interval(metric: str, values: np.ndarray, networks: str | None = NETWORKS) -> Interval:
    """Return the mean of a metric [network] or [run, network], with the interval that suits it."""
    if metric in METRICS_WITHOUT_INTERVAL:
        return Interval(estimate(values).value)
    if metric in BINARY_METRICS and networks is not None:
        return share_interval(values)
    mean = estimate(values, networks=networks)
    extra_margin = _margin_for_rare_networks(mean)
    if not extra_margin:
        return mean.interval()
    # The rare networks lie to one side of the limit at which the others sit, and so would an unseen one.
    if np.median(mean.influences[NETWORKS]) > 0:
        return mean.interval(extra_below=extra_margin)
    return mean.interval(extra_above=extra_margin)


def difference_interval(metric: str, own: Estimate, rival: Estimate) -> Interval:
    """Return the paired difference between two policies' means, with the interval that suits the metric."""
    difference = own - rival
    if metric in METRICS_WITHOUT_INTERVAL:
        return Interval(difference.value)
    if metric in BINARY_METRICS:
        return share_difference_interval(difference)
    extra_margin = _margin_for_rare_networks(difference, own, rival)
    return difference.interval(extra_margin, extra_margin)


def _margin_for_rare_networks(figure: Estimate, *sides: Estimate) -> float:
    """Return a further margin for a mean, or for a difference between `sides`.

    Where most networks sit at a limit, such as full backhaul, and a handful make all the spread, the sample
    may have missed those that matter. This allows for one more network, as far off as the mean is large.
    A figure that is the same on every network, such as a fixed power, gets none.
    """
    if NETWORKS not in figure.influences:
        return 0.0
    size = max(abs(each.value) for each in (figure, *sides))
    rounding = 1e-9 * size
    influences = figure.influences[NETWORKS]
    if not np.ptp(influences) > _SINGLE_PRECISION * size:
        return 0.0

    samples = [each.influences[NETWORKS] for each in (figure, *sides) if NETWORKS in each.influences]
    is_at_limit = any(np.mean(np.abs(each - np.median(each)) <= rounding) > 0.5 for each in samples)
    squares = (influences / np.ptp(influences)) ** 2
    n_spreading = squares.sum() ** 2 / np.sum(squares**2)  # This many networks, in effect, make the spread.
    if is_at_limit and n_spreading < min(10, len(influences) / 6):
        return _Z * size / len(influences)
    return 0.0

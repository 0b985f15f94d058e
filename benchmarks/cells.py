"""How the generated tables write a policy's name and a figure with its interval."""

from collections.abc import Mapping
from typing import Any

from hetnet_agents.reports.labels import marks


def policy_name(name: str, details: dict[str, Any]) -> str:
    return f"`{name}`" + marks(details).replace("*", r"\*")


def with_margin(interval: Mapping[str, Any], decimals: int, scale: float = 1.0, sign: str = "") -> str:
    """Write `{mean, low, high}` as the mean and half the interval's width. A `sign` of "+" shows the sign."""
    if interval["mean"] is None:
        return "n/a"
    mean = f"{scale * interval['mean']:{sign}z.{decimals}f}"
    if interval["low"] == interval["high"]:  # It has no interval, or is exact by definition.
        return mean
    return f"{mean} ± {scale * (interval['high'] - interval['low']) / 2:.{decimals}f}"

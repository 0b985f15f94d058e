"""How the generated tables write a policy's name and a figure with its interval."""

from collections.abc import Mapping
from typing import Any

from hetnet_agents.reports.labels import marks


def policy_name(name: str, details: dict[str, Any]) -> str:
    return f"`{name}`" + marks(details).replace("*", r"\*")


def with_margin(interval: Mapping[str, Any], decimals: int, scale: float = 1.0, sign: str = "") -> str:
    """Write `{mean, low, high}` as the mean and its margin, or its ends if lopsided.

    A `sign` of "+" shows the sign.
    """
    if interval["mean"] is None:
        return "n/a"
    mean = f"{scale * interval['mean']:{sign}z.{decimals}f}"
    if interval["low"] == interval["high"]:  # It has no interval, or is exact by definition.
        return mean
    low = scale * interval["low"]
    high = scale * interval["high"]
    margin = f"{(high - low) / 2:.{decimals}f}"
    # The stored ends are rounded, so the two sides count as equal if they are so at the precision shown.
    if abs(low + high - 2 * scale * interval["mean"]) < 10**-decimals:
        return f"{mean} ± {margin}"
    return f"{mean} ({low:z.{decimals}f} to {high:z.{decimals}f})"

"""What the scripts of this folder print."""

import sys
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any

import numpy as np
from both_simulators import Outcome

from hetnet_agents.evaluation.statistics import Estimate, Interval, estimate
from hetnet_agents.reports.markup import markdown_table
from hetnet_env import InputError

Outcomes = Mapping[str, Sequence[Outcome]]  # for each policy, an episode of each network


def run(main: Callable[[], None]) -> None:
    """Run a script. Bad input and a missing ns-3 get a message, and no traceback."""
    try:
        main()
    except InputError as error:
        sys.exit(f"Error: {error}")


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    print(title, markdown_table(headings, rows), sep="\n\n", end="\n\n")


def with_margin(interval: Interval, decimals: int, scale: float = 1) -> str:
    """Write a mean, and half the width of its 95 % interval if it has one."""
    mean, low, high = interval
    if mean is None:
        return "n/a"
    margin = "" if low == high else f" ± {scale * (high - low) / 2:.{decimals}f}"
    return f"{scale * mean:z.{decimals}f}{margin}"


def percent(interval: Interval) -> str:
    return f"{with_margin(interval, 0, scale=100)} %"


def delay_ms(episodes: Sequence[Outcome]) -> Estimate:
    """Return the mean over networks of their mean file delays. A network without files is left out."""
    return estimate(np.array([each.delay_ms.mean() if each.delay_ms.size else np.nan for each in episodes]))


def energy_j(episodes: Sequence[Outcome]) -> Estimate:
    return estimate(np.array([each.energy_j for each in episodes]))


def print_policies(by_simulator: Mapping[str, Outcomes]) -> None:
    """Compare each policy with BDT in each simulator."""
    rows = []
    for simulator, outcomes in by_simulator.items():
        for policy, episodes in outcomes.items():
            ratios = [metric(episodes).divided_by(metric(outcomes["bdt"])) for metric in (delay_ms, energy_j)]
            cells = [with_margin(ratio.interval(), 2) for ratio in ratios]
            rows.append([simulator, f"`{policy}`", with_margin(delay_ms(episodes).interval(), 0), *cells])
    headings = ["Simulator", "Policy", "File delay (ms)", "Delay over BDT's", "Energy over BDT's"]
    print_table("Means over the networks, with 95 % intervals", headings, rows)

"""Fits our rate law to ns-3's file delays at fixed powers, and prints its errors on other networks.

python benchmarks/ns3/fit_rate_law.py          the errors of the law in examples/ns3-lte.toml
python benchmarks/ns3/fit_rate_law.py --fit    searches for the law again, which takes two minutes

It reads ns-3's results from stored/, and needs ns-3 only for those that are missing there.
"""

import argparse
from functools import partial
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from both_simulators import FITTED, ONE_SITE, in_ns3, in_our_simulator
from printing import percent, print_table, run
from scipy.optimize import minimize
from stored_runs import StoredRuns

from hetnet_agents.evaluation.statistics import mean_interval
from hetnet_env import Scenario, load_scenario
from hetnet_env.internal import first_seed

_ONE_LINK = {
    "n_sites": 1,
    "n_picos": 0,
    "n_relays": 0,
    "n_ues": 12,
    "n_links": 1,
    "indoor_share": 0.0,
    "macro_bandwidth_mhz": 10.0,
}
# Each kind of network has its changes to `urban-traffic`, and its light, medium and heavy load in Mbps.
KINDS = {"two links": (ONE_SITE, (1.0, 3.0, 5.0)), "one link": (_ONE_LINK, (0.5, 1.5, 2.5))}
POWERS_DBM = (23.0, 18.0, 13.0)
_NETWORKS_FOR_EACH_LOAD = {"training": 4, "benchmark": 6}
_POLICY = "equal-split"
_SEARCH_RANGES = {
    "sinr_gap_db": (0.0, 14.0),
    "rate_efficiency": (0.3, 1.0),
    "min_sinr_db": (-10.0, 10.0),
    "max_sinr_db": (15.0, 35.0),
}


class Case(NamedTuple):
    """A few networks at one load and power. Each load has networks of its own."""

    kind: str
    offered_mbps: float
    power_dbm: float
    seeds: range

    def scenario(self, **law: Any) -> Scenario:
        settings, _ = KINDS[self.kind]
        return load_scenario(
            "urban-traffic", **settings, offered_mbps=self.offered_mbps, max_power_dbm=self.power_dbm, **law
        )

    def ns3_delays_ms(self, runs: StoredRuns, uses_sounding: bool = False) -> np.ndarray:
        """Return each network's mean file delay."""
        name = (
            f"{self.kind}, {self.offered_mbps:g} Mbps, {self.power_dbm:g} dBm" + ", sounding" * uses_sounding
        )
        play = partial(in_ns3, _POLICY, self.scenario(), uses_sounding=uses_sounding)
        outcomes = [runs.outcome(f"{name}, seed {seed}", partial(play, seed)) for seed in self.seeds]
        return np.array([outcome.delay_ms.mean() for outcome in outcomes])

    def our_delays_ms(self, **law: Any) -> np.ndarray:
        outcomes = in_our_simulator(_POLICY, self.scenario(**law), self.seeds)
        return np.array([outcome.delay_ms.mean() for outcome in outcomes])


def cases_of(split: str) -> list[Case]:
    count = _NETWORKS_FOR_EACH_LOAD[split]
    cases = []
    for kind, (_, loads_mbps) in KINDS.items():
        for (number, offered_mbps), power_dbm in product(enumerate(loads_mbps), POWERS_DBM):
            first = first_seed(split, number * count)
            cases.append(Case(kind, offered_mbps, power_dbm, range(first, first + count)))
    return cases


def law_of(scenario: Scenario) -> dict[str, float]:
    return {name: getattr(scenario, name) for name in _SEARCH_RANGES}


def errors(cases: list[Case], runs: StoredRuns, law: dict[str, float]) -> np.ndarray:
    """Return our mean file delay over ns-3's, less 1, as [case, network]."""
    return np.array([case.our_delays_ms(**law) / case.ns3_delays_ms(runs) - 1 for case in cases])


def fit(runs: StoredRuns) -> dict[str, float]:
    """Return the law with the least mean error on the training networks."""
    cases = cases_of("training")
    lowest, highest = np.transpose(list(_SEARCH_RANGES.values()))

    def law_at(point: np.ndarray) -> dict[str, float]:
        return dict(zip(_SEARCH_RANGES, (lowest + point * (highest - lowest)).round(2).tolist(), strict=True))

    centre = np.full(len(lowest), 0.5)
    found = minimize(
        lambda point: np.abs(errors(cases, runs, law_at(point))).mean(),
        centre,
        method="Nelder-Mead",
        bounds=[(0, 1)] * len(centre),
        options={
            "initial_simplex": [centre, *(centre + np.eye(len(centre)) / 4)],
            "xatol": 0.02,
            "fatol": 0.001,
        },
    )
    return law_at(found.x)


def print_errors(runs: StoredRuns, law: dict[str, float]) -> None:
    cases = cases_of("benchmark")
    ns3_ms = np.array([case.ns3_delays_ms(runs) for case in cases])
    laws = {"Urban law": {}, "Fitted law": law}
    our_ms = {name: np.array([case.our_delays_ms(**each) for case in cases]) for name, each in laws.items()}
    rows = []
    for number, case in enumerate(cases):
        delays_ms = [ns3_ms[number], *(each[number] for each in our_ms.values())]
        _, (_, medium_mbps, _) = KINDS[case.kind]
        has_sounding = (case.offered_mbps, case.power_dbm) == (medium_mbps, max(POWERS_DBM))
        sounding = f"{case.ns3_delays_ms(runs, uses_sounding=True).mean():.0f}" if has_sounding else ""
        means = [f"{each.mean():.0f}" for each in delays_ms]
        rows.append([case.kind, f"{case.offered_mbps:g}", f"{case.power_dbm:g}", *means, sounding])
    print_table("Mean file delay in ms", ["UEs", "Mbps", "dBm", "ns-3", *laws, "ns-3 with sounding"], rows)

    rows = []
    for name, delays_ms in our_ms.items():
        # The powers share their networks, so a network's mean over them is one draw.
        error = np.abs(delays_ms / ns3_ms - 1).reshape(len(KINDS), -1, len(POWERS_DBM), ns3_ms.shape[1])
        by_kind = error.mean(axis=2).reshape(len(KINDS), -1)
        means = [percent(mean_interval(each)) for each in (by_kind.ravel(), *by_kind)]
        rows.append([name, *means, f"{100 * error.max():.0f} %"])
    print_table("Mean error in an episode's mean file delay", ["", "All", *KINDS, "Worst episode"], rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--fit", action="store_true", help="search for the law again")
    runs = StoredRuns("fixed_powers")
    law = fit(runs) if parser.parse_args().fit else law_of(load_scenario(FITTED))
    print(law, end="\n\n")
    print_errors(runs, law)


if __name__ == "__main__":
    run(main)

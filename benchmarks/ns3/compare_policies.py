"""Prints the comparison of policies in docs/ns3.md, and draws its figure.

python benchmarks/ns3/compare_policies.py

It reads both simulators' results from stored/, and needs ns-3 only for those that are missing there.
"""

from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
from both_simulators import FITTED, ONE_SITE, Outcome, in_ns3, in_our_simulator
from printing import Outcomes, delay_ms, percent, print_policies, print_table, run, with_margin
from stored_runs import StoredRuns

from hetnet_agents.evaluation.statistics import Estimate
from hetnet_agents.reports.style import colors_for, figure_bytes, new_figure
from hetnet_env import load_scenario

FIGURE = Path(__file__).parents[2] / "docs" / "images" / "ns3.png"
SEEDS = range(16)
AGENT = "delay-aware"
POLICIES = ("bdt", "waterfilling", "priced", AGENT)
_LINE_STYLES = dict(zip(POLICIES, ("-", ":", "--", "-"), strict=True))
_TICKS_MS = (20, 50, 100, 200, 500, 1000)


class Setup(NamedTuple):
    """A simulator, and the scenario whose rate law the policies are told."""

    scenario: str | Path
    ns3_options: dict[str, bool] | None  # None stands for our simulator.
    policies: tuple[str, ...] = POLICIES

    def play(self, policy: str, seed: int) -> Outcome:
        scenario = load_scenario(self.scenario, **ONE_SITE)
        if self.ns3_options is None:
            return in_our_simulator(policy, scenario, [seed])[0]
        return in_ns3(policy, scenario, seed, **self.ns3_options)


URBAN_LAW = "ours, urban law"
FITTED_LAW = "ours, fitted law"
NS3 = "ns-3"
SETUPS = {
    URBAN_LAW: Setup("urban-traffic", None),
    FITTED_LAW: Setup(FITTED, None),
    NS3: Setup(FITTED, {}),
    "ns-3, guarded": Setup(FITTED, {"is_guarded": True}, ("bdt", AGENT)),
    "ns-3, told the urban law": Setup("urban-traffic", {}, ("bdt", AGENT)),
    "ns-3 with sounding": Setup(FITTED, {"uses_sounding": True}, ("bdt", AGENT)),
}


def outcomes_of(name: str, runs: StoredRuns) -> Outcomes:
    setup = SETUPS[name]
    return {
        policy: [
            runs.outcome(f"{name}, {policy}, seed {seed}", partial(setup.play, policy, seed))
            for seed in SEEDS
        ]
        for policy in setup.policies
    }


def lead(outcomes: Outcomes, policy: str = AGENT) -> Estimate:
    """Return the share of BDT's file delay that a policy saves."""
    bdt_ms = delay_ms(outcomes["bdt"])
    return (bdt_ms - delay_ms(outcomes[policy])).divided_by(bdt_ms)


def print_leads(results: dict[str, Outcomes]) -> None:
    rows = []
    for name, outcomes in results.items():
        delays = [with_margin(delay_ms(outcomes[policy]).interval(), 0) for policy in ("bdt", AGENT)]
        shares = [lead(outcomes).divided_by(lead(results[ours])) for ours in (URBAN_LAW, FITTED_LAW)]
        priced = percent(lead(outcomes, "priced").interval()) if "priced" in outcomes else ""
        rows.append(
            [name, *delays, *(percent(each.interval()) for each in (lead(outcomes), *shares)), priced]
        )
    headings = ["Simulator", "BDT (ms)", "Agent (ms)", "Agent's lead", "Over the urban law's"]
    print_table("The lead over BDT", [*headings, "Over the fitted law's", "`priced`'s lead"], rows)


def draw_cdfs(results: dict[str, Outcomes]) -> None:
    figure, panels = new_figure(1, len(results), (10, 3.3), sharex=True, sharey=True)
    colors = colors_for(POLICIES)
    for panel, (name, outcomes) in zip(panels, results.items(), strict=True):
        for policy, episodes in outcomes.items():
            delays_ms = np.concatenate([episode.delay_ms for episode in episodes])
            panel.ecdf(delays_ms, label=policy, color=colors[policy], linestyle=_LINE_STYLES[policy])
        panel.set(title=name, xscale="log", xlim=(20, 1000), ylim=(0, 1), xlabel="File delay (ms)")
        panel.set_xticks(_TICKS_MS, map(str, _TICKS_MS))
        panel.minorticks_off()
    panels[0].set_ylabel("Share of files")
    panels[0].legend(loc="lower right", frameon=False)
    FIGURE.write_bytes(figure_bytes(figure))


def main() -> None:
    runs = StoredRuns("policies")
    results = {name: outcomes_of(name, runs) for name in SETUPS}
    main_results = {name: results[name] for name in (URBAN_LAW, FITTED_LAW, NS3)}
    print_policies(main_results)
    print_leads(results)
    draw_cdfs(main_results)


if __name__ == "__main__":
    run(main)

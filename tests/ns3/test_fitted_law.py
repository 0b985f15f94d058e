"""The rate law of examples/ns3-lte.toml against ns-3's stored results. None of this needs ns-3."""

import compare_policies
import lte_program
import numpy as np
import pytest
from both_simulators import FITTED
from fit_rate_law import cases_of, errors, law_of
from stored_runs import StoredRuns
from support import ROOT

from hetnet_env import load_scenario


@pytest.fixture(autouse=True)
def _only_stored_results(monkeypatch):
    monkeypatch.setattr(lte_program, "running", lambda _: pytest.fail("a result of ns-3 is not stored"))


def test_the_example_is_urban_traffic_with_another_rate_law():
    fitted = load_scenario(FITTED)
    assert fitted == load_scenario("urban-traffic", **law_of(fitted))


def test_the_fitted_law_is_within_15_percent_of_ns3_on_networks_that_it_was_not_fitted_to():
    cases = cases_of("benchmark")
    assert not {seed for case in cases for seed in case.seeds} & {
        seed for case in cases_of("training") for seed in case.seeds
    }
    error = errors(cases, StoredRuns("fixed_powers"), law_of(load_scenario(FITTED)))
    assert np.abs(error).mean() < 0.15


def test_the_urban_law_is_not():
    at_low_power = [case for case in cases_of("benchmark") if case.power_dbm == 13]
    assert errors(at_low_power, StoredRuns("fixed_powers"), {}).mean() < -0.15


def test_the_page_shows_the_stored_leads(capsys):
    runs = StoredRuns("policies")
    compare_policies.print_leads(
        {name: compare_policies.outcomes_of(name, runs) for name in compare_policies.SETUPS}
    )
    _, table = capsys.readouterr().out.strip().split("\n\n")
    assert table in (ROOT / "docs/ns3.md").read_text("utf-8")

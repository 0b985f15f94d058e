"""A scenario whose episodes do not differ by seed is reported as one network."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from support import started

from hetnet_agents import benchmark, load_result
from hetnet_env import export_network, load_scenario


@pytest.mark.filterwarnings("error::UserWarning", "ignore:a shipped agent plays outside")
@pytest.mark.parametrize("source", ["two-ue", "paper", "pedestrian"])
def test_only_a_random_policy_has_intervals_on_one_network(source):
    scenario = (
        source
        if source == "two-ue"
        else export_network(started(source, n_ues=4, episode_steps=5), "net.toml")
    )
    result = benchmark(scenario, ["learned", "random"], episodes=6, progress=False)
    summary = result.to_dict()
    assert (summary["networks"], summary["episodes"]) == (1, 6) and "1 network played 6 times" in str(result)
    for part in ("policies", "difference_from_bdt"):
        for policy in ("bdt", "learned"):
            assert {found["low"] for found in summary[part][policy].values()} == {None}
    drawn = result.episodes["random"]["utility"]
    found = summary["policies"]["random"]["utility"]
    assert (found["low"], found["high"]) == pytest.approx(stats.ttest_1samp(drawn, 0).confidence_interval())
    assert np.ptp(drawn) > 0


@pytest.mark.parametrize(
    ("scenario", "settings"),
    [("two-ue", {"fading": "rayleigh"}), ("two-ue", {"activity": 0.5}), ("paper", {"backhaul_scale": 0})],
)
def test_networks_that_differ_are_counted(scenario, settings):
    summary = benchmark(scenario, [], episodes=4, progress=False, **settings).to_dict()
    assert summary["networks"] == 4 and summary["policies"]["bdt"]["utility"]["low"] is not None


def test_the_papers_figures_refuse_one_network(hetnet):
    assert "one network" in hetnet("reproduce", "--set", f"replay_key='{'a' * 16}'", status=2).err


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("settings", "n_networks"),
    [({"scenario": "two-ue"}, 1), ({"scenario": "two-ue", "fading": "rayleigh"}, 4), ({"n_ues": 2}, 4)],
)
def test_a_tie_under_a_light_trace_does_not_make_networks_one(settings, n_networks):
    names = load_scenario(**settings).ue or ()
    first = names[0].name if names else "ue_0"
    Path("trace.csv").write_text(f"time_s,ue,bytes\n0.015,{first},1\n0.035,{first},1\n")
    result = benchmark(
        policies=[], episodes=4, episode_steps=8, traffic_file="trace.csv", progress=False, **settings
    )
    assert np.ptp(result.episodes["bdt"]["file_delay_ms"]) == 0
    assert result.to_dict()["networks"] == n_networks

    # Earlier releases stored 1 for each of these.
    path = result.save("out", plot=False) / "results.json"
    path.write_text(path.read_text().replace('"networks": 4', '"networks": 1'))
    assert load_result("out").to_dict()["networks"] == n_networks

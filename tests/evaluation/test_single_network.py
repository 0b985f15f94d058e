"""A scenario whose episodes do not differ by seed is reported as one network."""

import numpy as np
import pytest
from scipy import stats
from support import started

from hetnet_agents import benchmark
from hetnet_env import export_network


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

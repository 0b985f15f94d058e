import numpy as np
import pytest
from support import started_batch

from hetnet_agents import benchmark, make_policy
from hetnet_agents.policies.neural.loading import SHIPPED


@pytest.mark.slow
def test_they_close_their_share_of_the_gap():
    gaps = {"ppo": [], "learned": [], "adaptive": []}
    for scale in (0.1, 0.2, 0.5, 1):
        result = benchmark(policies=[*gaps, "centralized"], episodes=60, backhaul_scale=scale, progress=False)
        for policy, closed in gaps.items():
            closed.append(result.to_dict()["policies"][policy]["gap_closed"]["mean"])
    assert min(gaps["ppo"]) > 0 and np.mean(gaps["ppo"]) > 0.5
    assert np.mean(gaps["adaptive"]) > 0.85 > np.mean(gaps["learned"]) > 0.75


@pytest.mark.parametrize("preset", ["pedestrian", "vehicular", "flaky-backhaul"])
def test_learned_beats_bdt_on_networks_that_change(preset):
    summary = benchmark(preset, ["learned"], episodes=40, progress=False).to_dict()
    assert summary["difference_from_bdt"]["learned"]["utility"]["low"] > 0


@pytest.mark.parametrize("name", ["ppo", "learned", "adaptive"])
def test_each_ue_acts_alone_from_a_small_file(name):
    envs = started_batch(1)
    observation, _ = envs.reset(seed=0)
    changed = observation.copy()
    changed[0, 13:] = envs.reset(seed=1)[0][0, 13:]
    first, second = (make_policy(name, envs)(each) for each in (observation, changed))
    assert (first[0, :2] == second[0, :2]).all() and (first[0, 2:] != second[0, 2:]).any()
    assert (SHIPPED / f"{name}.safetensors").stat().st_size < 300_000


@pytest.mark.parametrize("scale", [0.1, 1])
def test_fair_matches_bdts_rate_on_less_power_and_lifts_the_weakest(scale):
    found = benchmark(policies=["fair"], backhaul_scale=scale, progress=False).to_dict()["policies"]
    ratio = {
        key: found["fair"][key]["mean"] / found["bdt"][key]["mean"]
        for key in ("steady_rate_mbps", "steady_power_w", "pooled_p5_ue_rate_mbps", "jain_fairness")
    }
    assert ratio["steady_rate_mbps"] >= 0.995 and ratio["steady_power_w"] <= 0.8
    assert ratio["pooled_p5_ue_rate_mbps"] > 1 and ratio["jain_fairness"] > 1


def test_adaptive_does_not_go_silent_on_weak_links():
    np.savez("weak.npz", gains=np.full((2, 3, 2), 10**-12.5))
    weak = {"gains_file": "weak.npz", "noise_dbw_per_hz": -190}
    found = benchmark("two-ue", ["adaptive"], episodes=1, progress=False, **weak).episodes
    assert found["adaptive"]["steady_rate_mbps"] > 0.95 * found["bdt"]["steady_rate_mbps"]


def test_adaptive_spends_less_as_the_price_of_power_rises():
    found = (
        benchmark(policies=["adaptive"], episodes=10, power_weight=x, progress=False) for x in (0.02, 0.5)
    )
    cheap_w, dear_w = (each.episodes["adaptive"]["steady_power_w"].mean() for each in found)
    assert cheap_w > 3 * dear_w

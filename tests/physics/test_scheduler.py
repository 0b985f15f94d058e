"""The equal-share scheduler, against dense NumPy and a hand calculation."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from packet_simulation import Radio
from support import SMALL_URBAN, dense_copy, follow, random_tables, started, started_batch

CARRIERS = {"channel_plan": "carriers", "macro_channels": 2, "small_cell_channels": 2, "n_ues": 12}
CROSS_TIER = {"n_ues": 8, "n_links": 3, "n_relays": 1, "n_picos": 0}  # So few stations must share channels.
LTE_RATES = {"rate_efficiency": 0.6, "min_sinr_db": 3, "max_sinr_db": 22}
# Jakes fading has no memory, so a handover leaves it the same with and without the scheduler.
MOVING = {
    "fading": "jakes",
    "speed_m_per_s": 40.0,
    "step_ms": 1500.0,
    "doppler_hz": 0.1,
    "area_m": (1200, 1200),
}
RANDOM_NETWORKS = {
    "shannon": CARRIERS | {"backhaul_scale": 0.2},
    "limited-sinr": CARRIERS | LTE_RATES | {"n_macros": 3, "backhaul_scale": 0.1},
    "urban": SMALL_URBAN | {"macro_channels": 1, "small_cell_channels": 1},
    "urban-mobile": SMALL_URBAN | {"scenario": "urban-mobile", "macro_channels": 2},
    "handover": CARRIERS | LTE_RATES | MOVING | {"n_macros": 2, "n_fixed_ues": 3, "activity": 0.7},
    "relayed": CROSS_TIER | LTE_RATES | {"cancellation": "relayed"},
    "one-link": CARRIERS | LTE_RATES | {"n_links": 1, "small_cell_channels": 1},
    "three-links": CARRIERS | LTE_RATES | {"n_links": 3, "n_macros": 2},
}


def random_action(env, rng):
    """In dB, so that some links are off, some are too weak for a whole channel, and some are capped."""
    return rng.uniform(-1.2, 1, env.action_space.shape)


def assert_step_equals(env, observation, radio):
    snapshot = env.snapshot()
    expected = radio.schedule(snapshot.power_w)
    assert_allclose(snapshot.access_rate_mbps, expected.rate_mbps, rtol=1e-7, atol=1e-9)
    seen = env.codec.read(observation)
    of_agents = slice(seen.power_w.size)
    assert_allclose(
        seen.bandwidth_mhz.ravel(), (radio.width_mhz * expected.observed_share)[of_agents], rtol=1e-5
    )
    observed_w = expected.interference_w * expected.observed_share
    assert_allclose(seen.interference_w.ravel(), observed_w[of_agents], rtol=1e-5)
    return expected


def network_rate_mbps(snapshot, rate_mbps):
    is_relay = snapshot.donor >= 0
    load_mbps = np.bincount(snapshot.link_station, rate_mbps, len(is_relay))
    np.add.at(load_mbps, snapshot.donor[is_relay], np.minimum(load_mbps, snapshot.capacity_mbps)[is_relay])
    return np.minimum(load_mbps, snapshot.capacity_mbps)[~is_relay].sum()


@pytest.mark.parametrize("name", RANDOM_NETWORKS)
def test_rates_and_observations_equal_dense_numpy(name):
    """The gains come from a twin without the scheduler, which must meet the same network at every step."""
    env = started(seed=2, action="db", scheduler="equal_share", **RANDOM_NETWORKS[name])
    twin = started(seed=2, action="db", **RANDOM_NETWORKS[name])
    rng = np.random.default_rng(0)
    first_stations = env.snapshot().link_station
    for _ in range(8):
        action = random_action(env, rng)
        observation, *_, info = env.step(action)
        twin.step(action)
        expected = assert_step_equals(env, observation, Radio.from_pairs(twin.network(), env.scenario))
        assert info["network_rate_mbps"] == pytest.approx(
            network_rate_mbps(env.snapshot(), expected.rate_mbps)
        )
    assert expected.observed_share.min() < 0.7
    assert (env.snapshot().link_station != first_stations).any() or name != "handover"


@pytest.mark.parametrize("name", ["urban", "urban-mobile", "shannon"])
def test_it_is_the_same_under_queues(name):
    settings = RANDOM_NETWORKS[name] | {"action": "db", "objective": "delay"}
    env = started(seed=2, scheduler="equal_share", traffic="files", offered_mbps=10, **settings)
    twin = started(seed=2, action="db", **RANDOM_NETWORKS[name])
    rng = np.random.default_rng(0)
    for _ in range(8):
        action = random_action(env, rng)
        observation, *_ = env.step(action)
        twin.step(action)
        assert_step_equals(env, observation, Radio.from_pairs(twin.network(), env.scenario))
    assert 0 < (env.snapshot().power_w > 0).mean() < 1


def crowded_tables(seed):
    """An explicit network with fading, whose 14 links use only three channels."""
    rng = np.random.default_rng(seed)
    tables = random_tables(rng, n_agents=6, n_fixed=2)
    tables["channel"] = tables["channel"][:3]
    for ue in tables["ue"]:
        for link, channel in zip(ue["links"], rng.permutation(3), strict=False):
            link["channel"] = f"c{channel}"
    return tables


@pytest.mark.parametrize("cancellation", ["none", "relayed"])
@pytest.mark.parametrize("seed", range(3))
def test_links_of_an_explicit_network_may_share_a_channel(seed, cancellation):
    settings = crowded_tables(seed) | LTE_RATES | {"cancellation": cancellation}
    env = started(seed=seed, action="db", scheduler="equal_share", **settings)
    dense = dense_copy(env)
    radio = Radio(
        env.scenario, dense.station, dense.channel, dense.width_mhz, dense.noise_w, dense.cross_gain
    )
    observation, *_ = env.step(random_action(env, np.random.default_rng(seed)))
    assert assert_step_equals(env, observation, radio).observed_share.min() < 1


def one_channel(n_ues, **settings):
    """Each UE's effective interference is 0.1 W, on the one 10 MHz channel of one station."""
    link = {"station": "m", "channel": "c"}
    return started(
        scheduler="equal_share",
        fading="none",
        path_loss_exponent=2,
        noise_dbw_per_hz=-120,
        channel=[{"name": "c", "bandwidth_mhz": 10}],
        station=[{"name": "m", "kind": "macro", "position_m": [100, 0], "backhaul_mbps": 1000}],
        ue=[{"name": f"u{number}", "position_m": [0, 0], "links": [link]} for number in range(n_ues)],
        **settings,
    )


def test_a_channel_worked_by_hand():
    # The asks are 1, 1, 0.5 and 0, so the shares are 0.4, 0.4, 0.2 and 0, and the SINRs 15, 7 and 2.5.
    env = one_channel(4, min_sinr_db=0)
    observation, *_ = env.step(env.codec.action([[0.6], [0.28], [0.05], [0]]))
    assert_allclose(env.snapshot().access_rate_mbps, [4 * 4, 4 * 3, 2 * np.log2(3.5), 0], rtol=1e-6)
    seen = env.codec.read(observation)
    assert_allclose(seen.bandwidth_mhz.ravel(), 10 / np.array([2.5, 2.5, 3, 3.5]), rtol=1e-5)
    assert_allclose(seen.interference_w.ravel(), 0.1 / np.array([2.5, 2.5, 3, 3.5]), rtol=1e-5)


def test_a_weak_links_rate_falls_smoothly_to_nothing():
    view = one_channel(1, min_sinr_db=0).network()
    for power_w in (0.1, 0.05, 1e-3, 1e-9, 0):
        # It fills a share `power_w / 0.1` of the band at an SINR of 1, which carries 1 bit/s/Hz.
        assert view.score([[[power_w]]]).network_rate_mbps == pytest.approx(100 * power_w, rel=1e-9)


def test_it_changes_nothing_where_no_links_share_a_stations_channel():
    plain = follow(started(backhaul_scale=0.2), "bdt", 5)
    scheduled = follow(started(backhaul_scale=0.2, scheduler="equal_share"), "bdt", 5)
    for name in ("utility", "ue_rate_mbps", "ue_reward"):
        assert_allclose(scheduled[-1][name], plain[-1][name], rtol=1e-5, atol=1e-7)


@pytest.mark.parametrize("objective", ["sum_rate", "proportional_fair"])
@pytest.mark.parametrize("name", RANDOM_NETWORKS)
def test_the_difference_reward_is_what_silence_would_cost(name, objective):
    """A silent UE also gives up its share of the band."""
    settings = RANDOM_NETWORKS[name] | {"objective": objective, "action": "db"}
    env = started(seed=5, scheduler="equal_share", **settings)
    twin = started(seed=5, **settings)
    action = random_action(env, np.random.default_rng(1))
    *_, info = env.step(action)
    twin.step(action)
    radio = Radio.from_pairs(twin.network(), env.scenario)
    snapshot = env.snapshot()
    n_agents = snapshot.n_agents

    def rate_term(power_w):
        rate_mbps = radio.schedule(power_w).rate_mbps
        if objective == "sum_rate":
            return network_rate_mbps(snapshot, rate_mbps) / snapshot.ceiling_mbps
        delivered_mbps = env.network().score(power_w[None]).ue_rate_mbps[0]
        assert delivered_mbps.sum() == pytest.approx(network_rate_mbps(snapshot, rate_mbps))
        of_active_mbps = delivered_mbps[:n_agents][snapshot.active[:n_agents]]
        return np.log(0.01 + len(of_active_mbps) * of_active_mbps / snapshot.ceiling_mbps).mean()

    without = np.array([rate_term(snapshot.power_w * (snapshot.link_ue != ue)) for ue in range(n_agents)])
    costs = env.scenario.power_weight * info["power_w"].sum(axis=1) / snapshot.max_power_w[:n_agents]
    assert info["utility"] == pytest.approx(rate_term(snapshot.power_w) - costs.mean())
    assert_allclose(info["ue_reward"], n_agents * (rate_term(snapshot.power_w) - without) - costs, atol=1e-7)


@pytest.mark.parametrize("name", RANDOM_NETWORKS)
def test_the_ceiling_still_bounds_the_network_rate(name):
    envs = started_batch(4, scheduler="equal_share", **RANDOM_NETWORKS[name])
    for info in follow(envs, "waterfilling", 4):
        assert (info["network_rate_mbps"] <= info["ceiling_mbps"] * (1 + 1e-9)).all()


@pytest.mark.parametrize("name", ["shannon", "limited-sinr", "urban"])
@pytest.mark.slow
def test_centralized_beats_the_rules_and_random_powers(name):
    envs = started_batch(3, scheduler="equal_share", feedback="full", **RANDOM_NETWORKS[name])
    rules = [follow(envs, policy, 10)[-1]["utility"] for policy in ("bdt", "waterfilling", "greedy")]
    best = follow(envs, "centralized", 1)[0]["utility"]
    assert (best >= np.max(rules, axis=0)).all()
    view = envs.network()
    assert_allclose(view.score(view.power_w).utility, best)
    rng = np.random.default_rng(0)
    for _ in range(200):
        power_w = 10 ** rng.uniform(-4, 0, view.power_w.shape) * (rng.random(view.power_w.shape) < 0.7)
        assert (view.score(power_w).utility <= best).all()


def test_a_network_is_the_same_alone_and_in_a_batch():
    settings = RANDOM_NETWORKS["handover"] | {"scheduler": "equal_share"}
    batch = follow(started_batch(3, threads=2, **settings), "bdt", 6, seed=4)[-1]
    alone = follow(started(**settings), "bdt", 6, seed=6)[-1]
    assert_array_equal(batch["ue_reward"][2], alone["ue_reward"])

"""One to four links, several macrocells, cancelling receivers and the rate law, together."""

import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from support import (
    assert_channel_rules,
    dense_copy,
    follow,
    random_tables,
    started,
    started_batch,
    trajectory,
)

from hetnet_env import InputError, analyze_equilibrium, export_network

pytestmark = pytest.mark.filterwarnings("ignore:.*has no effect")
SEEDS, LINKS = st.integers(0, 2**32), st.integers(1, 4)
LAWS = st.fixed_dictionaries(
    {
        "objective": st.sampled_from(["sum_rate", "proportional_fair"]),
        "cancellation": st.sampled_from(["none", "relayed", "cooperative"]),
    },
    optional={
        "cancellation_db": st.floats(1, 60),
        "rate_efficiency": st.floats(0.1, 1),
        "sinr_gap_db": st.floats(0, 12),
        "min_sinr_db": st.floats(-15, 5),
        "max_sinr_db": st.floats(5, 35),
    },
)


@st.composite
def drawn(draw, plans=("shared", "split", "orthogonal", "carriers")):
    n_macros = draw(st.integers(0, 3))
    return {
        "n_links": draw(LINKS),
        "n_macros": n_macros,
        "n_relays": draw(st.integers(0, 3 * bool(n_macros))),
        "n_picos": draw(st.integers(not n_macros, 3)),
        "n_ues": draw(st.integers(1, 12)),
        "n_fixed_ues": draw(st.integers(0, 2)),
        "channel_plan": draw(st.sampled_from(plans)),
        "backhaul_scale": draw(st.floats(0.01, 0.3)),
    }


@st.composite
def written(draw):
    kinds = draw(st.permutations(["macro", "macro", "relay", "relay", "relay", "pico"]))
    return random_tables(
        np.random.default_rng(draw(SEEDS)), 4, draw(st.integers(0, 2)), n_links=draw(LINKS), kinds=kinds
    )


@settings(max_examples=150)
@given(drawn() | written(), LAWS, SEEDS)
def test_a_step_equals_dense_numpy(network, laws, seed):
    env = started(seed=seed, **network, **laws)
    observation, utility, _, _, info = env.step(
        np.random.default_rng(seed).uniform(-1, 1, env.action_space.shape)
    )
    dense, snapshot = dense_copy(env), env.snapshot()
    power_w, count, n_links = snapshot.power_w, dense.n_agents, dense.n_links
    expected = dense.respond(power_w)
    assert_allclose(snapshot.interference_w, expected.interference_w, rtol=1e-10)
    assert_allclose(snapshot.differential_mbps, expected.differential_mbps, atol=1e-9)
    assert_allclose(info["ue_rate_mbps"], expected.delivered_mbps[:count], atol=1e-9)
    assert info["network_rate_mbps"] == pytest.approx(expected.network_mbps)
    assert info["network_rate_mbps"] <= info["ceiling_mbps"] * (1 + 1e-12)
    assert info["ceiling_mbps"] == pytest.approx(dense.ceiling_mbps)
    features = dense.observe(power_w)[:, : n_links * count].reshape(6, count, n_links).swapaxes(0, 1)
    assert_allclose(observation.reshape(count, -1)[:, :-1], features.reshape(count, -1), atol=1e-6)

    def rate_term(power_w):
        share = dense.respond(power_w).delivered_mbps / dense.ceiling_mbps
        return share.sum() if laws["objective"] == "sum_rate" else np.log(0.01 + count * share[:count]).mean()

    lost = [rate_term(power_w) - rate_term(power_w * (dense.ue != ue)) for ue in range(count)]
    assert utility == pytest.approx(rate_term(power_w) - dense.power_costs(power_w).mean(), abs=1e-9)
    assert_allclose(info["ue_reward"], count * np.array(lost) - dense.power_costs(power_w), atol=1e-6)


@settings(max_examples=40)
@given(drawn() | written(), st.sampled_from(["relayed", "cooperative"]), SEEDS)
def test_cancellation_never_lowers_an_sinr(network, kind, seed):
    plain, cancelling = (
        started_batch(3, seed=seed, **network, cancellation=c).network() for c in ("none", kind)
    )
    power_w = np.random.default_rng(seed).random(plain.power_w.shape) * plain.power_w
    assert (cancelling.score(power_w).sinr >= plain.score(power_w).sinr).all()


@settings(max_examples=100)
@given(drawn(), st.floats(-20, 20), SEEDS)
def test_links_go_to_the_best_stations(network, bias_db, seed):
    bias_db *= network["n_links"] == 1
    view = started(seed=seed, **network, small_cell_bias_db=bias_db).network()
    is_macro, n_links = view.station_kind == "macro", view.n_links
    for agent in range(view.n_agents):
        order = np.argsort(-view.mean_gain[0, agent] * 10 ** (bias_db / 10 * ~is_macro)).tolist()
        macros, small = [s for s in order if is_macro[s]], [s for s in order if not is_macro[s]]
        expected = [*(small + macros[1:] + order * 3)[: n_links - bool(macros)], *macros[:1]]
        assert view.link_station[0, view.link_ue[0] == agent].tolist() == (
            expected if n_links > 1 else order[:1]
        )
    for relay in np.flatnonzero(view.station_kind == "relay"):
        distance_m = np.linalg.norm(view.station_m[0] - view.station_m[0, relay], axis=1)
        assert view.donor[0, relay] == np.where(is_macro, distance_m, np.inf).argmin()


@settings(max_examples=120)
@given(drawn(), SEEDS)
def test_the_channel_rules_hold_through_handovers(network, seed):
    envs = started_batch(6, seed=seed, **network, speed_m_per_s=40, step_ms=9000, handover_hysteresis_db=0)
    stations, plan = len(envs.network().station_kind), network["channel_plan"]
    may_share = plan == "carriers" or (plan == "shared" and 1 < stations < network["n_links"])
    for _ in range(4):
        view = envs.network()
        assert (envs.simulator.network_state.paths.in_use <= envs.simulator.sizes.paths).all()
        for net, (ue, channel) in enumerate(zip(view.link_ue, view.link_channel, strict=True)):
            assert len(set(zip(ue, channel, strict=True))) == len(ue)
            if not may_share:
                assert_channel_rules(envs.snapshot(net))
            pairs = np.column_stack([view.pair_victim, view.pair_source])[view.pair_network == net]
            together = (channel == channel[:, None]) & ~np.eye(len(ue), dtype=bool)
            assert sorted(pairs.tolist()) == np.argwhere(together).tolist()
        if plan == "shared" and stations > 1:
            assert view.link_channel.max() < max(len(view.max_power_w), view.n_links)
        envs.step(envs.action_space.sample())


def test_the_tightest_shared_plan_is_always_dealt():
    envs = started_batch(300, n_links=4, n_ues=4, n_relays=0, n_picos=3)
    for net in range(300):
        assert_channel_rules(envs.snapshot(net))
    assert envs.network().link_channel.max() == 3


@pytest.mark.parametrize("n_links", [1, 3])
def test_every_link_follows_a_moving_ue(n_links):
    moving = {"speed_m_per_s": 40, "step_ms": 3000, "handover_hysteresis_db": 0, "share_channels": True}
    envs = started_batch(8, n_links=n_links, n_macros=4, **moving)
    before = envs.network().link_station
    for _ in range(10):
        envs.step(envs.action_space.sample())
    view = envs.network()
    gain, is_macro = view.mean_gain, view.station_kind == "macro"
    best = gain.argmax(axis=2)[..., None]
    if n_links == 3:
        best = np.dstack([np.argsort(-gain * ~is_macro)[..., :2], (gain * is_macro).argmax(axis=2)])
    assert (np.sort(view.link_station.reshape(best.shape)) == np.sort(best)).mean() > 0.97
    assert (before != view.link_station).reshape(-1, n_links).mean(axis=0).min() > 0.1


def test_a_lone_link_keeps_its_orthogonal_channel_in_the_other_tier():
    moving = {"speed_m_per_s": 40, "step_ms": 9000}
    env = started(n_links=1, n_fixed_ues=2, channel_plan="orthogonal", **moving)
    copy = started(export_network(env, "net.toml"))
    before = env.network()
    for _ in range(10):
        action = np.zeros(env.action_space.shape)
        assert_allclose(copy.step(action)[0], env.step(action)[0], atol=1e-6)
    after = env.network()
    is_macro = after.station_kind == "macro"
    assert (is_macro[before.link_station] != is_macro[after.link_station]).any()
    assert_array_equal(after.link_channel, before.link_channel)


@settings(max_examples=25)
@given(drawn(), LAWS, st.booleans(), SEEDS)
def test_an_export_replays(tmp_path_factory, network, laws, moving, seed):
    env = started(seed=seed, **network, **laws, **({"speed_m_per_s": 40, "step_ms": 9000} if moving else {}))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        copy = started(export_network(env, tmp_path_factory.mktemp("export") / "net.toml"))
    assert_allclose(trajectory(copy, 5), trajectory(env, 5), atol=1e-6)


def test_the_actions_of_three_links():
    env = started(n_links=3, n_ues=1, max_power_w=2)
    assert_allclose(env.snapshot().power_w, 2 / 3)
    assert_allclose(env.step([0, -0.5, 0.5])[4]["power_w"], [[0.25, 0.5625, 0.1875]])
    assert_allclose(env.codec.action([[0.25, 0.5625, 0.1875]]), [0, -0.5, 0.5])
    numbered, listed = (started(n_links=3, n_ues=2, action=mode) for mode in ("discrete", "steps"))
    assert numbered.action_space.nvec.tolist() == [125, 125]
    assert_array_equal(
        numbered.step([25 * 0 + 5 * 1 + 4, 25 * 3 + 5 * 2])[0], listed.step([0, 1, 4, 3, 2, 0])[0]
    )


@pytest.mark.parametrize("n_links", [1, 2, 4])
def test_a_policy_plays_discrete_actions_as_it_plays_steps(n_links):
    numbered, listed = (
        follow(started(n_links=n_links, action=mode), "bdt", 5) for mode in ("discrete", "steps")
    )
    assert_array_equal(numbered[-1]["power_w"], listed[-1]["power_w"])


def test_the_closed_form_says_that_it_needs_two_links():
    with pytest.raises(InputError, match="closed form covers two links"):
        analyze_equilibrium(started(n_links=3))


@pytest.mark.parametrize(
    ("change", "why"),
    [
        (lambda t: t["station"][0].update(donor="s2"), "only a relay has a donor"),
        (lambda t: t["station"][1].update(donor="s0"), "no macrocell named 's0'"),
        (lambda t: t["station"][2].update(kind="pico"), "needs a donor"),
        (lambda t: t["ue"][1]["links"].pop(), "same number"),
        (lambda t: t["ue"][1].update(links=t["ue"][0]["links"]), "share_channels"),
        (lambda t: t.update(n_links=3), "tables list 2"),
        (lambda t: t.update(min_sinr_db=5, max_sinr_db=0), "Swap"),
        (lambda t: [channel.update(tier="macro") for channel in t["channel"]], "tier"),
    ],
)
def test_tables_that_break_a_rule_are_refused(change, why):
    tables = random_tables(np.random.default_rng(0))
    change(tables)
    with pytest.raises(InputError, match=why):
        started(**tables)

import numpy as np
import pytest
from numpy.testing import assert_allclose
from support import ID, dense_copy, follow, gym, random_tables, started, started_batch

from hetnet_agents import make_policy
from hetnet_env import InputError, analyze_equilibrium
from hetnet_env.analysis.equilibrium import spectral_radii

AMPLE = (1e4, 2e4)


def test_the_papers_example():
    found = analyze_equilibrium(started("two-ue"))
    assert_allclose(found.noise_w, [[0.0164, 0.0590], [0.0295, 0.0082]], atol=5e-5)
    assert_allclose(found.cross_gain[0, 0], [[0, 0.0509], [1, 0]], atol=5e-5)
    assert_allclose(found.cross_gain[1, 1], [[0, 0.5], [0.0509, 0]], atol=5e-5)
    assert not found.cross_gain[0, 1].any() and not found.cross_gain[1, 0].any()
    assert found.spectral_radius == pytest.approx(0.358694, abs=1e-6)
    assert_allclose(found.power_w, [[0.888005, 0.111995], [0.360260, 0.639740]], atol=1e-6)


@pytest.mark.parametrize("n_fixed", [0, 2])
@pytest.mark.slow
def test_where_it_holds_it_is_where_bdt_ends(n_fixed):
    checked = 0
    for seed in range(300):
        tables = random_tables(np.random.default_rng(seed), 3, n_fixed, 9, AMPLE)
        env = started(seed=seed, **tables, noise_dbw_per_hz=-200)
        found = analyze_equilibrium(env)
        if found.holds and 0.02 < found.spectral_radius < 0.8:
            last = follow(env, "bdt", 90, seed)[-1]
            assert_allclose(last["power_w"], found.power_w[:3], atol=1e-5)
            assert_allclose(env.snapshot().power_w[6:], found.power_w[3:, 0], atol=1e-5)
            assert last.get("target_met_share", 1) == 1
            checked += 1
    assert checked >= 25


def test_the_iteration_is_one_unclipped_step_of_waterfilling_and_target_tracking():
    rng = np.random.default_rng(1)
    tables = random_tables(rng, 5, 3, 4)
    env = started(**tables)
    found, dense = analyze_equilibrium(env), dense_copy(env)
    first_w, budget_w = rng.uniform(0, 0.3, 8), dense.max_power_w[:5]
    power_w = np.append(np.column_stack([first_w[:5], budget_w - first_w[:5]]), first_w[5:])
    interference_w = dense.respond(power_w).interference_w
    (w1, w2), (e1, e2) = dense.width_mhz[:10].reshape(5, 2).T, interference_w[:10].reshape(5, 2).T
    targets = 10 ** (np.array([ue["target_sinr_db"] for ue in tables["ue"][5:]]) / 10)
    expected_w = np.append((w1 * budget_w - w2 * e1 + w1 * e2) / (w1 + w2), targets * interference_w[10:])
    assert_allclose(found.iteration_matrix @ first_w + found.iteration_offset_w, expected_w, rtol=1e-9)


@pytest.mark.parametrize(
    ("scenario", "settings", "failed", "words"),
    [
        ("two-ue-limited", {}, "backhaul_not_binding", "overloaded"),
        ("two-ue", {"noise_dbw_per_hz": -190}, "powers_inside_range", "strictly between"),
        ("dense", {}, "radius_under_1", "not under 1"),
        ("two-ue", {"activity": 0.5}, "network_still", "changes over time"),
    ],
)
def test_it_gives_no_powers_where_a_condition_fails(scenario, settings, failed, words):
    found = analyze_equilibrium(started(scenario, **settings))
    assert found.conditions[failed] is False
    assert found.power_w is None and not found.holds
    assert "does not apply" in found.statement and words in found.statement


@pytest.mark.parametrize(("setting", "value"), [("scheduler", "equal_share"), ("traffic", "files")])
def test_it_refuses_the_scheduler_and_queues_by_name(setting, value):
    with pytest.raises(InputError, match=f'{setting} = "{value}"'):
        analyze_equilibrium(started("two-ue", **{setting: value}))


@pytest.mark.parametrize(("plan", "share"), [("shared", 0.30), ("split", 0.99)])
def test_how_often_the_radius_is_under_1(plan, share):
    radii = spectral_radii(started_batch(1500, channel_plan=plan).network())
    assert (radii < 1).mean() == pytest.approx(share, abs=0.04)


def sinr_and_states(env, seed, steps, start_w=None):
    """Under BDT, each [step, agent, link]."""
    act, (observation, _) = make_policy("bdt", env), env.reset(seed=seed)
    if start_w is not None:
        observation = env.step(env.codec.action(start_w))[0]
    seen = []
    for _ in range(steps):
        seen.append(env.codec.read(observation))
        observation = env.step(act(observation))[0]
    return np.array([one.sinr for one in seen]), np.array([one.backhaul_state for one in seen])


def test_the_lemma_holds_where_every_link_is_held_or_backed_off():
    """No power rises, so no interference does, and a link's own power falls by Z a step at most."""
    env, checked = gym.make(ID, n_ues=10, backhaul_scale=0.05), 0
    for seed in range(30):
        sinr, state = sinr_and_states(env, seed, 20)
        for step in np.flatnonzero((state[:-2] > 0).all(axis=(1, 2)) & (state[1:-1] > 0).all(axis=(1, 2))):
            assert (sinr[step + 2] >= 0.9**2 * sinr[step] * (1 - 1e-5)).all()
            checked += 1
    assert checked > 30


def test_the_lemma_has_counterexamples():
    """Those in docs/paper.md."""
    env = started("two-ue-limited")
    found = analyze_equilibrium(env)
    assert found.spectral_radius < 1
    sinr, state = sinr_and_states(env, 0, 3, start_w=found.fixed_point_w)
    assert state[:2, 0, 0].tolist() == [2, 2] and state[:2, 1, 0].tolist() == [0, 0]
    assert sinr[[0, 2], 0, 0] == pytest.approx([25.59, 17.59], abs=0.005)
    assert sinr[2, 0, 0] < 0.9**2 * sinr[0, 0, 0]

    sinr, state = sinr_and_states(env, 0, 35)
    assert (state[32:34, 1, 1] > 0).all() and state[32, 0, 1] > 0 == state[33, 0, 1]
    assert sinr[34, 1, 1] / sinr[32, 1, 1] == pytest.approx(0.26, abs=0.005)

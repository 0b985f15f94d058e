"""Each kind of change against its theory."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import j0
from support import (
    assert_channel_rules,
    dense_copy,
    follow,
    history,
    idle,
    started,
    started_batch,
    trajectory,
)

FAST = {"speed_m_per_s": 40, "step_ms": 1000}


def correlation(values, lag):
    return np.corrcoef(values[lag:].ravel(), values[:-lag].ravel())[0, 1]


def mean_run_steps(on):
    return on[:-1].sum() / (on[:-1] & ~on[1:]).sum()


@pytest.mark.parametrize("doppler_hz", [5, 20, 60])
def test_fading_stays_rayleigh_with_jakes_correlation(doppler_hz):
    fade = history(started_batch(200, doppler_hz=doppler_hz), lambda state: state.paths.fade[:, :60], 49)
    assert stats.kstest(fade[-1].ravel(), "expon").pvalue > 0.001
    rho = j0(2 * np.pi * doppler_hz * 0.010)
    for lag in (1, 3):  # powers correlate as the square of amplitudes
        assert correlation(fade, lag) == pytest.approx(rho ** (2 * lag), abs=0.012)


def test_fading_has_the_joint_law_of_a_complex_gauss_markov_process():
    rng, rho = np.random.default_rng(0), j0(2 * np.pi * 20 * 0.010)
    first, noise = rng.normal(size=(2, 8000, 2)) @ [1, 1j]
    theirs = np.abs(rho * first + np.sqrt(1 - rho**2) * noise) ** 2 / np.abs(first) ** 2
    fade = history(started_batch(200, doppler_hz=20), lambda state: state.paths.fade[:, :40], 1)
    assert stats.ks_2samp((fade[1] / fade[0]).ravel(), theirs).pvalue > 0.001


def test_ues_move_at_their_speed_and_gather_as_random_waypoint_predicts():
    envs = started_batch(60, **FAST, area_m=[1000, 1000], episode_steps=400)
    position_m = history(envs, lambda state: state.layout.ue_m, 399)
    stride_m = np.linalg.norm(np.diff(position_m, axis=0), axis=2)
    assert stride_m.max() < 40 + 1e-9
    # A leg in a unit square is 0.5214 long on average, and each one ends in a step with a turn.
    assert (stride_m[100:] < 40 - 1e-6).mean() == pytest.approx(40 / 521.4, rel=0.05)
    assert np.abs(position_m[100:]).max() <= 500
    # The stationary law is uniform along legs that are weighted by their length.
    rng = np.random.default_rng(0)
    start, end = rng.uniform(-500, 500, (2, 200_000, 2))
    points = start + rng.random((200_000, 1)) * (end - start)
    expected = np.average((points**2).sum(axis=1), weights=np.linalg.norm(end - start, axis=1))
    assert (position_m[100:] ** 2).sum(axis=2).mean() == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("plan", ["shared", "split", "orthogonal"])
def test_handover_keeps_the_channel_rules_and_waits_for_the_hysteresis(plan):
    env, handovers = started(**FAST, channel_plan=plan, n_fixed_ues=3, handover_hysteresis_db=6), 0
    before = env.snapshot()
    for _ in range(120):
        env.step(idle(env))
        now = env.snapshot()
        assert_channel_rules(now)
        level_db = -37 * np.log10(np.linalg.norm(now.ue_m[:, None] - now.station_m, axis=2))
        for link in np.flatnonzero(before.link_station > 0):
            own_db = level_db[now.link_ue[link]]
            lead_db = own_db[1:].max() - own_db[before.link_station[link]]
            if now.link_station[link] != before.link_station[link]:
                assert lead_db > 6 and now.link_station[link] == 1 + own_db[1:].argmax()
                handovers += 1
            elif plan == "orthogonal":  # here a channel is always free
                assert lead_db <= 6
        assert (now.link_station[1:42:2] == 0).all()
        before = now
    assert handovers > 15


def test_interference_follows_movement_and_handover():
    env = started(**FAST, fading="none", n_ues=30)
    dense, at_start = dense_copy(env), env.snapshot()
    trajectory(env, 60)
    now = env.snapshot()
    assert (now.link_channel != at_start.link_channel).any()
    dense.gain[:] = np.linalg.norm(now.ue_m[:, None] - now.station_m, axis=2)[..., None] ** -3.7
    dense.station, dense.channel = now.link_station, now.link_channel
    dense.__post_init__()
    assert_allclose(now.interference_w, dense.respond(now.power_w).interference_w, rtol=1e-10)
    assert now.ceiling_mbps == pytest.approx(dense.ceiling_mbps)


def test_traffic_has_its_activity_and_burst_length():
    envs = started_batch(400, activity=0.3, mean_burst_steps=4)
    active = history(envs, lambda state: state.conditions.active, 49)
    assert active[0].mean() == pytest.approx(0.3, abs=0.02)
    assert active.mean() == pytest.approx(0.3, abs=0.01)
    assert mean_run_steps(active) == pytest.approx(4, rel=0.02)


def test_a_silent_ue_sends_nothing_keeps_its_setting_and_sees_that():
    env = started("bursty", mean_burst_steps=3)
    before, rng = env.codec.read(env.reset(seed=0)[0]), np.random.default_rng(0)
    dense = dense_copy(started())
    for _ in range(10):
        observation, utility, _, _, info = env.step(rng.uniform(-1, 1, 42))
        now = env.codec.read(observation)
        silent = ~now.active
        assert 0 < silent.sum() < 21
        assert not any(info[key][silent].any() for key in ("power_w", "ue_rate_mbps", "ue_reward"))
        assert (now.power_w[~before.active] == before.power_w[~before.active]).all()
        rate_mbps = dense.respond(info["power_w"].ravel()).network_mbps
        assert utility == pytest.approx(rate_mbps / info["ceiling_mbps"] - 0.1 * info["power_w"].sum() / 21)
        assert rate_mbps <= info["ceiling_mbps"] < dense.ceiling_mbps
        before = now


def test_background_load_has_its_mean_and_memory():
    envs = started_batch(500, background_load=0.3, mean_background_steps=5)
    capacity_mbps = history(envs, lambda state: state.conditions.capacity_mbps, 49)
    load = 1 - capacity_mbps / [1000, 100, 100, 100, 200, 200, 200, 200]
    assert stats.kstest(load[-1].ravel(), "uniform", (0, 0.6)).pvalue > 0.001
    assert correlation(load, 2) == pytest.approx(0.8**2, abs=0.015)


def test_outages_have_their_share_and_length():
    envs = started_batch(1000, outage_share=0.1, mean_outage_steps=4)
    down = history(envs, lambda state: state.conditions.capacity_mbps, 49) == 0
    assert down.mean() == pytest.approx(0.1, abs=0.005)
    assert mean_run_steps(down) == pytest.approx(4, rel=0.03)


def test_reports_arrive_late_and_a_ue_knows_its_own_power_at_once():
    def seen(delay):
        env = started("congested", feedback="full", feedback_delay_steps=delay)
        return env.codec.read(np.vstack([env.reset(seed=0)[0], trajectory(env, 12)[:, :-1]]))

    prompt, late = seen(0), seen(3)
    for field in ("backhaul_state", "interference_w", "sinr", "differential_mbps"):
        assert (getattr(late, field) == getattr(prompt, field)[np.maximum(np.arange(13) - 3, 0)]).all()
    assert (late.power_w == prompt.power_w).all()


def test_bits_flip_independently_at_their_rate():
    clean, noisy = (
        trajectory(started("congested", bit_error_rate=rate), 400)[:, :-1].reshape(-1, 13)
        for rate in (0, 0.2)
    )
    flipped = clean[:, :4] != noisy[:, :4]
    assert_allclose(flipped.mean(axis=0), 0.2, atol=0.015)
    assert flipped[:, [0, 2]].all(axis=1).mean() == pytest.approx(0.04, abs=0.008)
    assert (clean[:, 4:] == noisy[:, 4:]).all()


def test_fixed_target_ues_follow_foschini_miljanic():
    env = started("coexistence", target_sinr_db=30)
    for _ in range(5):
        before = env.snapshot()
        info = env.step(idle(env))[-1]
        now = env.snapshot()
        assert_allclose(now.power_w[42:], np.minimum(1, 1000 * before.interference_w[42:]))
    met = 10 * np.log10(now.power_w / now.interference_w)[42:] >= 29.9
    assert 0 < info["target_met_share"] == met.mean() < 1
    assert env.codec.n_agents == 21 and len(now.ue_m) == 28


@pytest.mark.parametrize(
    "change", [{"doppler_hz": 9}, FAST, {"outage_share": 0.2}, {"activity": 0.5}, {"bit_error_rate": 0.1}]
)
def test_switching_a_change_on_leaves_the_drawn_network_alone(change):
    still, changing = started().simulator.network_state, started(**change).simulator.network_state
    assert (still.layout.ue_m == changing.layout.ue_m).all()
    assert (still.paths.coupling == changing.paths.coupling).all()


def test_every_policy_meets_the_same_changes():
    env = started("vehicular", activity=0.6, outage_share=0.1)
    ceilings = [[info["ceiling_mbps"] for info in follow(env, policy, 40)] for policy in ("bdt", "random")]
    assert ceilings[0] == ceilings[1] and len(set(ceilings[0])) > 10

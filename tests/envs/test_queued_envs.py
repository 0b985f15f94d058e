"""Queues and the scheduler through every interface, and the feedback modes that tell less."""

import copy
import pickle
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import torch
from all_interfaces import every_interface, reset
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal, assert_equal
from pettingzoo.test import parallel_api_test, parallel_seed_test
from pettingzoo.test.state_test import test_parallel_env as check_state
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from support import ID, follow, gym, idle, started, started_batch, trajectory

from hetnet_agents import benchmark, differentiable_env, make_policy, sb3_env
from hetnet_env import InputError, analyze_equilibrium, export_network, multi_agent_env, parallel_env

SCHEDULER = {
    "scheduler": "equal_share",
    "channel_plan": "carriers",
    "macro_channels": 1,
    "small_cell_channels": 2,
    "min_sinr_db": 8,
    "max_sinr_db": 25,
    "n_ues": 6,
    "backhaul_scale": 0.06,
}
FILES = {
    "traffic": "files",
    "offered_mbps": 8,
    "file_kbytes": 30,
    "buffer_ms": 20,
    "n_ues": 6,
    "backhaul_scale": 0.06,
}
FRAMES = {"traffic": "frames", "offered_mbps": 6, "buffer_ms": 15, "macro_backhaul_mbps": 200}
CHANGES = {
    "n_macros": 2,
    "n_fixed_ues": 2,
    "speed_m_per_s": 30.0,
    "doppler_hz": 10,
    "outage_share": 0.1,
    "background_load": 0.3,
    "feedback_delay_steps": 1,
    "backhaul_delay_steps": 1,
    "bit_error_rate": 0.05,
}
CASES = {
    "scheduler": SCHEDULER,
    "changing-scheduler": SCHEDULER | CHANGES | {"feedback": "full", "objective": "proportional_fair"},
    "files": FILES | {"feedback": "full"},
    "frames": SCHEDULER | FRAMES,
    "changing-queues": SCHEDULER | FILES | CHANGES | {"feedback": "full", "macro_backhaul_mbps": 150},
}
every_case = pytest.mark.parametrize("settings", CASES.values(), ids=CASES)


def in_float64(settings, **more):
    return differentiable_env(n_networks=2, split="benchmark", dtype=torch.float64, **settings, **more)


@every_case
def test_all_interfaces_agree(settings):
    single = gym.make(ID, **settings)
    vector = gym.make_vec(ID, num_envs=2, threads=2, **settings)
    by_name = parallel_env(**settings)
    by_axis = multi_agent_env(n_networks=2, split="benchmark", **settings)
    rows = sb3_env(n_networks=2, split="benchmark", **settings)
    in_torch = in_float64(settings, softness=0.1)
    for env in (single, vector, by_name, by_axis, rows):
        reset(env, 3)
    in_torch.reset(seed=3)
    rng = np.random.default_rng(0)
    for _ in range(15):
        actions = rng.uniform(-1, 1, (2, 6, 2)).astype(np.float32)
        observation, utility, _, _, info = vector.step(actions.reshape(2, -1))
        observation = observation.reshape(2, 6, -1)

        found = single.step(actions[0].ravel())
        assert_equal(found[:2], (observation[0].ravel(), utility[0]))
        assert_equal(found[4], {name: info[name][0] for name in found[4]})

        found = by_name.step(dict(zip(by_name.agents, actions[0], strict=True)))
        assert_array_equal(list(found[0].values()), observation[0])
        assert_allclose(list(found[1].values()), info["ue_reward"][0])
        if single.scenario.has_queues:
            assert_allclose([each["queue_mbit"] for each in found[4].values()], info["queue_mbit"][0])
            assert_allclose([each["backlog_mbit"] for each in found[4].values()], info["backlog_mbit"][0])

        found = by_axis.step(actions)
        assert_array_equal(found[0], observation)
        assert_allclose(found[1], info["ue_reward"])
        assert by_axis.state()[0] in by_axis.single_state_space
        assert_array_equal(by_axis.state()[0], by_name.state())

        found = rows.step(actions.reshape(12, 2))
        assert_array_equal(found[0], observation.reshape(12, -1))
        assert_allclose(found[1], info["ue_reward"].ravel(), rtol=1e-6)

        found = in_torch.step(torch.tensor(vector.network().power_w[:, :12].reshape(2, 6, 2)))
        assert_allclose(found[0], observation, atol=1e-6)
        assert_allclose(found[1], utility, atol=1e-10)
        for name, value in found[4].items():
            assert_allclose(value, info[name], atol=1e-9)
        assert ("backlog_mbit" in found[4]) == ("queue_mbit" in found[4]) == single.scenario.has_queues


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "settings",
    [
        SCHEDULER,
        FILES | {"feedback": "none", "action": "steps", "reward": "own"},
        SCHEDULER | FRAMES | {"feedback": "one_bit", "action": "db", "reward": "team"},
        CASES["changing-queues"] | {"offered_mbps": 500},
    ],
)
def test_each_librarys_checker_passes(settings):
    check_env(gym.make(ID, **settings).unwrapped, skip_render_check=True)
    sb3_check_env(gym.make(ID, **settings))
    parallel_api_test(parallel_env(**settings), num_cycles=60)
    parallel_seed_test(lambda: parallel_env(**settings))
    check_state(parallel_env(**settings))


@pytest.mark.parametrize(
    "settings",
    [
        *CASES.values(),
        {"scheduler": "equal_share", "channel_plan": "carriers", "macro_channels": 2, "n_ues": 6},
        {"scheduler": "equal_share", "cancellation": "relayed", "n_ues": 6, "min_sinr_db": 15},
        SCHEDULER | FILES | {"offered_mbps": 2, "backhaul_scale": 1},
        SCHEDULER | FILES | {"macro_backhaul_mbps": 80, "relay_backhaul_mbps": 200, "feedback": "full"},
        pytest.param(SCHEDULER | FILES | {"n_links": 1}, marks=pytest.mark.slow),
        pytest.param(
            SCHEDULER | FILES | {"n_links": 3, "n_macros": 2, "feedback": "full"}, marks=pytest.mark.slow
        ),
    ],
)
@pytest.mark.slow
def test_the_gradient_through_many_steps_equals_finite_differences(settings):
    """The powers answer the observations, and the loss takes in all that a step returns."""
    env = in_float64(settings)
    generator = torch.Generator().manual_seed(0)
    n_links = env.codec.n_links
    weights = torch.randn(env.codec.n_features, n_links, generator=generator, dtype=torch.float64) / 2

    def episode(weights):
        observation, _ = env.reset(seed=3)
        total = 0
        for _ in range(30):
            power_w = torch.sigmoid(observation @ weights) * 1.3 / n_links
            observation, utility, _, _, info = env.step(power_w)
            total = total + utility.sum() + sum(torch.log1p(value).mean() for value in info.values())
        return total

    (gradient,) = torch.autograd.grad(episode(weights.requires_grad_()), weights)
    with torch.no_grad():
        for _ in range(3):
            direction = torch.randn(weights.shape, generator=generator, dtype=torch.float64)
            difference = (episode(weights + 1e-6 * direction) - episode(weights - 1e-6 * direction)) / 2e-6
            assert float((gradient * direction).sum()) == pytest.approx(float(difference), rel=1e-4, abs=1e-6)


def test_an_early_power_moves_a_late_utility_through_the_queues_alone():
    env = in_float64(FILES | {"offered_mbps": 60, "backhaul_scale": 1})

    def last_utility(early_power_w):
        env.reset(seed=0)
        for step in range(25):
            utility = env.step(early_power_w if step == 3 else torch.full((2, 6, 2), 0.2))[1]
        return utility.sum()

    power_w = torch.full((2, 6, 2), 0.3, dtype=torch.float64, requires_grad=True)
    (gradient,) = torch.autograd.grad(last_utility(power_w), power_w)
    with torch.no_grad():
        nudges = 1e-6 * torch.eye(24, dtype=torch.float64).reshape(24, 2, 6, 2)
        differences = [
            (last_utility(power_w + nudge) - last_utility(power_w - nudge)) / 2e-6 for nudge in nudges
        ]
    assert gradient.abs().max() > 1e-4
    assert_allclose(gradient.ravel(), differences, atol=1e-7)


@pytest.mark.parametrize(
    "settings", [{"n_ues": 6, "backhaul_scale": 0.1}, FILES, FILES | {"feedback_delay_steps": 2}]
)
def test_one_bit_and_none_change_only_the_bits(settings):
    two_bit, one_bit, none = (
        trajectory(started(feedback=feedback, **settings), 40) for feedback in ("two_bit", "one_bit", "none")
    )
    expected = two_bit[:, :-1].reshape(40, 6, -1).copy()
    assert set(np.unique(expected[..., 0:2] + expected[..., 2:4])) == {0, 1, 2}
    expected[..., 2:4] = expected[..., 0:2]
    assert_array_equal(one_bit, np.column_stack([expected.reshape(40, -1), two_bit[:, -1]]))
    expected[..., 0:4] = 0
    assert_array_equal(none, np.column_stack([expected.reshape(40, -1), two_bit[:, -1]]))


def test_one_bit_has_one_bit_to_lose():
    clean = started_batch(20, feedback="one_bit", **FILES)
    lossy = started_batch(20, feedback="one_bit", bit_error_rate=0.2, **FILES)
    sent, received = (
        np.array([envs.codec.read(envs.step(idle(envs))[0]).backhaul_state for _ in range(40)])
        for envs in (clean, lossy)
    )
    assert set(np.unique(received)) == {0, 2}
    assert (sent != received).mean() == pytest.approx(0.2, abs=0.02)


@pytest.mark.parametrize("feedback", ["one_bit", "none"])
def test_a_bit_that_is_not_sent_passes_no_gradient_of_its_own(feedback):
    env = in_float64(SCHEDULER | FRAMES, feedback=feedback, softness=0.2)
    power_w = torch.full((2, 6, 2), 0.2, dtype=torch.float64, requires_grad=True)
    env.reset(seed=0)
    for _ in range(5):
        observation = env.step(power_w)[0]
    (congested,) = torch.autograd.grad(observation[..., 0:2].sum(), power_w, retain_graph=True)
    (overloaded,) = torch.autograd.grad(observation[..., 2:4].sum(), power_w)
    assert_allclose(overloaded, congested)
    assert bool(congested.any()) == (feedback == "one_bit")


def test_only_queues_add_the_queue_to_what_is_observed():
    with_queues = started(**FILES)
    without = started(**SCHEDULER)
    assert with_queues.codec.n_features == without.codec.n_features + 1 == 14
    assert with_queues.observation_space.hetnet_modes["queue"] is True
    assert "queue" not in without.observation_space.hetnet_modes
    observation, info = without.reset(seed=0)
    assert not {"queue_mbit", "backlog_mbit"} & info.keys()
    assert without.snapshot().queue_mbit is None and without.network().backlog_mbit is None
    with pytest.raises(InputError, match="queue_mbit"):
        _ = without.codec.read(observation).queue_mbit


@pytest.mark.parametrize("settings", [FILES, CASES["changing-queues"]])
def test_the_reward_changes_nothing_else(settings):
    infos = {
        reward: follow(started(reward=reward, **settings), "bdt", 20)[-1]
        for reward in ("backlog", "team", "own")
    }
    assert_equal(follow(started(**settings), "bdt", 20)[-1], infos["backlog"])
    assert_array_equal(infos["team"]["ue_reward"], infos["team"]["utility"])
    assert len({tuple(info.pop("ue_reward")) for info in infos.values()}) == 3
    assert_equal(infos["team"], infos["backlog"])
    assert_equal(infos["own"], infos["backlog"])


def test_a_users_reward_function_sees_the_queues():
    measurements = []

    def short_queues(measurement):
        measurements.append(measurement)
        return -measurement.queue_mbit

    envs = started_batch(2, reward=short_queues, **CASES["frames"])
    plain = started_batch(2, **CASES["frames"])
    for _ in range(10):
        _, reward, _, _, info = envs.step(idle(envs))
        *_, expected = plain.step(idle(plain))
        assert_allclose(info["ue_reward"], -expected["queue_mbit"])
        assert_allclose(reward, -expected["queue_mbit"].mean(axis=1))
        assert_array_equal(measurements[-1].utility, expected["utility"])
        assert_array_equal(measurements[-1].network_rate_mbps, expected["network_rate_mbps"])
        measurements[-1].queue_mbit[:] = 0  # It is a copy, so the next step must not notice.


@every_case
@pytest.mark.parametrize("duplicate", [copy.deepcopy, lambda env: pickle.loads(pickle.dumps(env))])
def test_a_copy_carries_on_from_the_middle_of_an_episode(settings, duplicate):
    envs = started_batch(2, episode_steps=15, **settings)
    trajectory(envs, 8)
    assert_array_equal(trajectory(duplicate(envs), 15), trajectory(envs, 15))


@pytest.mark.parametrize("mode", ["NextStep", "SameStep"])
def test_each_episode_starts_with_empty_queues(mode):
    envs = started_batch(2, episode_steps=10, autoreset_mode=mode, **CASES["changing-queues"])
    fresh = started_batch(2, episode_steps=10, autoreset_mode=mode, **CASES["changing-queues"])
    trajectory(envs, 9)
    assert envs.network().backlog_mbit.any()
    trajectory(envs, 2 if mode == "NextStep" else 1)
    assert not envs.network().backlog_mbit.any() and not envs.network().queue_mbit.any()
    fresh.reset()
    assert_array_equal(trajectory(envs, 9), trajectory(fresh, 9))


@every_interface
@pytest.mark.parametrize(
    "change",
    [
        {"offered_mbps": 30, "buffer_ms": 5, "delay_scale_ms": 20},
        {"traffic": "frames", "frame_hz": 90},
        SCHEDULER,
        {"step_ms": 25, "episode_steps": 80},
    ],
)
def test_a_setting_holds_from_the_next_episode_on(make, change):
    def play(env, observation):
        act = make_policy("bdt", env)
        steps = []
        for _ in range(8):
            steps.append(env.step(act(observation)))
            observation = steps[-1][0]
        return steps

    settings = {"traffic": "files", "offered_mbps": 20, "n_ues": 6}
    env = make(**settings)
    expected = make(**settings | change)
    play(env, reset(env, 4))
    assert_equal(play(env, reset(env, 5, change)), play(expected, reset(expected, 5)))


@pytest.mark.parametrize(("before", "after"), [("full_buffer", "files"), ("frames", "full_buffer")])
def test_queues_cannot_be_switched_at_a_reset(before, after):
    env = started(traffic=before)
    with pytest.raises(InputError, match="keeps its spaces"):
        env.reset(options={"traffic": after})
    assert_array_equal(trajectory(env, 3), trajectory(started(traffic=before), 3))


def assert_export_replays(env):
    expected = trajectory(env, 25)
    Path("exported").mkdir()
    replay = started(str(export_network(env, "exported/network.toml")), seed=99)
    assert_allclose(trajectory(replay, 25), expected, atol=1e-6)


@pytest.mark.parametrize(
    "settings",
    [
        *CASES.values(),
        SCHEDULER | FILES | {"speed_m_per_s": 80.0, "step_ms": 400.0, "area_m": (1000, 1000), "n_macros": 2},
        {"scheduler": "equal_share", "speed_m_per_s": 80.0, "step_ms": 400.0, "area_m": (1000, 1000)},
        {"scenario": "urban-traffic", "n_sites": 1, "n_picos": 4, "n_relays": 2, "n_ues": 20},
    ],
)
def test_an_export_replays_the_episode_under_any_seed(settings):
    assert_export_replays(started(seed=3, **settings))


@pytest.mark.parametrize(
    "table",
    [
        "time_s,bytes\n0,9000\n0.03,20000\n0.1,5000\n",
        "time_s,ue,bytes\n0,ue_1,9000\n0.03,ue_0,20000\n0.1,ue_1,500\n",
    ],
)
def test_an_export_replays_a_users_traffic(table):
    Path("traffic.csv").write_text(table)
    assert_export_replays(started(seed=3, n_ues=2, traffic_file="traffic.csv"))


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"traffic": "files", "activity": 0.5}, "activity"),
        ({"traffic": "files", "reward": "difference"}, "difference"),
        ({"traffic": "frames", "objective": "sum_rate"}, "objective"),
        ({"traffic": "frames", "objective": "proportional_fair"}, "objective"),
        ({"scheduler": "equal_share", "cancellation": "cooperative"}, "cooperative"),
        ({"objective": "delay"}, "delay"),
        ({"reward": "backlog"}, "backlog"),
        ({"traffic": "file"}, "files"),
        ({"scheduler": "round_robin"}, "equal_share"),
        ({"traffic": "files", "offered_mbps": 0}, "offered_mbps"),
        ({"traffic": "files", "file_kbytes": 0}, "file_kbytes"),
        ({"traffic": "frames", "frame_hz": -1}, "frame_hz"),
        ({"traffic": "files", "buffer_ms": -1}, "buffer_ms"),
        ({"traffic": "files", "delay_scale_ms": 0}, "delay_scale_ms"),
    ],
)
def test_a_combination_without_meaning_is_refused_by_name(settings, named):
    with pytest.raises(InputError, match=named):
        gym.make(ID, **settings)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("settings", "ignored"),
    [
        ({"offered_mbps": 7}, "offered_mbps"),
        ({"buffer_ms": 20}, "buffer_ms"),
        ({"delay_scale_ms": 20}, "delay_scale_ms"),
        ({"deadline_ms": 20}, "deadline_ms"),
        ({"traffic": "files", "frame_hz": 30}, "frame_hz"),
        ({"traffic": "frames", "file_kbytes": 30}, "file_kbytes"),
        ({"feedback": "none", "bit_error_rate": 0.1}, "bit_error_rate"),
    ],
)
def test_a_setting_without_effect_is_not_passed_over_in_silence(settings, ignored):
    with pytest.raises((InputError, UserWarning), match=ignored):
        gym.make(ID, **settings)


@pytest.mark.parametrize(("settings", "named"), [(FILES, "queues|traffic"), (SCHEDULER, "scheduler")])
def test_analyses_that_do_not_hold_are_refused(settings, named):
    with pytest.raises(InputError, match=named):
        analyze_equilibrium(started(**settings))
    with pytest.raises(InputError, match=named):
        benchmark(policies=["bdt"], episodes=2, bound=True, **settings)


def test_powers_alone_cannot_be_scored_under_queues():
    view = started(**FILES).network()
    with pytest.raises(InputError, match="queues"):
        view.score(view.power_w)


def test_a_measurement_marks_as_active_the_ues_that_sent_in_its_step():
    steps = []
    env = gym.make(ID, traffic="files", n_ues=9, reward=lambda step: steps.append(step) or step.rate_mbps)
    env.reset(seed=0)
    for _ in range(60):
        env.step(np.zeros(18))
    for before, step in pairwise(steps):
        assert (step.active == (before.queue_mbit > 0)).all()
        assert (step.active == (step.power_w.sum(axis=2) > 0)).all()
    assert any((step.active & (step.queue_mbit == 0)).any() for step in steps)

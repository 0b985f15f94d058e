import dataclasses

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from support import EVERYTHING_MOVES, SMALL_URBAN, idle, started, started_batch

from hetnet_agents import Policy, make_policy, sb3_env
from hetnet_env import InputError, parallel_env

CASES = [{}, SMALL_URBAN, {"n_links": 3, "n_macros": 2, "cancellation": "cooperative", "n_fixed_ues": 2}]


@pytest.mark.parametrize("settings", CASES)
def test_its_arrays_give_the_sinr_that_a_step_observes(settings):
    envs = started_batch(3, **settings)
    observation = envs.step(envs.action_space.sample())[0]
    view = envs.network()
    heard_w = view.noise_w.copy()
    np.add.at(
        heard_w,
        (view.pair_network, view.pair_victim),
        view.pair_gain * view.power_w[view.pair_network, view.pair_source],
    )
    sinr = envs.codec.read(observation).sinr.reshape(3, -1)
    assert_allclose((view.gain * view.power_w / heard_w)[:, : sinr.shape[1]], sinr, rtol=1e-5, atol=1e-9)
    assert_allclose(view.noise_w, 10 ** (envs.scenario.noise_dbw_per_hz / 10) * 1e6 * view.bandwidth_mhz)


def test_mean_gains_follow_the_distances_and_any_file(tmp_path):
    view = started(fading="none").network()
    distance_m = np.linalg.norm(view.ue_m[:, :, None] - view.station_m[:, None], axis=3)
    assert_allclose(view.mean_gain, distance_m**-3.7)
    assert_allclose(view.gain[0], view.mean_gain[0, view.link_ue[0], view.link_station[0]])
    gains = np.random.default_rng(0).uniform(1e-12, 1e-9, (2, 3, 2))
    np.savez(tmp_path / "gains.npz", gains=gains)
    assert_allclose(started("two-ue", gains_file="gains.npz").network().mean_gain[0], gains.mean(axis=2))


@pytest.mark.parametrize("settings", CASES)
def test_a_score_is_what_the_step_would_give(settings):
    envs = started_batch(3, **settings, action="db")
    view = envs.network()
    level = np.random.default_rng(0).uniform(0.5, 1, (3, view.n_agents, view.n_links))
    score = view.score(10 ** (2 * level - 2) * view.max_power_w[0])
    _, utility, _, _, info = envs.step(level.reshape(3, -1))
    assert_allclose(score.utility, utility)
    assert_allclose(score.ue_rate_mbps[:, : view.n_agents], info["ue_rate_mbps"], atol=1e-9)


def test_it_is_a_read_only_copy_on_every_interface():
    joint, marl, rows = (
        started(**EVERYTHING_MOVES),
        parallel_env(**EVERYTHING_MOVES),
        sb3_env(split="benchmark", **EVERYTHING_MOVES),
    )
    marl.reset(seed=0), rows.seed(0), rows.reset()
    view = joint.unwrapped.network()
    utility = view.score(view.power_w).utility
    joint.step(idle(joint))
    for other in (marl.unwrapped.network(), rows.network()):
        assert_array_equal(other.gain, view.gain)
    assert view.score(view.power_w).utility == utility
    with pytest.raises(ValueError, match="read-only"):
        view.mean_gain[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        view.gain = 0
    with pytest.raises(InputError, match="never negative"):
        view.score(-view.power_w)


def test_only_a_privileged_policy_gets_it_and_can_look_a_step_ahead():
    class Looking(Policy):
        def reset(self, context):
            self.context = context

        def power_w(self, observation):
            self.now, self.next = self.context.network(), self.context.network(ahead=True)
            return observation.power_w

    env, policy = started(**EVERYTHING_MOVES), Looking()
    observation, _ = env.reset(seed=1)
    with pytest.raises(InputError, match="privileged = True"):
        make_policy(policy, env)(observation)
    policy.privileged = True
    act = make_policy(policy, env)
    for _ in range(3):
        before = env.network()
        observation = env.step(act(observation))[0]
        assert_array_equal(policy.now.gain, before.gain)
        assert_array_equal(policy.next.gain, env.network().gain)

"""What must hold for any valid scenario and any finite action."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import assert_channel_rules, random_tables, started

from hetnet_agents import make_policy

SLIPS_MEANT = ("ignore:.* is unusual:UserWarning", "ignore:.* has no effect:UserWarning")
SEEDS = st.integers(0, 2**32)
DRAWN = st.fixed_dictionaries(
    {"n_ues": st.integers(1, 12)},
    optional={
        "n_fixed_ues": st.integers(0, 4),
        "target_sinr_db": st.floats(-100, 100),
        "n_relays": st.integers(0, 5),
        "n_picos": st.integers(0, 5),
        "macro_backhaul_mbps": st.floats(0, 1e9),
        "cell_radius_m": st.floats(0, 1e6),
        "channel_plan": st.sampled_from(["shared", "split", "orthogonal"]),
        "bandwidths_mhz": st.lists(st.floats(1e-3, 1e4), min_size=1, max_size=3),
    },
)
WRITTEN = st.builds(random_tables, SEEDS.map(np.random.default_rng), st.integers(1, 6), st.integers(0, 3))
ANY = st.fixed_dictionaries(
    {},
    optional={
        "feedback": st.sampled_from(["two_bit", "full", "path_loss"]),
        "action": st.sampled_from(["split", "db", "steps"]),
        "reward": st.sampled_from(["difference", "team", "own"]),
        "objective": st.just("proportional_fair"),
        "max_power_w": st.floats(1e-9, 1e6),
        "backhaul_scale": st.floats(0, 2) | st.floats(0, 1e6),
        "tau_mbps": st.floats(0, 100),
        "noise_dbw_per_hz": st.floats(-300, -50),
        "path_loss": st.just("3gpp"),
        "path_loss_exponent": st.floats(0, 10),
        "macro_shadowing_db": st.floats(0, 30),
        "doppler_hz": st.floats(0, 1e3),
        "speed_m_per_s": st.floats(0, 1e3),
        "step_ms": st.floats(1, 1e3),
        "handover_hysteresis_db": st.floats(0, 10),
        "activity": st.floats(0.01, 0.9),
        "background_load": st.floats(0, 1),
        "outage_share": st.floats(0, 0.8),
        "feedback_delay_steps": st.integers(0, 4),
        "bit_error_rate": st.floats(0, 1),
    },
)


def check(env, observation, reward, info):
    snapshot = env.snapshot()
    assert observation in env.observation_space
    assert np.isfinite(reward) and all(np.isfinite(value).all() for value in info.values())
    assert (snapshot.power_w >= 0).all()
    assert (np.bincount(snapshot.link_ue, snapshot.power_w) <= snapshot.max_power_w * (1 + 1e-15)).all()
    assert 0 <= info["network_rate_mbps"] <= info["ceiling_mbps"] * (1 + 1e-9) + 1e-9
    assert snapshot.rate_mbps.sum() == pytest.approx(info["network_rate_mbps"], rel=1e-9, abs=1e-9)
    assert_channel_rules(snapshot)


@pytest.mark.filterwarnings("ignore:a shipped agent plays outside")
@pytest.mark.filterwarnings(*SLIPS_MEANT)
@settings(max_examples=400)
@given(DRAWN | WRITTEN, ANY, SEEDS, st.sampled_from([1.0, 5.0, 1e300]))
def test_any_actions(network, options, seed, reach):
    env, rng = started(seed=seed, **network, **options), np.random.default_rng(seed)
    for _ in range(6):
        observation, reward, _, _, info = env.step(reach * rng.uniform(-1, 1, env.action_space.shape))
        check(env, observation, reward, info)


@pytest.mark.filterwarnings("ignore:a shipped agent plays outside")
@pytest.mark.filterwarnings("error", *SLIPS_MEANT)
@settings(max_examples=150)
@given(DRAWN | WRITTEN, ANY, SEEDS, st.sampled_from(["bdt", "greedy", "ppo", "learned", "centralized"]))
def test_the_built_in_policies(network, options, seed, policy):
    env = started(**network, **options | {"feedback": "full", "episode_steps": 3})
    act, (observation, _) = make_policy(policy, env), env.reset(seed=seed)
    for _ in range(3):
        observation, reward, _, _, info = env.step(act(observation))
        check(env, observation, reward, info)

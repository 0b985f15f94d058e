import tracemalloc

import numpy as np
import pytest
from support import ID, gym, started

from hetnet_env import InputError, load_scenario
from hetnet_env.config.loading import PRESETS


@pytest.mark.parametrize("preset", PRESETS)
def test_every_preset_runs_and_survives_being_stored(preset):
    env = started(preset)
    assert env.step(env.action_space.sample())[0] in env.observation_space
    assert load_scenario(**env.scenario.to_dict()).to_dict() == env.scenario.to_dict()


def test_keywords_override_presets_and_scenario_objects():
    scenario = load_scenario("congested", n_ues=np.int64(5))
    changed = gym.make(ID, scenario=scenario, channel_plan="SPLIT").scenario
    assert (changed.n_ues, changed.backhaul_scale, changed.channel_plan) == (5, 0.2, "split")
    assert scenario.channel_plan == "shared"


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"n_ue": 3}, "Did you mean 'n_ues'"),
        ({"tau": 3}, "Did you mean 'tau_mbps'"),
        ({"Z": 0.5}, "Did you mean 'backoff_factor'"),
        ({"scenario": "congestd"}, "Did you mean 'congested'"),
        ({"scenario": {"n_ues": 3}}, "Pass single settings as keywords"),
        ({"feedback": "twobit"}, "Did you mean 'two_bit'"),
        ({"n_ues": 0}, "n_ues: must be greater than or equal to 1, not 0"),
        ({"n_ues": 2.5}, "n_ues: must be a valid integer"),
        ({"n_ues": True}, "n_ues: must be a number"),
        ({"backhaul_scale": -1}, "backhaul_scale: must be greater"),
        ({"backhaul_scale": [2, 1]}, r"a range is \[low, high\]"),
        ({"tau_mbps": np.nan}, "tau_mbps: must be a finite number"),
        ({"power_weight": "0,1"}, "decimal comma. Write 0.1"),
        ({"bandwidths_mhz": []}, "bandwidths_mhz"),
        ({"min_separation_m": 3000}, "does not fit 7 small cells"),
        ({"activity": 0.99, "mean_burst_steps": 2}, "Raise mean_burst_steps to at least 99"),
        ({"doppler_hz": 5, "fading": "none"}, "needs fading"),
        ({"scenario": "two-ue", "n_ues": 4}, "applies to drawn networks"),
        ({"gains_file": "gains.npz"}, "gains.npz: no such file"),
    ],
)
def test_a_bad_setting_is_named_with_its_fix(settings, words):
    with pytest.raises(InputError, match=words):
        gym.make(ID, **settings)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"n_ues": 10**9}, "n_ues"),
        ({"n_picos": 10**6}, "n_picos"),
        ({"episode_steps": 10**12}, "episode_steps"),
        ({"num_envs": 10**9}, "num_envs"),
        ({"threads": 10**6}, "threads"),
        ({"num_envs": 10**6, "n_ues": 10**4}, "over the limit of 8 GiB"),
    ],
)
def test_sizes_past_a_limit_are_refused_before_allocating(settings, words):
    gym.make_vec(ID)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=words):
            gym.make_vec(ID, **settings)
        assert tracemalloc.get_traced_memory()[1] < 5e6
    finally:
        tracemalloc.stop()

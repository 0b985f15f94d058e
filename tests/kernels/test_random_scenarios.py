"""A seeded sample of scenarios that mix every feature. CI runs it with the kernels' bounds checked.

Kernels check no bounds by default, so there a wrong size shows only if it happens to spoil a number.
"""

import numpy as np
import pytest
from sample_extensions import Hopping, extension
from support import started_batch

from hetnet_env import InputError

N_SCENARIOS = 400
OPTIONS = {
    "n_links": [1, 2],
    "n_ues": [1, 2, 5, 13],
    "n_fixed_ues": [0, 0, 2],
    "n_macros": [0, 1, 1, 3],
    "n_relays": [0, 2],
    "n_picos": [0, 1, 3],
    "channel_plan": ["shared", "split", "orthogonal", "carriers"],
    "share_channels": [False, False, True],
    "cancellation": ["none", "none", "relayed", "cooperative"],
    "speed_m_per_s": [0, 40],
    "handover_hysteresis_db": [0],
    "doppler_hz": [None, 0.05],
    "fading": ["rayleigh", "rayleigh", "jakes"],
    "feedback": ["two_bit", "full", "path_loss", "one_bit"],
    "action": ["split", "db", "steps", "discrete", "db_change"],
    "feedback_delay_steps": [0, 2],
    "bit_error_rate": [0, 0.2],
    "outage_share": [0, 0.3],
}
TASKS = [
    {"activity": 0.6},
    {"objective": "proportional_fair"},
    {"scheduler": "equal_share", "min_sinr_db": 0, "n_links": 3},
    {"scheduler": "equal_share", "traffic": "frames", "n_links": 4},
    {"scheduler": "equal_share", "traffic": "files", "offered_mbps": 0.1},
]


def crowd_the_first_channels(network, choices):
    slots = np.arange(network.link_ue.shape[1]) % network.n_links
    return {"link_channel": np.broadcast_to(slots, network.link_ue.shape)}


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_random_scenarios_stay_within_their_spaces_and_their_stations():
    rng = np.random.default_rng(0)
    extensions = [[], [], [Hopping()], [extension(change_network=crowd_the_first_channels)]]
    n_played = 0
    for seed in range(N_SCENARIOS):
        settings = {name: values[rng.integers(len(values))] for name, values in OPTIONS.items()}
        settings |= TASKS[rng.integers(len(TASKS))] | {"extensions": extensions[rng.integers(4)]}
        try:
            envs = started_batch(3, seed=seed, step_ms=5000, **settings)
        except InputError:  # Some of these settings do not go together.
            continue
        n_played += 1
        envs.action_space.seed(seed)
        for _ in range(5):
            observation, _, _, _, info = envs.step(envs.action_space.sample())
            assert observation in envs.observation_space, settings
            assert np.isfinite(info["ue_reward"]).all(), settings
            view = envs.network()
            assert (info["network_rate_mbps"] <= view.capacity_mbps.sum(axis=1) + 1e-9).all(), settings
    assert n_played > N_SCENARIOS / 3

"""A shipped agent says when it plays outside what it was trained on, and only then."""

import numpy as np
import pytest
from support import ID, gym

from hetnet_agents import benchmark, make_policy, sweep
from hetnet_agents.policies.neural.training_range import warn_if_outside_training
from hetnet_agents.training import curriculum
from hetnet_env import load_scenario

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
AGENTS = ["adaptive", "fair", "learned", "ppo"]


@pytest.mark.parametrize(("loss_db", "power_weight"), [(120, 0.5), (125, 0.5), (110, 0.2)])
def test_adaptive_warns_where_it_falls_behind_on_a_hand_made_network(loss_db, power_weight):
    np.savez("weak.npz", gains=np.full((2, 3, 2), 10 ** (-loss_db / 10)))
    settings = {"gains_file": "weak.npz", "noise_dbw_per_hz": -190, "power_weight": power_weight}
    with pytest.warns(UserWarning, match="'adaptive' met only networks drawn at random"):
        benchmark("two-ue", ["adaptive"], episodes=1, progress=False, **settings)


@pytest.mark.parametrize(
    ("name", "settings", "reason"),
    [
        ("adaptive", {"power_weight": 0.9}, "power_weight = 0.015 to 0.6"),
        ("fair", {"feedback_delay_steps": 20}, "feedback_delay_steps = 0"),
        ("learned", {"objective": "proportional_fair"}, "objective = 'sum_rate'"),
        ("learned", {"indoor_share": 1, "wall_loss_db": 30}, "median SNR"),
        ("adaptive", {"scheduler": "equal_share"}, "scheduler = 'none'"),
        ("adaptive", {"traffic": "frames"}, "full buffers"),
        ("learned", {"feedback": "one_bit"}, "feedback = 'two_bit'"),
        ("ppo", {"feedback": "none"}, "feedback = 'two_bit'"),
        ("ppo", {"scenario": "bursty"}, "activity = 1"),
        ("ppo", {"backhaul_scale": (0.5, 2)}, "backhaul_scale = 0.08 to 1.25"),
    ],
)
def test_make_policy_names_what_is_new(name, settings, reason):
    with pytest.warns(UserWarning, match=f"'{name}' met only .*{reason}"):
        make_policy(name, gym.make(ID, **settings))


def test_one_call_gives_one_warning():
    with pytest.warns(UserWarning) as caught:
        sweep("paper", AGENTS, over={"power_weight": [0.7, 0.8]}, episodes=2, episode_steps=2, progress=False)
    assert len(caught) == 1 and all(repr(name) in str(caught[0].message) for name in AGENTS)


def test_ordinary_uses_are_quiet():
    warn_if_outside_training(
        (name, load_scenario(each)) for name in AGENTS for each in ("paper", "congested")
    )
    presets = ("two-ue", "dense", "coexistence", "urban", "urban-mobile", "vehicular", "bursty")
    warn_if_outside_training(("adaptive", load_scenario(preset)) for preset in presets)


def test_the_scenarios_of_training_are_quiet():
    own_task = curriculum.task_of(load_scenario(backhaul_scale=(0.08, 1.25)), 1)
    rng = np.random.default_rng(0)
    for update in range(10):
        warn_if_outside_training(("adaptive", task.scenario) for task in curriculum.adaptive_mix(rng, update))
        tasks = curriculum.bptt_mix(own_task, rng, update)
        warn_if_outside_training(("learned", task.scenario) for task in tasks)

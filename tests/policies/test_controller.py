"""`PowerController` sets the powers that a policy sets in an env, from plain values alone."""

import gymnasium as gym
import numpy as np
import pytest
from support import ID, SMALL_URBAN, random_tables

from hetnet_agents import Policy, PowerController, RawPolicy, make_policy
from hetnet_env import InputError, StationChoice

pytestmark = pytest.mark.filterwarnings("ignore:a shipped agent plays outside")

CONGESTED = {"scenario": "congested", "n_ues": 6, "episode_steps": 12}
QUEUES = SMALL_URBAN | {"scenario": "urban-traffic", "offered_mbps": 12.0, "episode_steps": 20}
ONE_UE = {
    "backhaul_state": [2, 0],
    "interference_w": [0.002, 0.01],
    "power_w": [0.1, 0.1],
    "sinr": [50, 10],
    "bandwidth_mhz": [5, 5],
}


def plain_values(env, observation):
    seen = env.unwrapped.codec.read(observation)
    scenario = env.unwrapped.scenario
    names = [*ONE_UE, "queue_mbit" if scenario.has_queues else "active"]
    names += {"full": ["differential_mbps"], "path_loss": ["path_loss_db"]}.get(scenario.feedback, [])
    return {name: getattr(seen, name).tolist() for name in names}


def episode(policy, settings):
    """Each step's plain values, and the power setting that the policy then made in the env."""
    env = gym.make(ID, **settings)
    act = make_policy(policy, env)
    observation, _ = env.reset(seed=3)
    steps = []
    for _ in range(env.unwrapped.scenario.episode_steps):
        values = plain_values(env, observation)
        observation, *_ = env.step(act(observation))
        view = env.unwrapped.network()
        steps.append((values, view.power_w.reshape(view.n_agents, view.n_links)))
    return steps


def assert_plays_as_in_the_env(policy, settings):
    steps = episode(policy, settings)
    controller = PowerController(policy, **settings)
    for values, env_w in steps:
        np.testing.assert_allclose(controller.step(**values), env_w, rtol=1e-4, atol=1e-6)
    assert np.ptp([env_w for _, env_w in steps]) > 0.01


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("bdt", CONGESTED | {"activity": 0.6, "feedback_delay_steps": 2}),
        ("bdt", CONGESTED | {"feedback": "one_bit"}),
        ("bdt", QUEUES),
        ("waterfilling", {"episode_steps": 3, **random_tables(np.random.default_rng(0))}),
        ("greedy", CONGESTED | {"feedback": "full"}),
        ("fractional", CONGESTED | {"feedback": "path_loss"}),
        ("ppo", CONGESTED),
        ("learned", CONGESTED),
        ("adaptive", CONGESTED),
        ("delay-aware", QUEUES),
        pytest.param("priced", CONGESTED, marks=pytest.mark.slow),
        pytest.param("priced", QUEUES, marks=pytest.mark.slow),
    ],
)
def test_a_built_in_policy_sets_the_powers_that_it_sets_in_the_env(policy, settings):
    assert_plays_as_in_the_env(policy, settings)


@pytest.mark.parametrize("action", ["split", "db", "db_change", "steps", "discrete"])
def test_each_mode_of_action_comes_to_the_envs_watts(action):
    def scrambled(rows):
        numbers = np.sin(40 * rows[:, 4:6] + rows[:, 2:4])
        if action == "discrete":
            return np.round(12 + 12 * numbers[:, 0])
        return np.round(1.6 + 2 * numbers) if action == "steps" else numbers

    settings = CONGESTED | {"action": action, "episode_steps": 30}
    assert_plays_as_in_the_env(RawPolicy(scrambled, action=action), settings)


@pytest.mark.parametrize("settings", [CONGESTED, QUEUES], ids=["full buffers", "queues"])
def test_an_sb3_model_sets_the_powers_that_it_sets_in_the_env(settings):
    from stable_baselines3 import PPO

    from hetnet_agents import sb3_env

    model = PPO("MlpPolicy", sb3_env(**settings, action="db_change"), n_steps=32, seed=0)
    model.policy.action_net.weight.data *= 100  # A new model's actions are all near 0.
    assert_plays_as_in_the_env(model, settings | {"action": "db_change"})


def test_one_ue_alone_gets_the_powers_that_it_gets_among_the_others():
    steps = episode("delay-aware", QUEUES)
    ue = np.argmax(np.sum([np.greater(values["queue_mbit"], 0) for values, _ in steps], axis=0))
    controller = PowerController("delay-aware", **QUEUES)
    for values, env_w in steps:
        power_w = controller.step(**{name: value[ue] for name, value in values.items()})
        np.testing.assert_allclose(power_w, env_w[ue], rtol=1e-4, atol=1e-6)


class Counting(Policy):
    tau_mbps = 7.0

    def reset(self, context):
        self.steps = 0

    def power_w(self, observation):
        self.steps += 1
        return np.full_like(observation.power_w, 0.01 * self.steps)


def test_memory_lasts_until_a_reset_and_a_refused_step_leaves_it_alone():
    controller = PowerController(Counting)
    two_ues = {name: [value, value] for name, value in ONE_UE.items()}
    controller.step(**ONE_UE)
    with pytest.raises(InputError, match=r"2 UEs.*remembers 1.*reset"):
        controller.step(**two_ues)
    assert controller.step(**ONE_UE) == pytest.approx([0.02, 0.02], rel=1e-4)
    controller.reset()
    assert controller.step(**two_ues) == pytest.approx(np.full((2, 2), 0.01), rel=1e-4)


def test_extra_features_go_in_and_choices_come_out():
    settings = SMALL_URBAN | {"extensions": [StationChoice()]}
    env = gym.make(ID, **settings)
    act = make_policy("bdt+stations", env)
    controller = PowerController("bdt+stations", **settings)
    observation, _ = env.reset(seed=0)
    values = plain_values(env, observation)
    extra = env.unwrapped.codec.read(observation).extra_features
    with pytest.raises(InputError, match=r"extra_features must be.*candidate_gain"):
        controller.step(**values)
    with pytest.raises(InputError, match=r"candidate_in_use.*from 0 to 1"):
        controller.step(**values, extra_features=extra | {"candidate_in_use": 2 * extra["candidate_in_use"]})
    PowerController("bdt", **settings).step(**values)  # It does not see them.

    power_w = controller.step(**values, extra_features=extra)
    action = act(observation)
    *_, info = env.step(action)
    np.testing.assert_allclose(power_w, info["power_w"], atol=1e-6)
    picked = action.reshape(len(power_w), -1)[:, 2:].argmax(axis=1)
    assert picked.any()
    assert controller.choices["station"].tolist() == picked.tolist()


def test_the_stations_can_learn_the_policys_own_threshold():
    assert PowerController(Counting).scenario.tau_mbps == 7


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"power_w": [20, 20]}, "power_w holds 20. Give watts, not dBm"),
        ({"power_w": [0.1, 0.1, 0.1]}, r"shape \(2,\).*n_links"),
        ({"power_w": "high"}, "must be numbers"),
        ({"interference_w": [-90, -95]}, "not dBm"),
        ({"sinr": [-3, 10]}, "not dB"),
        ({"sinr": [np.nan, 10]}, "sinr holds NaN"),
        ({"sinr": 10}, r"sinr must have shape \(2,\)"),
        ({"sinr": None}, "sinr is missing"),
        ({"bandwidth_mhz": [5e6, 5e6]}, "not Hz"),
        ({"backhaul_state": [3, 0]}, "2 for overloaded"),
        ({"active": 0.5}, "True or False"),
        ({"queue_mbit": 1.0}, "needs a scenario with queues"),
    ],
)
def test_a_value_that_cannot_be_right_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        PowerController("bdt").step(**ONE_UE | change)


def test_what_a_policy_observes_must_be_given():
    with pytest.raises(InputError, match="differential_mbps is missing"):
        PowerController("greedy").step(**ONE_UE)
    with pytest.raises(InputError, match="queue_mbit is missing"):
        PowerController("bdt", traffic="files").step(**ONE_UE)


def test_unequal_budgets_need_all_the_ues():
    controller = PowerController("bdt", **random_tables(np.random.default_rng(0)))
    with pytest.raises(InputError, match="4 UEs have different budgets"):
        controller.step(**ONE_UE)


def test_the_interference_at_the_station_is_not_taken_for_the_effective_one_in_silence():
    with pytest.warns(UserWarning, match="divide the station's noise and interference by the link's gain"):
        PowerController("bdt").step(**ONE_UE | {"interference_w": [2e-13, 1e-12]})


@pytest.mark.parametrize(("policy", "message"), [("centralized", "privileged"), ("delay-aware", "queues")])
def test_a_policy_that_cannot_play_is_refused(policy, message):
    with pytest.raises(InputError, match=message):
        PowerController(policy)

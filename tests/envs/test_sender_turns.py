"""`DualConnHetNetTurns-v1`, against the simultaneous env and against the potential written out in loops."""

import copy
import math
import pickle
from pathlib import Path

import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from numpy.testing import assert_allclose, assert_array_equal
from sample_extensions import Battery, Hopping, extension
from stable_baselines3 import A2C
from stable_baselines3.common.env_checker import check_env as sb3_check_env
from support import EVERYTHING_MOVES, ID, TURNS, gym

from hetnet_agents import Policy, benchmark, make_policy
from hetnet_env import Extension

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning",
    "ignore:.*Turns-v0 is out of date",
    "ignore:a shipped agent plays outside",
)
TURNS_V1 = "DualConnHetNetTurns-v1"
BUSY = {"n_ues": 5, "traffic": "files", "offered_mbps": 40, "backhaul_scale": 0.1, "episode_steps": 8}
SPARSE = BUSY | {"offered_mbps": 3, "backhaul_scale": 1, "episode_steps": 40}
SILENT = BUSY | {"offered_mbps": 1e-6}
CASES = {
    "busy": BUSY,
    "sparse": SPARSE,
    "moving": EVERYTHING_MOVES | BUSY | {"activity": 1, "step_ms": 10},
    "frames": BUSY | {"traffic": "frames", "step_ms": 2.5, "scheduler": "equal_share", "delay_scale_ms": 20},
    "battery": BUSY | {"extensions": [Battery()]},
    "choices": SPARSE | {"extensions": [Hopping()]},
}


def both_envs(settings):
    turns = gym.make(TURNS_V1, **settings)
    turns.action_space.seed(0)
    return turns, gym.make(ID, split="training", **{"action": "db"} | settings)


def random_episode(env, seed=3):
    """Return the reward and the `info` of each turn."""
    env.reset(seed=seed)
    env.action_space.seed(0)
    steps = [env.step(env.action_space.sample())]
    while not steps[-1][3]:
        steps.append(env.step(env.action_space.sample()))
    return np.array([step[1] for step in steps]), [step[4] for step in steps]


def test_without_queues_it_is_the_first_version():
    settings = {"n_ues": 4, "activity": 0.5, "episode_steps": 4}
    episodes = [random_episode(gym.make(name, **settings)) for name in (TURNS, TURNS_V1)]
    np.testing.assert_equal(*episodes)


def test_under_queues_the_first_version_names_this_one():
    with pytest.warns(UserWarning, match="Use DualConnHetNetTurns-v1"):
        assert gym.make(TURNS, **BUSY).action == "db_change"
    assert gym.make(TURNS_V1, **BUSY).action == "db"
    assert gym.make(TURNS_V1, **BUSY, action="steps").action == "steps"


@pytest.mark.parametrize("name", CASES)
def test_the_turns_are_those_of_the_ues_with_data_in_the_simultaneous_env(name):
    turns, joint = both_envs(CASES[name])
    for seed in (3, None):
        shown, info = turns.reset(seed=seed)
        expected, joint_info = joint.reset(seed=seed)
        held = np.zeros((turns.codec.n_agents, turns.codec.action_width))
        truncated = False
        for round_number in range(turns.episode_steps):
            for agent in np.flatnonzero(joint_info["queue_mbit"]):
                assert not truncated
                assert (info["round"], info["turn"]) == (round_number, agent)
                assert_array_equal(shown, expected.reshape(len(held), -1)[agent])
                held[agent] = turns.action_space.sample()
                shown, _, _, truncated, info = turns.step(held[agent])
            expected, *_, joint_info = joint.step(held.ravel())
        assert truncated
        for key in info.keys() - {"turn", "round"}:  # These include the extensions' metrics.
            assert info[key] == joint_info[key]


def potential_of_a_step(joint, actions):
    """Play a copy of the simultaneous env, and work out the potential from what it makes public."""
    step_s = joint.step_ms / 1000
    before = joint.snapshot()
    played = copy.deepcopy(joint)
    info = played.step(actions.ravel())[4]
    after = played.snapshot()
    stations = range(len(after.donor))
    donor = after.donor
    relays = np.flatnonzero(donor >= 0)
    room = after.capacity_mbps * step_s

    offers = []
    for link, ue in enumerate(after.link_ue):
        ue_mbps = after.access_rate_mbps[after.link_ue == ue].sum()
        sending_s = min(step_s, before.queue_mbit[ue] / ue_mbps) if ue_mbps else 0
        offers.append(after.access_rate_mbps[link] * sending_s)
    demand = before.backlog_mbit.copy()
    np.add.at(demand, after.link_station, offers)
    for relay in relays:
        demand[donor[relay]] += min(room[relay], demand[relay])
    horizon = 10 * joint.delay_scale_ms / joint.step_ms
    excess = np.maximum(demand - room, 0)
    wait = [
        min(excess[each] / room[each], horizon) if room[each] else horizon * bool(excess[each])
        for each in stations
    ]

    potential = -0.15 * excess @ wait
    for ue in np.flatnonzero(before.queue_mbit):
        through = 0
        for link in np.flatnonzero(after.link_ue == ue):
            station = after.link_station[link]
            through += offers[link] / (1 + wait[station] + (wait[donor[station]] if station in relays else 0))
        queue = before.queue_mbit[ue]
        potential += queue * math.log(1 / horizon + through / queue)
    ue_mbit = joint.offered_mbps * joint.delay_scale_ms / 1000
    potential += ue_mbit * len(before.queue_mbit) * info["power_term"]
    arrival_mbit = joint.offered_mbps / 60 if joint.traffic == "frames" else 0.8
    return 2 * potential / (arrival_mbit + ue_mbit)


@pytest.mark.parametrize("name", CASES)
def test_a_turn_earns_its_change_in_the_potential(name):
    turns, joint = both_envs(CASES[name] | {"action": "db_change"})  # A UE that has not moved then gives 0.
    turns.reset(seed=3)
    info = joint.reset(seed=3)[1]
    held = np.zeros((turns.codec.n_agents, turns.codec.action_width))
    rewards = []
    expected = []
    while len(rewards) < 6:
        held[:, :2] = 0
        potentials = [potential_of_a_step(joint, held)] if info["queue_mbit"].any() else []
        for agent in np.flatnonzero(info["queue_mbit"]):
            held[agent] = turns.action_space.sample()
            rewards.append(turns.step(held[agent])[1])
            potentials.append(potential_of_a_step(joint, held))
        expected += list(np.diff(potentials))
        info = joint.step(held.ravel())[4]
    assert np.abs(expected).max() > 1e-2
    assert_allclose(rewards, expected, atol=2e-5, rtol=1e-4)


def dearer_utility(network, measured):
    return measured.utility - 0.3 * measured.power_w.sum(axis=2).mean(axis=1)


def dearer_reward(network, measured):
    return measured.difference_reward - 0.3 * measured.power_w.sum(axis=2)


class HalfRates(Extension):
    def access_rates(self, network, sinr, share):
        return super().access_rates(network, sinr, share) / 2


@pytest.mark.parametrize(
    ("changed", "same_as"),
    [
        (extension(utility=dearer_utility), {"power_weight": 0.4}),
        (extension(reward=dearer_reward), {"power_weight": 0.4}),
        (HalfRates(), {"rate_efficiency": 0.5}),
    ],
)
def test_rewards_follow_an_extension_as_they_follow_the_setting_that_it_imitates(changed, same_as):
    rewards, _ = random_episode(gym.make(TURNS_V1, **BUSY, extensions=[changed]))
    assert_allclose(rewards, random_episode(gym.make(TURNS_V1, **BUSY, **same_as))[0], atol=1e-9)
    assert not np.allclose(rewards, random_episode(gym.make(TURNS_V1, **BUSY))[0])


@pytest.mark.parametrize(
    "trace", ["time_s,size_bytes\n0.1,1e5\n0.5,1e5", "time_s,size_bytes,ue\n0.1,1e5,ue_0\n0.5,1e5,ue_1"]
)
def test_a_trace_with_long_silences_is_played(trace):
    Path("trace.csv").write_text(trace)
    rewards, infos = random_episode(gym.make(TURNS_V1, n_ues=2, traffic_file="trace.csv"))
    assert 0.01 < np.abs(rewards).max() < 100
    assert len(infos) < infos[-1]["round"] == 50


def test_rewards_stay_finite_without_any_backhaul():
    cut = extension(change_network=lambda network, choices: {"capacity_mbps": 0 * network.capacity_mbps})
    rewards, _ = random_episode(gym.make(TURNS_V1, **BUSY, extensions=[cut]))
    assert 0 < np.abs(rewards).max() < 100


@pytest.mark.parametrize(("episode_steps", "n_turns"), [(1, 1), (2, 2), (8, 2)])
def test_an_episode_without_data_has_turns_that_count_for_nothing(episode_steps, n_turns):
    env = gym.make(TURNS_V1, **SILENT | {"episode_steps": episode_steps}, extensions=[Hopping()])
    rewards, infos = random_episode(env)
    assert rewards.tolist() == [0] * n_turns
    assert (infos[-1]["n_changes"], infos[-1]["hops"]) == (episode_steps, 0)
    assert env.step([1, 1, 0, 0, 1])[4]["round"] == episode_steps + 1  # Nor does a step past the end hang.


@pytest.mark.parametrize("settings", [SPARSE, SILENT, BUSY | {"action": "discrete"}, CASES["choices"]])
def test_both_libraries_checkers_accept_it(settings):
    check_env(gym.make(TURNS_V1, **settings).unwrapped, skip_render_check=True)
    sb3_check_env(gym.make(TURNS_V1, **settings))


def test_a_reward_setting_is_said_to_have_no_effect():
    with pytest.warns(UserWarning, match='reward="own" has no effect'):
        gym.make(TURNS_V1, **BUSY, reward="own")


def test_a_change_of_load_gives_the_rewards_of_a_new_env():
    env = gym.make(TURNS_V1, **SPARSE | {"n_ues": 3})
    random_episode(env)
    env.reset(options=BUSY)
    np.testing.assert_equal(random_episode(env), random_episode(gym.make(TURNS_V1, **BUSY)))


class Restless(Policy):
    """It remembers all that it has seen, and changes the choices of idle UEs too."""

    def reset(self, context):
        self.seen = 0.0

    def power_w(self, observation):
        self.seen = self.seen + 0.3 + observation.active
        return np.repeat(0.05 + self.seen[..., None] % 0.4, 2, axis=-1)

    def choose(self, observation):
        return {"hop": (1 + self.seen).astype(int) % 3}


class Ageing(Hopping):
    """It counts its steps over all episodes."""

    n_changes = 0

    def reset(self, network):
        pass


def steps_under(policy, name, settings):
    """Return what each step of the network did, in two episodes on one seed and in one that follows them."""
    log = []

    def keep(network, measured):
        log.append((network.step, measured.power_w, network.link_station, measured.utility))

    extensions = [*settings.get("extensions", []), extension(after_step=keep)]
    env = gym.make(name, split="training", **{"action": "db"} | settings | {"extensions": extensions})
    act = make_policy(policy, env)
    episodes = []
    for seed in (3, 3, None):
        observation, _ = env.reset(seed=seed)
        log.clear()
        truncated = False
        while not truncated:
            observation, _, _, truncated, info = env.step(act(observation))
        episodes.append((log.copy(), info.get("n_changes")))
    return episodes


@pytest.mark.parametrize(
    ("policy", "settings"),
    [
        ("bdt", SPARSE | {"action": "discrete"}),
        ("delay-aware", SPARSE),
        ("max-weight", SPARSE),
        (Restless, SPARSE | {"extensions": [Ageing()]}),
        (Restless, SILENT | {"extensions": [Ageing()]}),
    ],
)
def test_a_policy_plays_the_episode_of_the_simultaneous_env(policy, settings):
    np.testing.assert_equal(steps_under(policy, TURNS_V1, settings), steps_under(policy, ID, settings))


def test_a_model_leaves_idle_ues_their_choices_wherever_it_plays():
    env = gym.make(TURNS_V1, split="benchmark", **CASES["choices"])
    model = A2C("MlpPolicy", env, device="cpu", seed=0)
    model.policy.action_net.bias.data[-1] = 1  # Whenever it is asked, it picks the last option.
    model.save("model.zip")

    def hops_and_last_utility(env, act):
        observation, _ = env.reset(seed=0)
        hops = {}
        truncated = False
        while not truncated:
            observation, _, _, truncated, info = env.step(act(observation))
            hops[env.snapshot().step] = info["hops"]
        return hops, info["utility"]

    hops, utility = hops_and_last_utility(
        env, lambda observation: model.predict(observation, deterministic=True)[0]
    )
    assert len(set(hops.values())) > 2
    assert hops_and_last_utility(env, make_policy(model, env)) == (hops, pytest.approx(utility, abs=1e-6))
    joint = gym.make(ID, action="db", **CASES["choices"])
    all_hops, joint_utility = hops_and_last_utility(joint, make_policy("model.zip", joint))
    assert hops.items() <= all_hops.items()
    assert joint_utility == pytest.approx(utility, abs=1e-6)
    scored = benchmark(policies={"it": model}, episodes=1, progress=False, **CASES["choices"])
    assert scored.episodes["it"]["hops"] == pytest.approx(np.mean(list(all_hops.values())))


def test_a_copy_made_within_a_round_goes_on_alike():
    env = gym.make(TURNS_V1, **CASES["moving"])
    observation, _ = env.reset(seed=3)
    act = make_policy(lambda seen: seen.power_w / 2, env)
    for _ in range(4):
        observation, *_ = env.step(act(observation))
    action = act(observation)
    other = pickle.loads(pickle.dumps(env))
    for _ in range(8):
        np.testing.assert_equal(other.step(action), env.step(action))

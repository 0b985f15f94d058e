"""The rules and the reference under queues, and what a policy is shown there."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from support import ID, follow, gym, started

from hetnet_agents import Context, Policy, benchmark, make_policy
from hetnet_agents.policies import tuning
from hetnet_agents.policies.baselines.closed_loop import ClosedLoop
from hetnet_agents.policies.baselines.threshold_split import ThresholdSplit
from hetnet_agents.policies.binding import mean_utility
from hetnet_agents.policies.registry import resolve
from hetnet_env import InputError, load_scenario, parallel_env
from hetnet_env.internal import first_seed

QUEUES = {
    "traffic": "files",
    "offered_mbps": 3,
    "deadline_ms": 10,
    "n_ues": 6,
    "backhaul_scale": 0.1,
    "episode_steps": 20,
}
VALIDATION_SEED = first_seed("validation", 0)


def observed(budget_w=1.0, **fields):
    """One UE's observation, in a batch of one network."""
    arrays = {name: np.array([[values]], float) for name, values in fields.items()}
    return SimpleNamespace(max_power_w=np.array([budget_w]), n_links=len(fields["bandwidth_mhz"]), **arrays)


def after_reset(policy, n_links, **task):
    policy.reset(Context(1, 1, np.zeros(1), 0.8, n_links=n_links, **task))
    return policy


def test_closed_loop_accumulates_the_command_nearest_to_the_shortfall():
    sinr_db = np.array([15.0, 10.2, 9.0, 2.0, -np.inf])  # The last link was not heard.
    links = observed(bandwidth_mhz=(2.0,) * 5, path_loss_db=(100.0,) * 5, sinr=10 ** (sinr_db / 10))
    policy = after_reset(ClosedLoop(-130, alpha=1, target_sinr_db=10, reference_loss_db=80), 5)
    for n_commands in range(3):
        expected_db = n_commands * np.array([-1, 0, 1, 3, 0])
        assert_allclose(policy.power_w(links)[0, 0], 0.002 * 10 ** (expected_db / 10))


def test_closed_loop_lowers_the_target_of_a_distant_link():
    links = observed(bandwidth_mhz=(1.0, 1.0), path_loss_db=(100.0, 120.0), sinr=(10**0.5,) * 2)
    policy = after_reset(ClosedLoop(-90, alpha=0.5, target_sinr_db=10, reference_loss_db=100), 2)
    first_w = policy.power_w(links)
    assert_allclose(
        10 * np.log10(policy.power_w(links) / first_w), [[[3, -1]]]
    )  # The targets are 10 and 0 dB.


def test_closed_loop_does_not_wind_up_at_the_budget():
    links = observed(bandwidth_mhz=(1.0,), path_loss_db=(100.0,), sinr=(0.01,))
    policy = after_reset(ClosedLoop(-101.5, alpha=1, target_sinr_db=10, reference_loss_db=100), 1)
    for _ in range(20):
        policy.power_w(links)
    links.sinr[...] = 1e6
    assert [policy.power_w(links).item() < 1 for _ in range(2)] == [False, True]


def test_closed_loop_reaches_its_target_on_a_real_network():
    env = started("two-ue", feedback="path_loss", episode_steps=100)
    act = make_policy(ClosedLoop(-130, alpha=1, target_sinr_db=-3, reference_loss_db=100), env)
    observation, _ = env.reset(seed=0)
    for _ in range(100):
        observation = env.step(act(observation))[0]
    assert_allclose(10 * np.log10(env.unwrapped.codec.read(observation).sinr), -3, atol=0.51)


@pytest.mark.parametrize(("queue_mbit", "expected_w"), [(0.49, (0, 0.5, 0)), (0.5, (0.1, 0.1, 0.3))])
def test_threshold_split_on_each_side_of_its_threshold(queue_mbit, expected_w):
    links = observed(bandwidth_mhz=(1.0, 1.0, 2.0), interference_w=(0.1,) * 3, queue_mbit=queue_mbit)
    policy = ThresholdSplit(0.5, primary_link=1, budget_share=0.5)
    assert_allclose(policy.power_w(links), [[expected_w]])


@pytest.mark.parametrize(
    ("name", "settings", "words"),
    [
        ("threshold-split", {}, "needs queues"),
        ("max-weight", {}, "needs queues"),
        ("centralized", QUEUES, "'max-weight' takes its place"),
        ("wmmse", QUEUES, "'max-weight' takes its place"),
        ("wmmse", {"scheduler": "equal_share"}, "which the scheduler divides"),
    ],
)
def test_a_policy_that_does_not_suit_the_scenario_is_refused_by_name(name, settings, words):
    with pytest.raises(InputError, match=f"'{name}'.*{words}"):
        benchmark(policies=[name], episodes=1, **settings)
    with pytest.raises(InputError, match=words):
        make_policy(name, gym.make(ID, **settings))


def test_rules_are_tuned_on_training_networks_and_help_on_others(monkeypatch):
    seeds = set()
    monkeypatch.setattr(tuning, "mean_utility", lambda *given: seeds.add(given[2]) or mean_utility(*given))
    scenario = load_scenario(**QUEUES)
    utility = {
        name: mean_utility(resolve(name, scenario), scenario, VALIDATION_SEED, 50)
        for name in ("bdt", "priced", "waterfilling", "threshold-split")
    }
    assert seeds == {first_seed("training", 0)}
    assert utility["priced"] > utility["bdt"]
    assert utility["threshold-split"] > utility["waterfilling"]


@pytest.mark.parametrize("name", ["priced", "threshold-split", "delay-aware", "max-weight"])
def test_each_policy_acts_alike_on_every_interface(name):
    last_powers_w = []
    for env in (gym.make(ID, **QUEUES), gym.make_vec(ID, 2, **QUEUES), parallel_env(**QUEUES)):
        act = make_policy(name, env)
        observation, _ = env.reset(seed=0)
        for _ in range(19):
            observation = env.step(act(observation))[0]
        last_powers_w.append(env.unwrapped.network().power_w[0])
    assert_allclose(last_powers_w, [last_powers_w[0]] * 3, atol=1e-6)
    assert (last_powers_w[0] != 0.5).any()


class Spy(Policy):
    def __init__(self, feedback="two_bit"):
        self.feedback = feedback
        self.observations = []

    def reset(self, context):
        self.context = context

    def power_w(self, observation):
        self.observations.append(observation)
        return np.full_like(observation.power_w, 0.5)

    def backhaul_states(self):
        return {int(state) for each in self.observations for state in each.backhaul_state.ravel()}


@pytest.mark.parametrize(
    ("sent", "declared", "states"),
    [
        ("two_bit", "two_bit", {0, 1, 2}),
        ("full", "two_bit", {0, 1, 2}),
        ("full", "one_bit", {0, 2}),
        ("two_bit", "none", {0}),
        ("one_bit", "two_bit", {0, 2}),
        ("none", "two_bit", {0}),
        ("none", "one_bit", {0}),
    ],
)
def test_a_policy_gets_the_fewer_of_the_bits_sent_and_declared(sent, declared, states):
    settings = QUEUES | {"feedback": sent}
    on_env = Spy(declared)
    follow(started(**settings), on_env, 20)
    in_benchmark = Spy(declared)
    mean_utility(in_benchmark, load_scenario(**settings), 0, 1)
    assert on_env.backhaul_states() == in_benchmark.backhaul_states() == states


@pytest.mark.filterwarnings("error::UserWarning")
def test_results_record_the_bits_that_a_policy_got():
    few = {"episodes": 1, "n_ues": 3, "episode_steps": 5, "progress": False}
    result = benchmark(policies=["bdt-tuned"], feedback="none", **few)
    assert [details["feedback"] for details in result.policy_details.values()] == ["none", "none"]
    result = benchmark(policies=[Spy("one_bit")], tau_mbps=3, **few)
    assert [details["feedback"] for details in result.policy_details.values()] == ["two_bit", "one_bit"]


def test_a_policy_sees_its_own_queue_but_no_undeclared_feedback():
    spy = Spy()
    infos = follow(started(feedback="full", step_ms=5, scheduler="equal_share", **QUEUES), spy, 20)
    assert spy.observations[-1].features.shape == (1, 6, 14)
    queues_mbit = [observation.queue_mbit[0] for observation in spy.observations[1:]]
    assert np.any(queues_mbit)
    assert_allclose(queues_mbit, [info["queue_mbit"] for info in infos[:-1]], atol=1e-5)
    assert (spy.context.step_ms, spy.context.has_queues, spy.context.has_scheduler) == (5, True, True)


def test_the_view_ahead_has_the_present_queues():
    spy = Spy()
    spy.privileged = True
    follow(started(**QUEUES | {"offered_mbps": 20, "speed_m_per_s": 3}), spy, 10)
    now = spy.context.network()
    ahead = spy.context.network(ahead=True)
    assert now.queue_mbit.any() and now.backlog_mbit.any()
    for field in ("queue_mbit", "backlog_mbit", "active"):
        assert_equal(getattr(ahead, field), getattr(now, field))

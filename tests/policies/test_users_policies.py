"""Mistakes in a user's own policy are put right or named."""

import threading

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from support import FEW, started

from hetnet_agents import Policy, RawPolicy, benchmark
from hetnet_agents.support.extras import require
from hetnet_env import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def scored(policy, **options):
    found = benchmark(policies={"it": policy}, episodes=4, progress=False, **FEW, **options)
    return found.episodes["it"]["utility"]


def test_a_write_to_the_observation_counts():
    def in_place(seen):
        seen.power_w[...] *= 0.9
        return seen.power_w

    assert_equal(scored(in_place), scored(lambda seen: 0.9 * seen.power_w))


@pytest.mark.parametrize(
    "field",
    [
        "backhaul_state",
        "interference_w",
        "sinr",
        "bandwidth_mhz",
        "active",
        "differential_mbps",
        "max_power_w",
    ],
)
def test_every_field_keeps_a_write_and_the_env_does_not(field):
    env = started(feedback="full")
    seen = env.unwrapped.codec.read(env.reset(seed=0)[0])
    getattr(seen, field)[...] = 7
    assert (getattr(seen, field) == np.array(7).astype(getattr(seen, field).dtype)).all()
    assert (env.unwrapped.codec.max_power_w == 1).all()


@pytest.mark.parametrize("dbm", [23, -10])
def test_powers_in_dbm_are_named_once(dbm):
    with pytest.warns(UserWarning, match="from dBm") as caught:
        scored(lambda seen: np.full(seen.power_w.shape, dbm), chunk_size=1)
    assert len(caught) == 1


class Forgetful(Policy):
    steps = 0

    def power_w(self, seen):
        self.steps += 1
        return np.full(seen.power_w.shape, 0.5 / self.steps)


class Tidy(Forgetful):
    def reset(self, context):
        self.steps = 0

    def reported_parameters(self):
        return {"first_w": 0.5}


def test_state_that_reset_leaves_is_named_and_changes_no_number():
    with pytest.warns(UserWarning, match="reset clears all its state"):
        assert_equal(scored(Forgetful, chunk_size=1), scored(Tidy))


@pytest.mark.slow
def test_a_policy_that_cannot_be_copied_runs_here_and_is_refused_for_workers():
    policy = Tidy()
    policy.lock = threading.Lock()
    assert_equal(scored(policy), scored(Tidy))
    with pytest.raises(InputError, match="cannot be sent to another process"):
        scored(policy, workers=2)


def test_policies_report_their_own_parameters():
    details = benchmark(
        "two-ue", ["bdt-tuned", "fractional", Tidy], episodes=1, episode_steps=2
    ).policy_details
    own = {name: list(found.keys() - details["bdt"].keys()) for name, found in details.items()}
    assert {name: sorted(keys) for name, keys in own.items()} == {
        "bdt": [],
        "bdt-tuned": ["backoff_factor", "tau_mbps"],
        "fractional": ["alpha", "p0_dbw_per_mhz"],
        "Tidy": ["first_w"],
    }


@pytest.mark.parametrize("joint", [False, True])
def test_a_raw_function_with_memory_scores_as_in_its_own_loop(joint):
    def agent(rows, total):
        total = rows + (0 if total is None else total)
        return np.sin(total.reshape(len(rows), 3 if joint else 1, -1)[..., 4:6]).reshape(len(rows), -1), total

    env = started(action="db", **FEW)
    expected = np.zeros(4)
    for seed in range(4):
        observation = env.reset(seed=seed)[0]
        total = None
        for _ in range(10):
            action, total = agent(observation.reshape(1 if joint else 3, -1), total)
            observation, reward, *_ = env.step(action.ravel())
            expected[seed] += reward / 10
    assert_allclose(scored(RawPolicy(agent, action="db", joint=joint, memory=True), chunk_size=3), expected)


@pytest.mark.parametrize(
    ("function", "words"),
    [(lambda rows: (rows[:, :2], None), "memory=True"), (lambda rows: rows[0], "each of its")],
)
def test_a_raw_functions_wrong_result_is_explained(function, words):
    with pytest.raises(InputError, match=words):
        scored(RawPolicy(function))


def test_an_install_hint_needs_no_checkout():
    with pytest.raises(InputError, match=r'-m pip install "filelock>=[\d.]+" "stable-baselines3'):
        require("train", "a_missing_module")

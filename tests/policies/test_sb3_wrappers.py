"""Action masks, wrappers that keep records, and batches of separate envs."""

from pathlib import Path

import numpy as np
import pytest
from gymnasium import wrappers
from numpy.testing import assert_allclose
from sb3_contrib import MaskablePPO
from sb3_contrib.common.wrappers import ActionMasker
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecEnvWrapper, VecNormalize
from support import follow, gym
from test_sb3_models import (
    EPISODES,
    assert_same_utility,
    joint,
    own_loop,
    played,
    saved,
    scored,
    shared,
    trained,
)

from hetnet_agents import Policy, RawPolicy, make_policy
from hetnet_env import InputError

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
SHORT = {"n_steps": 5, "batch_size": 5, "n_epochs": 1}


def masked():
    """Each link has one allowed command, which changes with the UEs' powers."""

    def masks(env):
        n_commands = env.action_space.nvec[0]
        allowed = (env.unwrapped.network().power_w[0] > 0.4) * -1 % n_commands
        return np.eye(n_commands, dtype=bool)[allowed].ravel()

    return ActionMasker(joint(action="steps"), masks)


def test_a_maskable_model_acts_under_the_masks_of_the_env_that_it_plays():
    model = trained(masked(), MaskablePPO, **SHORT)
    env = masked()
    expected = np.zeros(EPISODES)
    for seed in range(EPISODES):
        observation = env.reset(seed=seed)[0]
        for _ in range(6):
            action = model.predict(observation, action_masks=env.action_masks(), deterministic=True)[0]
            observation, *_, info = env.step(action)
            expected[seed] += info["utility"] / 6
    assert np.abs(own_loop(model) - expected).max() > 1e-3
    for source in (model, saved(model)):
        assert_same_utility(played(source, masked()), expected)
        assert_same_utility(played(source, DummyVecEnv([masked])), expected)


def test_a_maskable_model_is_refused_where_there_are_no_masks():
    model = trained(masked(), MaskablePPO, **SHORT)
    bare = joint(action="steps")
    for source in (model, saved(model), MaskablePPO.load("model.zip", env=bare), model.policy):
        with pytest.raises(InputError, match="masked actions"):
            scored(source)
        with pytest.raises(InputError, match="masked actions"):
            make_policy(source, bare)


def test_a_maskable_model_that_was_trained_without_masks_needs_none():
    model = MaskablePPO("MlpPolicy", joint(action="steps"), seed=0, **SHORT).learn(5, use_masking=False)
    assert_same_utility(scored(model), own_loop(model))
    assert_same_utility(
        scored(
            RawPolicy(lambda rows: model.predict(rows, deterministic=True)[0], action="steps", joint=True)
        ),
        own_loop(model),
    )


def write_row(*values):
    with Path("log.csv").open("a") as file:
        print(*values, file=file)


class Logs(gym.Wrapper):
    def reset(self, **options):
        write_row("reset")
        return super().reset(**options)

    def step(self, action):
        observation, reward, terminated, truncated, info = self.env.step(action)
        write_row(f"{observation[0]}", action.mean(), reward)
        return observation, reward, terminated, truncated, info


class LogsBatches(VecEnvWrapper):
    def reset(self):
        return self.venv.reset()

    def step_wait(self):
        result = self.venv.step_wait()
        write_row(result[1].tolist())
        return result


class Declared(gym.ObservationWrapper):
    passes_through = True

    def observation(self, observation):
        write_row(observation)
        return observation


class OwnMonitor(Monitor):
    pass


@pytest.mark.parametrize(
    "env",
    [
        lambda: Declared(joint()),
        lambda: OwnMonitor(joint(), "log"),
        lambda: wrappers.TransformReward(joint(), lambda reward: write_row(reward) or reward),
    ],
)
def test_a_wrapper_that_is_known_to_change_nothing_is_never_run(env):
    env = env()
    model = trained(env)
    before = {path: path.read_text() for path in Path().glob("log*")}
    make_policy("bdt", env)
    make_policy(model, env)
    found = scored(model)
    assert before and {path: path.read_text() for path in before} == before
    assert_same_utility(found, own_loop(model))


def logs_and_adds_a_feature(env):
    space = gym.spaces.Box(-np.inf, np.inf, (env.observation_space.shape[0] + 1,))
    return wrappers.TransformObservation(env, lambda seen: write_row("seen") or np.append(seen, 7), space)


@pytest.mark.parametrize(
    ("env", "rows_per_episode"),
    [
        (lambda: Logs(joint()), 7),
        (lambda: Logs(joint(action="discrete")), 7),
        (lambda: logs_and_adds_a_feature(joint()), 7),
        (lambda: wrappers.FrameStackObservation(Logs(joint()), 2), 7),
        (
            lambda: Logs(wrappers.RescaleAction(wrappers.NormalizeObservation(joint()), *np.float32([0, 1]))),
            7,
        ),
        (lambda: LogsBatches(DummyVecEnv([joint] * 2)), 6),
        (lambda: LogsBatches(VecNormalize(shared())), 6),
    ],
)
def test_a_log_gets_only_the_steps_that_were_played(env, rows_per_episode):
    env = env()
    found = played("bdt", env)
    assert len(Path("log.csv").read_text().splitlines()) == EPISODES * rows_per_episode
    if not isinstance(env.action_space, gym.spaces.MultiDiscrete):
        assert_same_utility(found, scored("bdt"))


@pytest.mark.parametrize("traffic", [{}, {"traffic": "files", "offered_mbps": 20}])
def test_turns_are_watched_too(traffic):
    def turns():
        return gym.make("DualConnHetNetTurns-v1", n_ues=3, **traffic)

    follow(Logs(turns()), "bdt", 10)
    assert len(Path("log.csv").read_text().splitlines()) == 11
    with pytest.warns(UserWarning) as caught:
        follow(HalvesInPlace(turns()), "random", 10)
    assert "HalvesInPlace changes actions" in str(caught[-1].message)


def test_a_model_plays_the_env_of_its_training_without_a_trial_and_is_scored_after_a_warning():
    env = Logs(joint())
    model = trained(env)
    before = Path("log.csv").read_text()
    make_policy(model, env)
    with pytest.raises(UserWarning, match="invented steps"):
        scored(model)
    assert Path("log.csv").read_text() == before
    with pytest.warns(UserWarning, match="invented steps"):
        assert_same_utility(scored(model), own_loop(model))


class HalvesInPlace(gym.Wrapper):
    def step(self, action):
        write_row("step")
        np.multiply(action, 0.5, out=action)
        return self.env.step(action)


class HalvesAnAlias(gym.Wrapper):
    def step(self, action):
        result = self.env.step(action)
        seen = result[0]
        seen[4:6] /= 2
        write_row("step")
        return result


@pytest.mark.parametrize("wrapper", [HalvesInPlace, HalvesAnAlias])
def test_a_wrapper_that_logs_and_changes_something_is_announced_and_replayed(wrapper):
    model = trained(wrapper(joint()))
    before = Path("log.csv").read_text()
    with pytest.raises(UserWarning, match="invented steps"):
        scored(model)
    assert Path("log.csv").read_text() == before
    with pytest.warns(UserWarning, match="invented steps"):
        assert_same_utility(scored(model), own_loop(model))


@pytest.mark.parametrize("wrapper", [HalvesInPlace, HalvesAnAlias])
def test_a_change_that_is_seen_is_announced_before_the_wrapper_is_tried(wrapper):
    with pytest.raises(UserWarning, match="invented steps"):
        played("bdt", wrapper(joint()))
    assert Path("log.csv").read_text() == "step\n"


def test_a_users_rescaling_is_undone_from_the_first_step():
    with pytest.warns(UserWarning) as caught:
        found = played("bdt", wrappers.TransformObservation(joint(), lambda seen: 2 * seen - 1, None))
    assert "undone for the policy" in str(caught[-1].message)
    assert_same_utility(found, scored("bdt"))


def test_a_change_that_no_trial_shows_is_announced():
    env = joint()
    blinded = wrappers.TransformObservation(
        env, lambda seen: seen * (env.unwrapped.simulator.steps != 2), None
    )
    harmless = wrappers.TransformAction(env, lambda action: action, None)
    with pytest.warns(UserWarning) as caught:
        played("bdt", blinded)
    assert "scored with that change" in str(caught[-1].message)
    act = make_policy("bdt", harmless)
    observation = harmless.step(-act(harmless.reset(seed=0)[0]))[0]
    with pytest.warns(UserWarning) as caught:
        act(observation)
    assert "or by your own loop" in str(caught[-1].message)


def as_in_cleanrl():
    env = wrappers.RecordEpisodeStatistics(wrappers.FlattenObservation(joint()))
    env = wrappers.NormalizeObservation(wrappers.ClipAction(env))
    env = wrappers.TransformObservation(env, lambda seen: np.clip(seen, -10, 10), env.observation_space)
    return wrappers.TransformReward(wrappers.NormalizeReward(env), lambda reward: np.clip(reward, -10, 10))


class Fades(Policy):
    def reset(self, context):
        self.share = 0.5

    def power_w(self, observation):
        self.share *= 0.7
        return np.full_like(observation.power_w, self.share)


@pytest.mark.parametrize("policy", ["bdt", "adaptive", Fades()])
@pytest.mark.parametrize(
    "batch",
    [
        lambda: gym.vector.SyncVectorEnv([as_in_cleanrl] * EPISODES),
        lambda: wrappers.vector.NormalizeObservation(gym.vector.SyncVectorEnv([joint] * EPISODES)),
    ],
)
def test_a_sync_vector_env_scores_as_the_benchmark_does(policy, batch):
    envs = batch()
    act = make_policy(policy, envs)
    for _ in range(2):
        observations = envs.reset(seed=0)[0]
        utility = np.zeros(EPISODES)
        for _ in range(6):
            observations, *_, info = envs.step(act(observations))
            utility += info["utility"] / 6
        assert_allclose(utility, scored(policy), atol=1e-4)


def test_a_model_plays_a_dummy_vec_env_under_its_normalizer():
    env = VecNormalize(DummyVecEnv([joint] * 2))
    model = trained(env)
    env.training = False
    assert_same_utility(played(model, env), own_loop(model))


def test_a_clip_that_bites_is_named_and_replayed():
    def env():
        unbounded = gym.spaces.Box(-np.inf, np.inf, joint().observation_space.shape)
        scaled = wrappers.TransformObservation(joint(), lambda seen: 4 * seen, unbounded)
        return wrappers.TransformObservation(scaled, lambda seen: np.clip(seen, -2, 2), None)

    model = trained(env())
    with pytest.warns(UserWarning, match="invented steps"):
        assert_same_utility(scored(model), own_loop(model))
    with pytest.warns(UserWarning) as caught:
        played("bdt", env())
    assert "clipped an observation" in str(caught[-1].message)


@pytest.mark.slow
def test_envs_in_other_processes_are_refused():
    envs = gym.vector.AsyncVectorEnv([joint])
    with pytest.raises(InputError, match=r"other processes.*SyncVectorEnv"):
        make_policy("bdt", envs)
    envs.close()

"""What the third release (commit 12ca581) computed and stored, checked through the public API alone.

That release wrote everything in `stored/1-12ca581`, so never write it again. Pictures and TensorBoard's logs
were left out. `seeded.json` holds what the `*_figures` functions below returned.
"""

import json
import shutil
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose
from stored_figures import Recording, assert_holds, assert_same_digests, result_figures
from support import ROOT, TURNS, csv_rows, follow, started

import hetnet_env
from hetnet_agents import benchmark, differentiable_env, load_result, train

STORED = ROOT / "tests/project/stored/1-12ca581"
SEEDED = json.loads((STORED / "seeded.json").read_text())
RUNS = ["delay-aware", "queue-aware-ppo"]

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def turn_figures(settings):
    """Two episodes of turns under random actions."""
    env = gym.make(TURNS, **settings)
    rng = np.random.default_rng(0)
    recording = Recording()
    for seed in (5, None):
        recording.add(observation=env.reset(seed=seed)[0])
        truncated = False
        while not truncated:
            is_discrete = settings.get("action") == "discrete"
            action = rng.integers(25) if is_discrete else rng.uniform(-1.1, 1.1, env.action_space.shape)
            observation, reward, _, truncated, info = env.step(action)
            recording.add(observation=observation, reward=reward)
            recording.add("info.", **info)
    return recording.digests()


def episode_figures(settings):
    """Two networks with queues under random actions, into their second episode."""
    envs = hetnet_env.multi_agent_env(n_networks=2, **settings)
    rng = np.random.default_rng(0)
    recording = Recording()
    recording.add(observation=envs.reset(seed=11)[0])
    for _ in range(settings["episode_steps"] + 6):
        observation, reward, _, truncated, info = envs.step(rng.uniform(-1.1, 1.1, envs.action_space.shape))
        recording.add(observation=observation, reward=reward, truncated=truncated, state=envs.state())
        recording.add("info.", **{key: value for key, value in info.items() if not key.startswith("_")})
    return recording.digests()


def gradient_figures(settings):
    """The gradient of a short episode's utility, with respect to a linear policy's weights."""
    import torch

    env = differentiable_env(n_networks=2, dtype=torch.float64, **settings)
    shape = (env.codec.n_features, 2)
    weights = torch.tensor(np.random.default_rng(0).normal(0, 0.5, shape), requires_grad=True)
    observation, _ = env.reset(seed=3)
    total = 0
    for _ in range(8):
        observation, utility, *_ = env.step(0.05 * torch.sigmoid(observation @ weights))
        total += utility.sum()
    recording = Recording()
    recording.add(utility=total.item(), gradient=torch.autograd.grad(total, weights)[0].numpy())
    return recording.digests()


def export_figures(name):
    """The data that BDT delivers and leaves waiting in each step of an exported network."""
    infos = follow(started(STORED / name), "bdt", 20)
    return [[info["network_rate_mbps"], info["backlog_mbit"]] for info in infos]


def trained_figures(policy, settings):
    """The utility on three networks."""
    result = benchmark(policies={"mine": policy}, episodes=3, progress=False, **settings)
    return result.episodes["mine"]["utility"].tolist()


def cases(kind):
    return pytest.mark.parametrize("case", SEEDED[kind].values(), ids=list(SEEDED[kind]))


@cases("turns")
def test_seeded_turns(case):
    assert_same_digests(turn_figures(case["settings"]), case["figures"])


@cases("episodes")
def test_seeded_episodes_with_queues(case):
    assert_same_digests(episode_figures(case["settings"]), case["figures"])


@cases("gradients")
@pytest.mark.slow
def test_the_gradients_through_queues(case):
    assert_same_digests(gradient_figures(case["settings"]), case["figures"])


@pytest.mark.parametrize("name", SEEDED["exports"])
def test_an_export_with_traffic_replays(name):
    assert_allclose(export_figures(name), SEEDED["exports"][name], rtol=1e-9, atol=1e-12)


@pytest.mark.parametrize("name", SEEDED["trained"])
def test_a_run_or_a_zip_scores_as_it_did(name):
    case = SEEDED["trained"][name]
    assert_allclose(trained_figures(STORED / name, case["settings"]), case["figures"], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", RUNS)
def test_a_run_resumes(name):
    run = shutil.copytree(STORED / name, Path("run"))
    before = csv_rows(run / "curve.csv")
    train(out=run, resume=True, steps=2 * int(before[-1]["steps"]), progress=False)
    after = csv_rows(run / "curve.csv")
    assert len(after) > len(before)
    for column in ("steps", "validation_utility"):
        assert [float(row[column]) for row in after[: len(before)]] == [float(row[column]) for row in before]
    assert float(after[-1]["validation_utility"]) == pytest.approx(SEEDED["resumed_utility"][name], rel=1e-3)


@pytest.mark.parametrize("name", SEEDED["benchmark_arrays"])
def test_a_benchmark_under_queues_opens_whole(name):
    result = load_result(STORED / name)
    stored = json.loads((STORED / name / "results.json").read_text())
    assert_holds(json.loads(json.dumps(result.to_dict())), stored)
    assert_same_digests(result_figures(result), SEEDED["benchmark_arrays"][name])


def test_a_benchmark_under_queues_takes_another_policy():
    before = load_result(STORED / "benchmark-files")
    after = benchmark(policies={"again": "equal-split"}, extend=before, progress=False)
    assert list(after.episodes) == [*before.episodes, "again"]
    for metric in ("utility", "waiting_ms"):
        assert_allclose(after.episodes["again"][metric], before.episodes["equal-split"][metric], rtol=1e-9)


@pytest.mark.slow
def test_a_report_is_made_of_them_all(hetnet):
    hetnet("report", *(STORED / name for name in [*SEEDED["benchmark_arrays"], *RUNS]), "--out", "paper")
    assert set(SEEDED["report_files"]) <= {file.name for file in Path("paper").iterdir()}

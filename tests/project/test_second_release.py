"""What the second release (commit 924e5ef) computed and stored, checked through the public API alone.

That release wrote everything in `stored/1-924e5ef`, so never write it again. To keep it small, pictures
and TensorBoard's logs were left out, and the suite's result has three networks of each task.
`seeded.json` holds what the `*_figures` functions below returned. A later release may add keys to a
result, so only the stored keys are compared.
"""

import json
import shutil
from collections import defaultdict
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from numpy.testing import assert_allclose
from stored_figures import Recording, assert_holds, assert_same_digests, result_figures
from support import ID, ROOT, csv_rows, follow, started

import hetnet_env
from hetnet_agents import benchmark, differentiable_env, load_result, sb3_env, suite, sweep, train

STORED = next((ROOT / "tests").rglob("1-924e5ef"))
SEEDED = json.loads((STORED / "seeded.json").read_text())

SNAPSHOT_FIELDS = """step n_agents n_links station_m capacity_mbps load_mbps offered_mbps differential_mbps
backhaul_state donor azimuth_deg ue_m max_power_w active rate_mbps link_ue link_station link_channel
bandwidth_mhz power_w interference_w access_rate_mbps ceiling_mbps"""
VIEW_FIELDS = """mean_gain link_ue link_station link_channel bandwidth_mhz gain noise_w power_w capacity_mbps
donor active ue_m station_m ceiling_mbps max_power_w target_sinr"""
PAIR_FIELDS = "pair_network pair_source pair_victim pair_gain"
SCORE_FIELDS = """utility network_rate_mbps ue_rate_mbps power_w sinr interference_w access_rate_mbps
load_mbps differential_mbps"""

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def random_action(rng, space, settings):
    mode = settings.get("action")
    if mode == "steps":
        return rng.integers(0, 5, space.shape)
    if mode == "discrete":
        return rng.integers(0, 5 ** settings.get("n_links", 2), space.shape)
    return rng.uniform(-1.1, 1.1, space.shape)


def episode_figures(settings):
    """Two networks under random actions, into their second episode."""
    envs = hetnet_env.multi_agent_env(n_networks=2, episode_steps=24, **settings)
    rng = np.random.default_rng(0)
    recording = Recording()
    recording.add(observation=envs.reset(seed=11)[0])
    for step in range(30):
        action = random_action(rng, envs.action_space, settings)
        observation, reward, _, truncated, info = envs.step(action)
        recording.add(observation=observation, reward=reward, truncated=truncated, state=envs.state())
        recording.add("info.", **{key: value for key, value in info.items() if not key.startswith("_")})
        if step % 7 == 0:
            view = envs.unwrapped.network()
            recording.add_fields("snapshot.", envs.unwrapped.snapshot(), SNAPSHOT_FIELDS)
            recording.add_fields("view.", view, VIEW_FIELDS)
            recording.add_fields("score.", view.score(view.power_w / 3), SCORE_FIELDS)
            order = np.lexsort((view.pair_victim, view.pair_source, view.pair_network))  # none is promised
            recording.add("view.", **{name: getattr(view, name)[order] for name in PAIR_FIELDS.split()})
    return recording.digests()


def interface_figures(settings):
    """The single env, PettingZoo's and SB3's, each under random actions."""
    rng = np.random.default_rng(0)
    recording = Recording()
    single = gym.make(ID, split="validation", **settings)
    parallel = hetnet_env.parallel_env(**settings)
    rows = sb3_env(n_networks=2, **settings)
    single.reset(seed=5)
    parallel.reset(seed=5)
    rows.seed(5)
    rows.reset()
    for _ in range(12):
        observation, reward, *_, info = single.step(rng.uniform(-1, 1, single.action_space.shape))
        recording.add(observation=observation, reward=reward)
        recording.add("info.", **info)
        actions = {agent: rng.uniform(-1, 1, parallel.action_space(agent).shape) for agent in parallel.agents}
        observations, rewards, *_ = parallel.step(actions)
        recording.add(observation=list(observations.values()), state=parallel.state())
        recording.add("parallel.", reward=list(rewards.values()))
        observation, reward, *_ = rows.step(rng.uniform(-1, 1, (rows.num_envs, *rows.action_space.shape)))
        recording.add(observation=observation)
        recording.add("sb3.", reward=reward)
    return recording.digests()


def gradient_figures(settings):
    """The gradient of each output of a short episode, with respect to a linear policy's weights."""
    import torch

    env = differentiable_env(n_networks=2, dtype=torch.float64, **settings)
    shape = (env.codec.n_features, settings.get("n_links", 2))
    weights = torch.tensor(np.random.default_rng(0).normal(0, 0.5, shape), requires_grad=True)
    observation, _ = env.reset(seed=3)
    totals = defaultdict(float)
    for _ in range(6):
        observation, utility, *_, info = env.step(0.25 * torch.sigmoid(observation @ weights))
        totals["utility"] += utility.sum()
        totals["features"] += observation.square().sum()
        for name in ("power_w", "ue_rate_mbps", "network_rate_mbps"):
            totals[name] += info[name].square().sum()
    recording = Recording()
    for name, total in totals.items():
        recording.add("value.", **{name: total.item()})
        recording.add(
            "gradient.", **{name: torch.autograd.grad(total, weights, retain_graph=True)[0].numpy()}
        )
    return recording.digests()


def policy_figures(settings, policies):
    """Each policy's mean of each metric over three networks."""
    result = benchmark(policies=policies, episodes=3, progress=False, **settings)
    return {
        policy: {metric: values.mean() for metric, values in metrics.items()}
        for policy, metrics in result.episodes.items()
    }


def utility_of(policy):
    """On three networks of `congested`, for each run."""
    result = benchmark("congested", {"mine": policy}, episodes=3, progress=False)
    return result.runs.get("mine", result.episodes["mine"])["utility"]


def replayed_utility(scenario_file):
    return [info["utility"] for info in follow(started(scenario_file), "bdt", 10)]


def cases(kind):
    return pytest.mark.parametrize("case", SEEDED[kind].values(), ids=list(SEEDED[kind]))


@cases("episodes")
def test_seeded_episodes(case):
    assert_same_digests(episode_figures(case["settings"]), case["figures"])


@cases("interfaces")
def test_seeded_episodes_of_the_other_interfaces(case):
    assert_same_digests(interface_figures(case["settings"]), case["figures"])


@cases("gradients")
@pytest.mark.slow
def test_the_differentiable_envs_gradients(case):
    assert_same_digests(gradient_figures(case["settings"]), case["figures"])


@pytest.mark.slow
@cases("policies")
def test_every_built_in_policy_scores_as_it_did(case):
    expected = dict(case["figures"])
    found = policy_figures(case["settings"], list(expected))
    reference = expected.pop("centralized")
    assert found["centralized"]["utility"] > reference["utility"] - 1e-4  # it may only get stronger
    for policy, metrics in expected.items():
        # The agents compute in single precision, which rounds differently on other processors.
        tolerance = 1e-3 if policy in ("adaptive", "fair", "learned", "ppo") else 1e-6
        assert_holds(found[policy], metrics, policy, tolerance)


@pytest.mark.parametrize("name", SEEDED["replayed_utility"])
def test_an_exported_network_replays(name):
    assert_allclose(replayed_utility(STORED / name), SEEDED["replayed_utility"][name], rtol=1e-9)


@pytest.mark.parametrize("name", SEEDED["trained_utility"])
def test_a_run_or_a_zip_scores_as_it_did(name):
    assert_allclose(utility_of(STORED / name), SEEDED["trained_utility"][name], rtol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["incremental-ppo", "adaptive"])
def test_a_run_resumes(name):
    run = shutil.copytree(STORED / name, Path("run"))
    before = csv_rows(run / "curve.csv")
    steps = 2 * int(before[-1]["steps"])
    train(out=run, resume=True, steps=steps, progress=False)
    after = csv_rows(run / "curve.csv")
    assert int(after[-1]["steps"]) == steps
    for column in ("steps", "validation_utility"):
        assert [float(row[column]) for row in after[: len(before)]] == [float(row[column]) for row in before]
    last_utility = float(after[-1]["validation_utility"])
    assert last_utility == pytest.approx(SEEDED["resumed_utility"][name], rel=1e-3)


@pytest.mark.slow
def test_a_set_of_seeds_takes_another_seed():
    runs = shutil.copytree(STORED / "seeds", Path("seeds"))
    train(out=runs, resume=True, seeds=3, progress=False)
    utility = utility_of(runs)
    assert len(utility) == 3
    assert_allclose(utility[:2], SEEDED["trained_utility"]["seeds"], rtol=1e-4)


@pytest.mark.parametrize("name", ["benchmark", "sweep", "suite"])
def test_a_result_opens_whole(name):
    stored = json.loads((STORED / name / "results.json").read_text())
    assert_holds(json.loads(json.dumps(load_result(STORED / name).to_dict())), stored)


def test_a_benchmark_keeps_its_values_for_each_ue_and_run():
    assert_same_digests(result_figures(load_result(STORED / "benchmark")), SEEDED["benchmark_arrays"])


@pytest.mark.parametrize("play", [benchmark, sweep, pytest.param(suite, marks=pytest.mark.slow)])
def test_a_result_takes_another_policy(play):
    stored = STORED / play.__name__
    extended = play(policies=["equal-split"], extend=stored, progress=False)
    for before, after in zip(benchmarks_in(load_result(stored)), benchmarks_in(extended), strict=True):
        assert list(after.episodes) == [*before.episodes, "equal-split"]
        for policy, metrics in before.episodes.items():
            assert_allclose(after.episodes[policy]["utility"], metrics["utility"], rtol=0)


def benchmarks_in(result):
    parts = getattr(result, "points", None) or getattr(result, "tasks", None)
    return list(parts.values()) if parts else [result]


@pytest.mark.slow
def test_a_report_is_made_of_them_all(hetnet):
    names = ["benchmark", "sweep", "suite", "incremental-ppo", "adaptive", "seeds"]
    hetnet("report", *(STORED / name for name in names), "--out", "paper")
    assert set(SEEDED["report_files"]) <= {file.name for file in Path("paper").iterdir()}
    utility = json.loads((STORED / "benchmark/results.json").read_text())["policies"]["bdt"]["utility"]
    assert repr(utility["mean"]) in Path("paper/benchmark_utility.csv").read_text()

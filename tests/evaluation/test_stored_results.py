"""Results open again, take further policies, and survive a kill."""

import hashlib
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_equal
from scipy import stats
from support import ROOT, csv_rows, follow, started

from hetnet_agents import Policy, RawPolicy, benchmark, load_result, sweep
from hetnet_env import InputError

STORED = ROOT / "tests/project/stored"
SMALL = {"episodes": 6, "episode_steps": 12, "progress": False}


class Share(Policy):
    """Sends a share of its budget, counts the episodes that it begins, and can be killed."""

    begun, killed_after = 0, np.inf

    def __init__(self, share):
        self.share = share

    def reset(self, context):
        if Share.begun >= Share.killed_after:
            raise KeyboardInterrupt
        Share.begun += context.n_networks

    def power_w(self, observation):
        return np.full(observation.power_w.shape, self.share / 2)


def test_each_ues_values_and_the_pooled_metrics_equal_a_plain_loop():
    result, rates, powers = benchmark("congested", [], episodes=3, progress=False), [], []
    for seed in range(3):
        last = follow(env := started("congested"), "bdt", 50, seed=seed)[-10:]
        rates.append(np.mean([info["ue_rate_mbps"] for info in last], axis=0))
        powers.append(np.mean([info["power_w"] for info in last], axis=0).sum(axis=1))
    ues, found, now = result.ues["bdt"], result.to_dict()["policies"]["bdt"], env.snapshot()
    assert_allclose([ues["rate_mbps"], ues["power_w"]], [rates, powers], rtol=1e-6)
    assert_allclose(
        np.nan_to_num(10 ** (ues["sinr_db"][2] / 10)).ravel(), now.power_w / now.interference_w, 1e-5
    )
    assert found["pooled_p5_ue_rate_mbps"]["mean"] == pytest.approx(np.percentile(rates, 5))
    assert found["pooled_bits_per_joule"]["mean"] == pytest.approx(1e6 * np.sum(rates) / np.sum(powers))


def test_the_lead_over_the_best_rule_ignores_a_users_policy_of_a_rules_name():
    policies = {"random": "random", "priced": Share(0.1), "learned": "learned", "equal-split": "equal-split"}
    result = benchmark("congested", policies, power_weight=1.0, **SMALL)
    summary, utility = result.to_dict(), {name: found["utility"] for name, found in result.episodes.items()}
    best = max(("bdt", "random", "equal-split"), key=lambda name: utility[name].mean())
    assert summary["best_rule"] == best and set(summary["difference_from_best_rule"]) == {"priced", "learned"}
    _, *bounds = summary["difference_from_best_rule"]["learned"]["utility"].values()
    assert bounds == pytest.approx(stats.ttest_rel(utility["learned"], utility[best]).confidence_interval())
    assert f"from {best}, the best rule" in str(result)


def test_many_ues_are_kept_only_for_the_first_episodes(monkeypatch):
    whole = benchmark(policies=[], **SMALL)
    monkeypatch.setattr("hetnet_agents.evaluation.plan._MAX_UES_KEPT_PER_RUN", 3 * 21)
    capped = benchmark(policies=[], chunk_size=2, **SMALL)
    assert capped.to_dict()["ue_episodes"] == {"bdt": 3}
    assert_equal(capped.episodes, whole.episodes)
    assert_equal(capped.ues["bdt"], {name: values[:3] for name, values in whole.ues["bdt"].items()})


def test_a_result_opens_as_it_was_saved():
    policies = {"=a,\n'b": "learned", "set": [Share(0.1), Share(0.5)]}
    result = benchmark("bursty", policies, seed=4, out="out", **SMALL)
    loaded = load_result("out")
    assert loaded.to_dict() == result.to_dict() == json.loads(Path("out/results.json").read_text())
    assert loaded.scenario.to_dict() == result.scenario.to_dict() and str(loaded) == str(result)
    assert_equal((loaded.ues, loaded.runs), (result.ues, result.runs))
    by_episode, by_ue = loaded.to_frame(), loaded.to_frame("ue")
    assert (len(by_episode), len(by_ue)) == (4 * 6, 4 * 6 * 21)
    where = "policy == 'set' and run == 1 and seed == 6"
    assert by_episode.query(where).utility.item() == result.runs["set"]["utility"][1, 2]
    assert by_ue.query(where).power_w.mean() == pytest.approx(by_episode.query(where).steady_power_w.item())


def test_the_first_releases_result_opens_and_takes_another_policy():
    released, loaded = (
        json.loads((STORED / "1-result/results.json").read_text()),
        load_result(STORED / "1-result"),
    )
    summary = loaded.to_dict()
    assert summary["versions"] == released["versions"] and "=mine" in str(loaded)
    for policy, metrics in released["policies"].items():
        for metric, interval in metrics.items():
            assert summary["policies"][policy][metric]["mean"] == pytest.approx(interval["mean"])
        assert summary["policies"][policy]["utility"] == pytest.approx(metrics["utility"])
    benchmark(policies=["equal-split"], extend=loaded, out="more", progress=False)
    found = load_result("more").episodes
    assert_allclose(found["equal-split"]["utility"], found["=mine"]["utility"])


@pytest.mark.parametrize(
    ("name", "change"),
    [
        ("episodes.csv", lambda data: data[:-200]),
        ("episodes.csv", lambda data: data.replace(b"bdt,1,0.", b"bdt,1,1.")),
        ("policy-1.safetensors", lambda data: data[:-1] + bytes([data[-1] ^ 1])),
        ("results.json", lambda data: b"[]"),
        ("results.json", lambda data: data.replace(b'"format_version": 1', b'"format_version": 2')),
    ],
)
def test_a_damaged_or_newer_result_is_refused(name, change):
    path = benchmark(policies=[], **SMALL).save("out", plot=False) / name
    path.write_bytes(change(path.read_bytes()))
    with pytest.raises(InputError, match=r"damaged|Upgrade"):
        load_result("out")


def test_the_checksum_is_that_of_the_weights_scored():
    import torch

    network, run = torch.nn.Linear(started().codec.n_features, 2), STORED / "1/ppo"
    policies = {"run": run, "net": RawPolicy(lambda rows: network(torch.as_tensor(rows)))}
    first, again = (benchmark(policies=policies, **SMALL).policy_details for _ in range(2))
    network.bias.data += 1
    assert first == again and first["net"] != benchmark(policies=policies, **SMALL).policy_details["net"]
    assert (
        first["run"]["weights_sha256"]
        == hashlib.sha256((run / "policy.safetensors").read_bytes()).hexdigest()
    )


def test_a_network_given_as_a_default_and_every_shipped_agent_have_a_checksum():
    import torch

    networks = [torch.nn.Linear(started().codec.n_features, 2) for _ in range(2)]
    runs = [RawPolicy(lambda rows, net=net: net(torch.as_tensor(rows))) for net in networks]
    agents = {name: name for name in ("ppo", "learned", "adaptive", "fair")}
    details = benchmark(policies={"set": runs, **agents}, **SMALL).policy_details
    assert len({run["weights_sha256"] for run in details["set"]["runs"]}) == 2
    assert all(len(details[name]["weights_sha256"]) == 64 for name in agents)


def test_parameters_that_json_cannot_hold_do_not_cost_the_result():
    policy = Share(0.2)
    policy.reported_parameters = lambda: {"rate": np.float32(0.5), "most": np.inf, "from": Path("a")}
    benchmark(policies={"mine": policy}, **SMALL).save("out", plot=False)
    details = load_result("out").policy_details["mine"]
    assert (details["rate"], details["most"], details["from"]) == (0.5, "Infinity", "a")


def test_a_folder_of_seeds_is_one_policy(hetnet):
    for seed, algorithm in ((10, "ppo"), (2, "bptt")):
        shutil.copytree(STORED / "1" / algorithm, f"set/seed-{seed}")
    result = benchmark(policies=["set", "set/seed-2", "set/seed-10"], **SMALL)
    utility = np.array([result.episodes[f"set/seed-{seed}"]["utility"] for seed in (2, 10)])
    assert_equal(result.runs["set"]["utility"], utility)
    margins = (stats.sem(utility.mean(axis=axis)) * stats.t.ppf(0.975, df) for axis, df in ((0, 5), (1, 1)))
    assert result.to_dict()["policies"]["set"]["utility"]["low"] == pytest.approx(
        utility.mean() - np.hypot(*margins)
    )
    assert "`set` is 2 runs" in hetnet("benchmark", "--policy", "set", "--episodes", 2).out
    with pytest.warns(UserWarning, match="same weights"):
        benchmark(policies={"twice": ["set/seed-2", "set/seed-2"]}, **SMALL)


def test_an_added_policy_gives_the_numbers_of_one_benchmark(hetnet):
    benchmark("congested", {"mine": Share(0.2)}, seed=3, out="first", **SMALL)
    begun = Share.begun
    hetnet("benchmark", "--extend", "first", "--policy", "greedy", "--out", "second")
    assert Share.begun == begun
    at_once = benchmark("congested", {"mine": Share(0.2), "greedy": "greedy"}, seed=3, **SMALL)
    assert load_result("second").to_dict() == at_once.to_dict()


@pytest.mark.parametrize(
    ("given", "words"),
    [
        ({"seed": 1}, "seed = 0, not 1"),
        ({"episodes": 7}, "episodes = 6, not 7"),
        ({"scenario": "congested", "episode_steps": 12}, "backhaul_scale = 1.0, not 0.2"),
        ({"policies": {"mine": Share(0.3)}}, "already has"),
    ],
)
def test_a_mismatch_is_refused(given, words):
    stored = benchmark(policies={"mine": Share(0.2)}, **SMALL)
    with pytest.raises(InputError, match=words):
        benchmark(**{"policies": ["greedy"]} | given, extend=stored)


@pytest.mark.parametrize("name", ["priced", "adaptive"])
def test_a_users_policy_does_not_pass_for_the_built_in_one_of_its_name(name):
    with pytest.raises(InputError, match="already has"):
        benchmark(policies=[name], extend=benchmark(policies={name: Share(0.2)}, **SMALL))


def test_a_built_in_policy_that_has_played_is_kept():
    stored = benchmark(policies=["greedy", "adaptive"], **SMALL)
    assert benchmark(policies=["greedy", "adaptive"], extend=stored).to_dict() == stored.to_dict()


def test_a_sweep_that_cannot_do_what_was_meant_says_so():
    with pytest.warns(UserWarning, match="changes no result"):
        stored = sweep(policies=[], over={"feedback": ["two_bit", "full"]}, **SMALL)
    assert_equal(*(point.episodes for point in stored.points.values()))
    with pytest.raises(InputError, match="also given another way"):
        sweep(policies=["greedy"], extend=stored, feedback="full")
    for over in ({"scenario": ["paper", "urban"]}, {1: [2]}, {"n_ues": np.array(3)}):
        with pytest.raises(InputError, match="swept"):
            sweep(over=over)


def test_networks_that_changed_under_the_same_settings_are_refused():
    stored = benchmark(policies=[], **SMALL)
    stored.episodes["bdt"]["utility"][1] += 0.001
    with pytest.raises(InputError, match="no longer scores"):
        benchmark(policies=["greedy"], extend=stored)


@pytest.mark.parametrize(("run", "more"), [(benchmark, {}), (sweep, {"over": {"n_ues": [3, 5]}})])
@pytest.mark.parametrize("share_then", [0.2, 0.3])
@pytest.mark.slow
def test_killed_work_carries_on_unless_the_policy_changed(monkeypatch, run, more, share_then):
    def play(share, killed_after=np.inf, **how):
        monkeypatch.setattr(Share, "begun", 0)
        monkeypatch.setattr(Share, "killed_after", killed_after)
        options = SMALL | {"episodes": 24, "chunk_size": 4}
        return run("paper", [Share(share)], **options, **more, **how).to_dict(), Share.begun

    expected, all_episodes = play(share_then)
    with pytest.raises(KeyboardInterrupt):
        play(0.2, killed_after=all_episodes - 6, out="out")
    found, episodes = play(share_then, out="out")
    assert found == expected and not list(Path("out").glob(".*"))
    assert episodes < all_episodes - 15 if share_then == 0.2 else episodes >= all_episodes


def test_killed_work_carries_on_for_a_policy_whose_rounding_depends_on_its_batch(monkeypatch):
    class Rounding(Share):
        def power_w(self, observation):
            return super().power_w(observation) * (1 + 1e-7 * len(observation.power_w))

    options = SMALL | {"policies": [Rounding(0.2)], "episodes": 24, "chunk_size": 8}
    expected = benchmark(**options)
    monkeypatch.setattr(Share, "killed_after", Share.begun + 16)
    with pytest.raises(KeyboardInterrupt):
        benchmark(out="out", **options)
    monkeypatch.setattr(Share, "killed_after", Share.begun + 8)  # too soon for a second chunk
    assert_equal(benchmark(out="out", **options).episodes, expected.episodes)


def test_a_sweeps_points_are_benchmarks(hetnet):
    flags = ("--sweep", "n_links=1,2", "--sweep", "backhaul_scale=0.2,[0.1,0.5]", "--episodes", 3)
    table = hetnet("benchmark", "--policy", "learned", *flags, "--out", "out").out
    assert max(map(len, table.splitlines())) <= 80 and "`learned` is left out at n_links=1" in table
    alone = benchmark("paper", ["learned"], episodes=3, n_links=2, backhaul_scale=(0.1, 0.5), progress=False)
    assert (
        load_result("out").points[2, (0.1, 0.5)].to_dict()
        == alone.to_dict()
        == load_result("out/point-4").to_dict()
    )
    row = [row for row in csv_rows("out/sweep.csv") if row["metric"] == "utility"][-1]
    assert float(row["mean"]) == alone.episodes["learned"]["utility"].mean()
    hetnet("benchmark", "--extend", "out", "--policy", "greedy", "--out", "more")
    frame = load_result("more").to_frame()
    assert frame.groupby("policy").n_links.sum().to_dict() == {"bdt": 18, "greedy": 18, "learned": 12}


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ("--sweep n_ues", "KEY=A,B"),
        ("--sweep n_ues=7,,9", "KEY=A,B"),
        ("--sweep n_ue=7,9", "Did you mean 'n_ues'"),
        ("--sweep n_ues=7,7", "twice"),
        ("--sweep n_ues=7,9 --set n_ues=3", "Keep one"),
        ("--sweep n_ues=7 --sweep tau_mbps=1 --sweep n_picos=1", "one or two"),
        ("--sweep n_ues=7,9 --policy bdtt", "Did you mean 'bdt'"),
        ("--sweep n_links=1,3 --policy learned", "can play nowhere"),
        ("--extend nothing", "has no results.json"),
    ],
)
def test_a_bad_sweep_gets_a_message(hetnet, flags, words):
    assert words in hetnet("benchmark", *flags.split(), "--out", "out", status=2).err
    assert not Path("out").exists()

"""Each learner follows an extension or is refused, and a run asks for its extensions again."""

import json
from pathlib import Path

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from sample_extensions import Battery, Hopping, extension
from support import FEW, csv_rows, follow, started_batch

from hetnet_agents import make_policy, sb3_env, train
from hetnet_agents.policies.neural.files import read_tensors
from hetnet_agents.policies.neural.loading import build_policy
from hetnet_agents.training.config import define_run
from hetnet_agents.training.learning import read_learning
from hetnet_agents.training.sb3_trainer import Sb3Trainer
from hetnet_env import Extension, InputError

pytestmark = pytest.mark.filterwarnings("ignore:.*untrained policy")
TINY = {"steps": 60, "n_networks": 2, "validations": 1, "validation_episodes": 3, "progress": False}
FAST = {"learning_rate": 0.02, "n_steps": 10, "net_arch": [4]}
QUEUES = {"traffic": "files", "offered_mbps": 20}


class Cap(Extension):
    def __init__(self, most_w):
        self.most_w = most_w

    def limit_power(self, network, power_w):
        return power_w.clip(max=self.most_w)


def minus_power(network, measured):
    return -measured.power_w.sum(axis=2)


@pytest.mark.parametrize(
    ("options", "settings"),
    [
        ({"hyperparameters": {"incremental": True}}, {}),
        ({}, QUEUES),
        ({"algorithm": "a2c"}, {"action": "steps"}),
        ({"algorithm": "a2c", "sharing": "joint"}, {"action": "steps"}),
        ({"algorithm": "a2c", "sharing": "joint"}, QUEUES),
        ({"algorithm": "dqn", "hyperparameters": {"buffer_size": 10}}, {}),
    ],
)
def test_a_saved_policy_sees_and_chooses_as_its_model_does_in_training(options, settings):
    settings = FEW | settings | {"extensions": [Battery(), Hopping()]}
    config, scenario = define_run("paper", settings, options | {"n_networks": 4})
    trainer = Sb3Trainer(config, scenario)
    for weights in trainer.model.policy.parameters():
        weights.data += torch.tensor(np.random.default_rng(0).normal(0, 0.3, weights.shape)).float()
    env = trainer.model.get_env()
    plain = sb3_env(scenario, n_networks=4)
    act = make_policy(build_policy(*trainer.export()), plain)
    for each in (env, plain):
        each.seed(3)
    inputs = env.reset()
    rows = plain.reset()
    hops = 0
    for _ in range(8):
        inputs = env.step(trainer.model.predict(inputs, deterministic=True)[0])[0]
        rows, _, _, infos = plain.step(act(rows))
        hops += sum(info["hops"] for info in infos)
        assert_allclose(plain.network().power_w, env.network().power_w, atol=1e-4)
        assert_allclose(plain.network().link_station, env.network().link_station)
    assert hops > 0


@pytest.fixture(scope="module")
def battery_run(tmp_path_factory):
    folder = tmp_path_factory.mktemp("battery") / "run"
    extensions = [Battery(), Cap(0.3)]
    return train(settings=FEW, extensions=extensions, out=folder, hyperparameters=FAST, **TINY)


def test_a_run_names_its_extensions_and_plays_only_with_its_features(battery_run):
    stored = json.loads((battery_run / "run.json").read_text())["scenario"]
    assert stored["extensions"] == ["Battery()", "Cap(most_w=0.3)"]
    with pytest.raises(InputError, match=r"charge_j.*extensions=\[\.\.\.\]"):
        make_policy(battery_run, started_batch(1, **FEW))

    noise = extension(extra_features={"noise": (0, 9)}, observe=lambda *_: {"noise": np.full((3, 3), 9)})
    for more in ([], [noise]):
        envs = started_batch(3, split="validation", **stored | {"extensions": [*more, Battery(), Cap(0.3)]})
        utility = np.mean([info["utility"] for info in follow(envs, battery_run, 10)])
        kept = read_tensors(battery_run / "policy.safetensors")[1]
        assert utility == pytest.approx(kept["validation_utility"])


@pytest.mark.parametrize("given", [None, [Battery()], [Battery(), Cap(0.4)], [Cap(0.3), Battery()]])
def test_resuming_refuses_other_extensions(battery_run, given):
    with pytest.raises(InputError, match=r"started with the extensions \[Battery\(\), Cap\(most_w=0.3\)\]"):
        train(out=battery_run, resume=True, extensions=given)


def test_resuming_takes_the_same_extensions(battery_run):
    train(out=battery_run, resume=True, extensions=[Battery(), Cap(0.3)], steps=120, progress=False)
    assert csv_rows(battery_run / "curve.csv")[-1]["steps"] == "120"


@pytest.mark.parametrize("has_utility", [False, True])
def test_a_run_validates_on_an_extensions_utility_or_else_on_its_reward(has_utility):
    methods = {"utility": lambda *given: minus_power(*given).mean(axis=1)} if has_utility else {}
    mine = extension(reward=minus_power, **methods)
    run = train("paper", settings=FEW, extensions=[mine], hyperparameters=FAST, **TINY)
    infos = follow(started_batch(3, split="validation", action="db", **FEW), run, 10)
    measure = "utility" if has_utility else "reward"
    best = max(float(row[f"validation_{measure}"]) for row in csv_rows(run / "curve.csv"))
    assert best == pytest.approx(-np.mean([info["power_w"].sum(axis=2) for info in infos]))
    assert read_learning([run]).options["validated_on"] == measure


@pytest.mark.parametrize("algorithm", ["bptt", "adaptive", "delay_aware"])
def test_a_gradient_learner_is_refused_by_name_before_any_folder_is_made(algorithm):
    with pytest.raises(InputError, match=rf"{algorithm} .* Battery.limit_power and Battery.observe"):
        train(algorithm=algorithm, extensions=[Battery()])
    with pytest.raises(InputError, match="mix trains on other scenarios"):
        train(algorithm=algorithm, extensions=[extension()], hyperparameters={"mix": True})
    assert not Path("runs").exists()


def test_a_policy_that_learnt_on_other_bits_needs_them():
    silent = extension(feedback=lambda network, _: np.zeros((len(network.gain), 3, 2, 2), bool))
    run = train(algorithm="bptt", settings=FEW, extensions=[silent], **TINY)
    make_policy(run, started_batch(1, extensions=[silent], **FEW))
    with pytest.raises(InputError, match=r"bits of Mine\.feedback"):
        make_policy(run, started_batch(1, **FEW))


@pytest.mark.slow
def test_ppo_learns_a_choice_from_an_extra_feature():
    class Guessing(Extension):
        extra_features = {"hint": (0, 1000)}  # noqa: RUF012
        choices = {"guess": 2}  # noqa: RUF012

        def reset(self, network):
            self.answer = (self.random(network, "answer", network.n_agents) < 0.5).astype(int)

        def change_network(self, network, choices):
            self.is_right = choices["guess"] == self.answer
            return {}

        def reward(self, network, measured):
            return self.is_right / 10

        def observe(self, network, measured):
            return {"hint": 1000 * self.answer}

    options = TINY | {"steps": 60_000, "n_networks": 8, "validation_episodes": 20}
    run = train(settings=FEW, extensions=[Guessing()], seeds=2, workers=2, **options)
    for seed in range(2):
        assert float(csv_rows(run / f"seed-{seed}/curve.csv")[-1]["validation_reward"]) > 0.09

"""The learner for queues has the scenario's own objective, and spends its updates on the UEs that can act."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hetnet_agents import sb3_env
from hetnet_agents.training.config import build_config
from hetnet_agents.training.queue_aware import QueueAwareEnv
from hetnet_agents.training.sb3_trainer import Sb3Trainer
from hetnet_env import InputError, load_scenario

QUEUES = {"n_ues": 4, "traffic": "files", "offered_mbps": 20, "backhaul_scale": 0.1, "action": "db"}


@pytest.mark.parametrize("settings", [{}, {"reward": "own", "n_fixed_ues": 2, "delay_scale_ms": 30}])
def test_two_policies_differ_in_its_return_as_they_do_in_the_scenarios(settings):
    gamma = 0.6  # What follows the last step then weighs nothing.
    scenario = load_scenario(**QUEUES, **settings)

    def returns(env, level):
        env.seed(0)
        env.reset()
        return sum(gamma**step * env.step(np.full((8, 2), level, np.float32))[1] for step in range(40))

    own, shaped = (
        returns(env, 0.8) - returns(env, -0.6)
        for env in (sb3_env(scenario, 2), QueueAwareEnv(scenario, 2, gamma))
    )
    assert np.abs(own).max() > 0.01
    assert_allclose(shaped, (1 - gamma) * own, atol=1e-5)


def test_an_update_has_every_busy_row_and_few_idle_ones():
    scenario = load_scenario(**QUEUES | {"offered_mbps": 3})
    model = Sb3Trainer(build_config({"hyperparameters": {"n_epochs": 1}}, scenario), scenario).model.learn(1)
    rows = model.rollout_buffer.observations.reshape(800, -1)
    n_busy = rows[:, 12].sum()
    batches = [batch.observations.numpy() for batch in model.rollout_buffer.get(10)]
    kept = np.concatenate(batches)
    assert 20 < n_busy < 400
    assert kept[:, 12].sum() == n_busy
    assert 0 < len(kept) - n_busy <= 25
    assert {len(batch) for batch in batches} <= set(range(10, 20))


@pytest.mark.parametrize(
    ("settings", "options", "hyperparameters"),
    [
        ({"traffic": "full_buffer", "offered_mbps": load_scenario().offered_mbps}, {}, {}),
        ({"reward": "team"}, {}, {}),
        ({"action": "split"}, {}, {}),
        ({}, {"sharing": "joint"}, {}),
        ({}, {}, {"gamma": 1}),
        ({}, {}, {"incremental": True}),
    ],
)
def test_where_it_has_no_meaning_it_is_not_the_default_and_is_refused(settings, options, hyperparameters):
    scenario = load_scenario(**QUEUES | settings)
    config = build_config(options | {"hyperparameters": hyperparameters}, scenario)
    assert "queue_aware" not in config.hyperparameters
    with pytest.raises(InputError, match="queue_aware needs"):
        build_config(options | {"hyperparameters": hyperparameters | {"queue_aware": True}}, scenario)

"""The mix of tasks is the one that the shipped `adaptive` weights and stored runs were trained on."""

import numpy as np
import pytest

from hetnet_agents.training.curriculum import adaptive_mix

# The second release drew these in its first two updates, which meet all four families. The columns are
# n_ues, backhaul_scale, n_networks, weight, fairness and must_beat_bdt.
RELEASED_TASKS = [
    (21, 0.456567, 9, 1.096116, 0.0, False),
    (189, 1.0, 1, 0.30053, 0.0, False),
    (21, 1.0, 9, 0.16, 1.0, False),
    (21, 1.016209, 9, 0.451728, 0.0, False),
    (189, 1.231801, 1, 1.714514, 0.0, False),
    (5, 0.204154, 24, 0.4, 0.0, True),
]


def test_the_seeded_tasks_are_those_of_the_release():
    rng = np.random.default_rng(0)
    tasks = [*adaptive_mix(rng, 0), *adaptive_mix(rng, 1)]
    for task, expected in zip(tasks, RELEASED_TASKS, strict=True):
        found = (task.scenario.n_ues, task.scenario.backhaul_scale, *task[1:])
        assert found == pytest.approx(expected, abs=1e-6)

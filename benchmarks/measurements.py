"""The benchmarks behind docs/scores.json and docs/results.md, whose values for each network are stored.

Rules take long to tune, so a new agent plays alone and is paired with what is stored. On the suite's tasks,
the rules and the privileged policies come from the suite's own reference results.
"""

from collections.abc import Collection
from pathlib import Path

from hetnet_agents import BenchmarkResult
from hetnet_agents.evaluation.reference_results import (
    TASKS_ADDED,
    Task,
    load_reference_results,
    read_results,
    update_results,
)
from hetnet_agents.evaluation.trials import Execution

STORED = Path(__file__).with_name("measurements.safetensors")
AGENT = "adaptive"
QUEUE_AGENT = "delay-aware"

# One of these is the best rule on every task of the suite. Tuning the others too would take long.
_RULES = ("bdt", "priced", "greedy-damped")
_ON_A_PRESET = (*_RULES, AGENT, "centralized")


def _queue_case(networks: int = 20, **settings: float) -> Task:
    return Task("urban-traffic", settings, networks, 0, (*_RULES, QUEUE_AGENT))


# Each of these differs from `urban-traffic` in one respect. A load of 1 Mbps is a task of the suite.
QUEUE_CASES = {
    "2 Mbps": _queue_case(offered_mbps=2.0),
    "4 Mbps": _queue_case(offered_mbps=4.0),
    "files of 20 kB": _queue_case(file_kbytes=20.0),
    "files of 500 kB": _queue_case(file_kbytes=500.0),
    "19 sites with 513 UEs": _queue_case(10, n_sites=19, n_picos=114, n_relays=57, n_ues=513),
    "half the backhaul": _queue_case(backhaul_scale=0.5),
    "reports 20 ms late": _queue_case(feedback_delay_steps=2),
}

TASKS = {
    **{name: task._replace(policies=("bdt", AGENT)) for name, task in TASKS_ADDED[1].items()},
    **{name: task._replace(policies=("bdt", AGENT, QUEUE_AGENT)) for name, task in TASKS_ADDED[2].items()},
    # These presets are no task of the suite.
    "dense": Task("dense", {}, 20, 0, _ON_A_PRESET),
    "pedestrian": Task("pedestrian", {}, 20, 0, _ON_A_PRESET),
    "vehicular": Task("vehicular", {}, 20, 0, _ON_A_PRESET),
    "two-ue": Task("two-ue", {}, 1, 0, _ON_A_PRESET),
    "two-ue-limited": Task("two-ue-limited", {}, 1, 0, _ON_A_PRESET),
    **QUEUE_CASES,
}
SUITE_TASKS = [name for tasks in TASKS_ADDED.values() for name in tasks]


def measure(play_again: Collection[str] = (), workers: int = 1) -> None:
    """Play what is not stored yet, and the policies in `play_again`."""
    update_results(STORED, TASKS, Execution(workers), play_again)


def load() -> dict[str, BenchmarkResult]:
    """Return each task's result, with the suite's reference results joined to ours."""
    results = read_results(STORED)
    for name, joined in load_reference_results(max(TASKS_ADDED)).items():
        ours = results[name]
        for policy in ours.episodes:
            if policy not in joined.episodes:
                joined = joined.with_policy(policy, ours.policy_details[policy], ours.episodes[policy], {})
        results[name] = joined
    return results

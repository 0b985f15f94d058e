"""What the suite found: a benchmark for each task, and scores over all of them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnet_env.internal import warn, write_file

from ..reports.terminal import format_suite
from ..support.storage import check_folder, draft_folder, json_bytes
from .result import FORMAT_VERSION, SUMMARY_FILE, BenchmarkResult, join_frames
from .statistics import Interval
from .suite_scores import TaskScores, count_runs, probability_of_improvement

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SuiteResult:
    """The policies' results on the suite's tasks. `print` it for the tables.

    Attributes:
        version: The suite's version. Only scores of the same version can be compared.
        tasks: A benchmark's result for each task, with the reference policies in it.
        entrants: The names of the policies that were asked for.
    """

    version: int
    tasks: dict[str, BenchmarkResult] = field(repr=False)
    entrants: tuple[str, ...] = ()

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints. On a task that it cannot play, a policy is scored as BDT.

        Returns:
            Plain data. `["policies"][policy]["score"]` has the `mean` over the tasks of the gap closed, and
            the `low` and `high` ends of its 95 % interval. `["tasks"]` has each benchmark's own summary.
            From version 2 on, `["parts"]` has the same scores over the tasks without queues, as
            "full_buffer", and over those under "queues". A policy that played no task of a part is absent
            from it, and its scores over all tasks are None.
        """
        summary = {
            "format_version": FORMAT_VERSION,
            "kind": "suite",
            "suite_version": self.version,
            "entrants": list(self.entrants),
            **self._standings(),
            "cannot_play": {name: self._reasons_left_out(name) for name in self.entrants},
            "tasks": {task: result.to_dict() for task, result in self.tasks.items()},
        }
        parts = self._parts()
        if len(parts) > 1:
            summary["parts"] = {
                name: {"tasks": list(part.tasks), **part._standings()} for name, part in parts.items()
            }
        return summary

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """Return the tasks' values as one pandas frame, which needs the `frames` extra.

        Args:
            per: "episode" or "ue", as for `BenchmarkResult.to_frame`. The reference policies have no values
                for each UE.

        Returns:
            The tasks' frames, with a first column `task`.

        Raises:
            InputError: If `per` is neither, no policy has values for each UE, or pandas is missing.
        """
        tasks = self.tasks
        if per == "ue" and any(result.ues for result in tasks.values()):
            tasks = {task: result for task, result in tasks.items() if result.ues}
        return join_frames((({"task": task}, result) for task, result in tasks.items()), per)

    def to_marl_eval(self) -> dict[str, Any]:
        """Return the raw data that the marl-eval library reads, with one evaluation step.

        That library needs equally many runs of each policy, so a single run is repeated, and larger sets are
        cut to the smallest, with a warning.

        Returns:
            Plain data, with each run's mean utility as `return`, and its `gap_closed`. From version 2 on,
            each part of the suite is an environment of its own, with the policies that played in it.
        """
        environment = f"hetnet-suite-{self.version}"
        parts = self._parts()
        if len(parts) == 1:
            return {environment: self._marl_eval_tasks()}
        return {f"{environment}-{name}": part._marl_eval_tasks() for name, part in parts.items()}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the scores, marl-eval's JSON, and each task as a benchmark.

        Args:
            folder: A new or empty folder.

        Returns:
            The folder.

        Raises:
            InputError: If the folder holds files, or cannot be made.
            OSError: If writing fails. The folder is then left empty.
        """
        path = check_folder(folder)
        with draft_folder(path, SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(self.to_dict()))
            write_file(draft / "marl-eval.json", json_bytes(self.to_marl_eval()))
            for task, result in self.tasks.items():
                result.save(draft / task, plot=False)
        return path

    def __str__(self) -> str:
        return format_suite(self.to_dict())

    def _parts(self) -> dict[str, "SuiteResult"]:
        """Split the tasks into those without queues and those under queues."""
        tasks_by_part: dict[str, dict[str, BenchmarkResult]] = {}
        for task, result in self.tasks.items():
            tasks_by_part.setdefault("queues" if result.has_queues else "full_buffer", {})[task] = result
        return {name: replace(self, tasks=tasks) for name, tasks in tasks_by_part.items()}

    def _players(self) -> list[str]:
        """Return the policies that played at least one task."""
        return list(dict.fromkeys(name for result in self.tasks.values() for name in result.episodes))

    def _standings(self) -> dict[str, Any]:
        """Return the scores over these tasks, and the comparisons between them."""
        scores = self._scores()
        # With BDT in its place on a whole part, a policy's score would say more of BDT than of the policy.
        players_by_part = [part._players() for part in self._parts().values()]
        ranked = {name: own for name, own in scores.items() if all(name in each for each in players_by_part)}
        rules = [name for name in next(iter(self.tasks.values())).rules if name in ranked]
        best_rule = max(rules, key=lambda name: scores[name].mean().value)
        return {
            "best_rule": best_rule,
            "policies": {
                name: self._intervals(own, scores[best_rule], name in ranked) for name, own in scores.items()
            },
            "probability_of_improvement": {
                name: _chances_to_beat(name, ranked) for name in self.entrants if name in ranked
            },
        }

    def _scores(self) -> dict[str, TaskScores]:
        bdt = self._utilities("bdt")
        reference = {task: _reference_utility(result) for task, result in self.tasks.items()}
        return {name: TaskScores(name, self._utilities(name), bdt, reference) for name in self._players()}

    def _utilities(self, name: str) -> dict[str, np.ndarray]:
        """Return [run, network] for each task. BDT stands in for every run where the policy did not play."""
        utilities = {}
        for task, result in self.tasks.items():
            player = name if name in result.episodes else "bdt"
            utilities[task] = np.atleast_2d(result.values(player)["utility"])
        n_runs = max(map(len, utilities.values()))
        return {task: np.broadcast_to(each, (n_runs, each.shape[1])) for task, each in utilities.items()}

    def _intervals(self, own: TaskScores, best_rule: TaskScores, is_ranked: bool) -> dict[str, Any]:
        played = [task for task, result in self.tasks.items() if own.name in result.episodes]
        estimates = {
            "score": own.mean(),
            "interquartile_mean": own.interquartile_mean(),
            "score_where_played": own.mean(played),
            "lead_over_best_rule": own.mean() - best_rule.mean(),
        }
        return {
            key: (each.interval() if is_ranked or key == "score_where_played" else Interval(None))._asdict()
            for key, each in estimates.items()
        }

    def _marl_eval_tasks(self) -> dict[str, Any]:
        scores = self._scores()
        set_sizes = {count_runs(each.utilities) for each in scores.values()} - {1}
        n_runs = min(set_sizes, default=1)
        if len(set_sizes) > 1:
            warn(f"marl-eval needs equally many runs, so it gets only the first {n_runs} of each set.")
        names = _marl_eval_names(scores)
        tasks: dict[str, dict[str, Any]] = {}
        for task, result in self.tasks.items():
            bdt = scores["bdt"].utilities[task].mean()
            reference = _reference_utility(result).mean()
            tasks[task] = {
                name: _marl_eval_runs(own.utilities[task], n_runs, bdt, reference)
                for name, own in zip(names, scores.values(), strict=True)
            }
        return tasks

    def _reasons_left_out(self, name: str) -> dict[str, str]:
        return {task: each.left_out[name] for task, each in self.tasks.items() if name in each.left_out}


def _reference_utility(task: BenchmarkResult) -> np.ndarray:
    """Return the utility [network] of the privileged policy that closes the whole gap."""
    return task.episodes["max-weight" if task.has_queues else "centralized"]["utility"]


def _chances_to_beat(name: str, scores: dict[str, TaskScores]) -> dict[str, Any]:
    return {
        rival.name: probability_of_improvement(scores[name].utilities, rival.utilities)._asdict()
        for rival in scores.values()
        if rival.name != name
    }


def _marl_eval_runs(utility: np.ndarray, n_runs: int, bdt: float, reference: float) -> dict[str, Any]:
    runs = {}
    for run in range(n_runs):
        mean = float(utility[run % len(utility)].mean())
        metrics = {"return": [mean], "gap_closed": [float((mean - bdt) / (reference - bdt))]}
        runs[f"run_{run + 1}"] = {"step_1": {"step_count": 0, **metrics}, "absolute_metrics": metrics}
    return runs


def _marl_eval_names(names: Iterable[str]) -> list[str]:
    """marl-eval refuses commas, and silently keeps only one of the names that differ in case alone."""
    by_lower_case: dict[str, str] = {}
    for name in names:
        without_commas = name.replace(",", ";")
        unique = without_commas
        number = 1
        while unique.lower() in by_lower_case:
            number += 1
            unique = f"{without_commas}-{number}"
        by_lower_case[unique.lower()] = unique
    return list(by_lower_case.values())

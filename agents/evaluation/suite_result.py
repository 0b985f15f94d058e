"""What the suite found: a benchmark for each task, and scores over all of them."""

import os
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from hetnet_env.internal import warn, write_file

from ..reports.terminal import format_suite
from ..support.storage import check_folder, filling, json_bytes
from .result import FORMAT_VERSION, SUMMARY_FILE, BenchmarkResult, join_frames
from .suite_scores import Standing, probability_of_improvement

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class SuiteResult:
    """`print` it for the tables. `tasks[name]` is a benchmark's result, with the yardsticks in it."""

    version: int
    tasks: dict[str, BenchmarkResult] = field(repr=False)
    entrants: tuple[str, ...] = ()  # the policies that were asked for

    def to_dict(self) -> dict[str, Any]:
        """What `--json` prints. On a task that it cannot play, a policy is scored as BDT."""
        standings = self._standings()
        means = {name: standing.mean() for name, standing in standings.items()}
        rules = next(iter(self.tasks.values())).rules
        rule, scores = max(rules, key=lambda name: means[name].value), {}
        for name, standing in standings.items():
            played = [task for task, result in self.tasks.items() if name in result.episodes]
            found = {
                "score": means[name],
                "interquartile_mean": standing.interquartile_mean(),
                "score_where_played": standing.mean(played),
                "lead_over_best_rule": means[name] - means[rule],
            }
            scores[name] = {key: each.interval()._asdict() for key, each in found.items()}
        improvement = {
            name: {
                rival: probability_of_improvement(standings[name].utilities, other.utilities)._asdict()
                for rival, other in standings.items()
                if rival != name
            }
            for name in self.entrants
        }
        return {
            "format_version": FORMAT_VERSION,
            "kind": "suite",
            "suite_version": self.version,
            "entrants": list(self.entrants),
            "best_rule": rule,
            "policies": scores,
            "probability_of_improvement": improvement,
            "cannot_play": {
                name: {
                    task: each.left_out[name] for task, each in self.tasks.items() if name in each.left_out
                }
                for name in self.entrants
            },
            "tasks": {task: result.to_dict() for task, result in self.tasks.items()},
        }

    def to_frame(self, per: str = "episode") -> "pd.DataFrame":
        """The tasks' frames, with a column `task`. Yardsticks have no values for each UE."""
        wanted = [task for task, result in self.tasks.items() if result.ues or per != "ue"] or self.tasks
        return join_frames((({"task": task}, self.tasks[task]) for task in wanted), per)

    def to_marl_eval(self) -> dict[str, Any]:
        """marl-eval's raw data, with one step. It needs equally many runs, so a single run is repeated."""
        standings = self._standings()
        counts = {len(next(iter(each.utilities.values()))) for each in standings.values()} - {1}
        n_runs = min(counts, default=1)
        if len(counts) > 1:
            warn(f"marl-eval needs equally many runs, so it gets only the first {n_runs} of each set.")
        standings = dict(zip(_marl_eval_names(standings), standings.values(), strict=True))
        tasks: dict[str, dict[str, Any]] = {task: {} for task in self.tasks}
        for task, algorithms in tasks.items():
            low, high = (standings[end].utilities[task].mean() for end in ("bdt", "centralized"))
            for name, standing in standings.items():
                values, algorithms[name] = standing.utilities[task], {}
                for run in range(n_runs):
                    mean = float(values[run % len(values)].mean())
                    metrics = {"return": [mean], "gap_closed": [float((mean - low) / (high - low))]}
                    steps = {"step_1": {"step_count": 0, **metrics}, "absolute_metrics": metrics}
                    algorithms[name][f"run_{run + 1}"] = steps
        return {f"hetnet-suite-{self.version}": tasks}

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the scores, marl-eval's JSON, and each task as a benchmark, into a new or empty folder."""
        with filling(path := check_folder(folder), SUMMARY_FILE) as draft:
            write_file(draft / SUMMARY_FILE, json_bytes(self.to_dict()))
            write_file(draft / "marl-eval.json", json_bytes(self.to_marl_eval()))
            for task, result in self.tasks.items():
                result.save(draft / task, plot=False)
        return path

    def __str__(self) -> str:
        return format_suite(self.to_dict())

    def _standings(self) -> dict[str, Standing]:
        names = dict.fromkeys(name for result in self.tasks.values() for name in result.episodes)
        utilities = {name: self._utilities(name) for name in names}
        ends = utilities["bdt"], utilities["centralized"]
        return {name: Standing(name, own, *ends) for name, own in utilities.items()}

    def _utilities(self, name: str) -> dict[str, np.ndarray]:
        found = {
            task: np.atleast_2d(result.values(name if name in result.episodes else "bdt")["utility"])
            for task, result in self.tasks.items()
        }
        n_runs = max(map(len, found.values()))
        return {task: np.broadcast_to(each, (n_runs, each.shape[1])) for task, each in found.items()}


def _marl_eval_names(names: Iterable[str]) -> list[str]:
    """It refuses commas, and silently keeps only one of the names that differ in case alone."""
    given: dict[str, str] = {}
    for name in names:
        free = plain = name.replace(",", ";")
        number = 1
        while free.lower() in given:
            free = f"{plain}-{(number := number + 1)}"
        given[free.lower()] = free
    return list(given.values())

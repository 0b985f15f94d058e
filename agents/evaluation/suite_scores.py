"""A policy's standing over several tasks, in the measures that Agarwal and others (2021) advise."""

from collections.abc import Mapping
from functools import reduce
from operator import add

import numpy as np

from .statistics import Estimate, Interval, estimate, widened, wilson_bounds
from .summary import gap_closed

_RESAMPLES = 1_000

Utilities = Mapping[str, np.ndarray]  # by task, each [run, network]; the same runs play every task


class Standing:
    """The gap from BDT to `centralized` that one policy closes."""

    def __init__(self, name: str, own: Utilities, bdt: Utilities, centralized: Utilities) -> None:
        self.name, self.utilities = name, own
        self._ends = {
            task: [estimate(end[task], networks=task) for end in (bdt, centralized)] for task in own
        }
        self.by_task = {task: self._gap(task, values) for task, values in own.items()}

    def _gap(self, task: str, values: np.ndarray) -> Estimate:
        return gap_closed(estimate(values, self.name, task), *self._ends[task])

    def mean(self, tasks: list[str] | None = None) -> Estimate:
        gaps = [self.by_task[task] for task in tasks or self.by_task]
        return reduce(add, gaps) * (1 / len(gaps))

    def interquartile_mean(self) -> Estimate:
        """Of all runs on all tasks. Networks pull on it through its middle half; runs, by the jackknife."""
        gaps = [[self._gap(task, run) for run in values] for task, values in self.utilities.items()]
        table = np.array([[gap.value for gap in row] for row in gaps])  # [task, run]
        flat, middle = [gap for row in gaps for gap in row], _middle_half(table)
        found = reduce(add, (flat[index] for index in middle)) * (1 / len(middle))
        if (n_runs := table.shape[1]) == 1:
            return found
        rests = (np.delete(table, run, axis=1) for run in range(n_runs))
        without = np.array([rest.ravel()[_middle_half(rest)].mean() for rest in rests])
        return found + Estimate(0.0, {f"runs of {self.name}": (n_runs - 1) * (without.mean() - without)})


def _middle_half(table: np.ndarray) -> np.ndarray:
    return np.argsort(table, axis=None, kind="stable")[table.size // 4 : table.size - table.size // 4]


def probability_of_improvement(own: Utilities, rival: Utilities) -> Interval:
    """That a run of one beats a run of the other on a task taken at random. A tie counts half.

    Networks are resampled. A few runs that all agree would show a bootstrap no spread, so their part of the
    interval is Wilson's, which holds even if a run wins or loses all its tasks together.
    """
    rng, chances = np.random.default_rng(0), []
    for task, values in own.items():
        n = values.shape[1]
        counts = np.vstack(
            [np.ones(n), rng.multinomial(n, np.full(n, 1 / n), _RESAMPLES)]
        )  # the sample first
        leads = (values[:, None] - rival[task][None]).reshape(-1, n) @ counts.T
        chances.append((np.sign(leads).mean(axis=0) + 1) / 2)
    chance, *resampled = np.mean(chances, axis=0).tolist()
    bounds = [tuple(np.quantile(resampled, (0.025, 0.975)))]
    if n_runs := [n for side in (own, rival) if (n := len(next(iter(side.values())))) > 1]:
        bounds.append(wilson_bounds(chance, min(n_runs)))
    return widened(chance, *bounds)

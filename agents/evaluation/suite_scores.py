"""A policy's scores over several tasks, in the measures that Agarwal and others (2021) advise."""

from collections.abc import Iterable, Mapping

import numpy as np

from .statistics import Estimate, Interval, combine_bounds, estimate, mean_of, runs_of, wilson_bounds
from .summary import gap_closed

_RESAMPLES = 1_000

Utilities = Mapping[str, np.ndarray]  # Each task has [run, network]. The same runs play every task.


class TaskScores:
    """The share of the gap from BDT to the privileged reference that one policy closes on each task."""

    def __init__(self, name: str, utilities: Utilities, bdt: Utilities, reference: Utilities) -> None:
        self.name = name
        self.utilities = utilities
        self._bdt = {task: estimate(bdt[task], networks=task) for task in utilities}
        self._reference = {task: estimate(reference[task], networks=task) for task in utilities}
        self.by_task = {task: self._gap_closed(task, values) for task, values in utilities.items()}

    def _gap_closed(self, task: str, values: np.ndarray) -> Estimate:
        return gap_closed(estimate(values, self.name, task), self._bdt[task], self._reference[task])

    def mean(self, tasks: Iterable[str] = ()) -> Estimate:
        """Return the mean over these tasks, or over all."""
        return mean_of([self.by_task[task] for task in tasks or self.by_task])

    def interquartile_mean(self) -> Estimate:
        """Return the mean of the middle half of the scores of all runs on all tasks.

        The networks' influence comes through that middle half, and the runs' from the jackknife.
        """
        gaps = [self._gap_closed(task, run) for task, runs in self.utilities.items() for run in runs]
        table = np.array([gap.value for gap in gaps]).reshape(len(self.utilities), -1)  # [task, run]
        mean = mean_of([gaps[index] for index in _middle_half(table)])
        n_runs = table.shape[1]
        if n_runs == 1:
            return mean
        without_run = np.empty(n_runs)
        for run in range(n_runs):
            rest = np.delete(table, run, axis=1)
            without_run[run] = rest.ravel()[_middle_half(rest)].mean()
        influences = (n_runs - 1) * (without_run.mean() - without_run)
        return mean + Estimate(0.0, {runs_of(self.name): influences})


def _middle_half(table: np.ndarray) -> np.ndarray:
    """Return the flat indices of the values between the quartiles."""
    quarter = table.size // 4
    return np.argsort(table, axis=None, kind="stable")[quarter : table.size - quarter]


def probability_of_improvement(own: Utilities, rival: Utilities) -> Interval:
    """Return the chance that a run of one beats a run of the other on a random task. A tie counts half.

    Networks are resampled. A few runs that all agree would show a bootstrap no spread, so their part of the
    interval is Wilson's, which holds even if a run wins or loses all its tasks together.
    """
    rng = np.random.default_rng(0)
    chances_by_task = []
    for task, values in own.items():
        n_networks = values.shape[1]
        resampled_counts = rng.multinomial(n_networks, np.full(n_networks, 1 / n_networks), _RESAMPLES)
        counts = np.vstack([np.ones(n_networks), resampled_counts])  # The first row is the sample itself.
        leads = (values[:, None] - rival[task][None]).reshape(-1, n_networks) @ counts.T
        chances_by_task.append((np.sign(leads).mean(axis=0) + 1) / 2)
    chance, *resampled = np.mean(chances_by_task, axis=0).tolist()

    bounds = [tuple(np.quantile(resampled, (0.025, 0.975)))]
    set_sizes = [count_runs(side) for side in (own, rival) if count_runs(side) > 1]
    if set_sizes:
        bounds.append(wilson_bounds(chance, min(set_sizes)))
    return combine_bounds(chance, *bounds)


def count_runs(utilities: Utilities) -> int:
    return len(next(iter(utilities.values())))

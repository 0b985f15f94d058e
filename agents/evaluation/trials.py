"""Cuts trials into chunks of bounded memory, runs them, and joins their results."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import Scenario
from hetnet_env.internal import Simulator, whole_number

from ..policies.policy import Policy
from ..support.progress import progress_bar
from .cache import ChunkCache, fingerprint
from .metrics import Measured, measure_bounds, measure_episodes
from .repeatability import policy_for_chunks
from .workers import task_runner

MAX_EPISODES = 10_000_000
_UES_PER_CHUNK = 8_192  # large enough to hide Python's overhead, small enough to stay in cache
_UES_PER_BOUND_CHUNK = 256  # about a second's work
_BYTES_PER_CHUNK = 2**28


@dataclass(frozen=True)
class Execution:
    """How trials are run. It changes the time and memory taken, never a number."""

    workers: int = 1
    ray_address: str | None = None
    chunk_size: int | None = None
    progress: bool = True
    journal: ChunkCache | None = None


class Trial(NamedTuple):
    policy: Policy | None  # None stands for the upper bound
    scenario: Scenario
    first_seed: int
    episodes: int
    ue_episodes: int = 0  # how many of them, from the first, keep each UE's values
    identity: Any = None  # plain data that tells this policy from others, for the journal


class _Chunk(NamedTuple):
    trial: int
    first: int
    size: int
    folder: str  # its trial's, in the journal

    @property
    def name(self) -> str:
        return f"{self.folder}/{self.first}-{self.size}.npz"


def run_trials(trials: Sequence[Trial], execution: Execution, title: str) -> list[Measured]:
    journal, results = execution.journal, [Measured({}, {}) for _ in trials]
    planned = [_cut(number, trial, execution) for number, trial in enumerate(trials)]
    measures = list(map(_measure_for_chunks, trials))

    def task(chunk: _Chunk) -> partial[Measured]:
        trial, measure = trials[chunk.trial], measures[chunk.trial]()
        return partial(measure, trial.scenario, trial.first_seed + chunk.first, chunk.size)

    def join(chunk: _Chunk, measured: Measured) -> None:
        trial = trials[chunk.trial]
        lengths = (trial.episodes, trial.ue_episodes)
        for whole, part, length in zip(results[chunk.trial], measured, lengths, strict=True):
            for name, values in part.items() if chunk.first < length else ():
                if name not in whole:
                    whole[name] = np.empty((length, *values.shape[1:]), values.dtype)
                whole[name][chunk.first : chunk.first + chunk.size] = values[: length - chunk.first]

    to_play = []
    for chunks in planned:
        # A fingerprint cannot see all that a policy depends on, so its first episode must repeat as well.
        kept = journal.read(chunks[0].name) if journal else None
        trusted = kept is not None and _begin_alike(kept, task(chunks[0])())
        if journal and not trusted:
            journal.forget(chunks[0].folder)
        for chunk in chunks:
            if journal and trusted and (kept := journal.read(chunk.name)):
                join(chunk, kept)
            else:
                to_play.append(chunk)

    total = max(sum(map(len, planned)), 1)
    with (
        task_runner(execution.workers, execution.ray_address) as run,
        progress_bar(title, total, execution.progress) as show,
    ):
        played = zip(run(map(task, to_play)), to_play, strict=True)
        show(total - len(to_play))
        for done, (measured, chunk) in enumerate(played, start=total - len(to_play) + 1):
            join(chunk, measured)
            if journal:
                journal.write(chunk.name, measured)
            show(done)
    return results


def _measure_for_chunks(trial: Trial) -> Callable[[], Callable[[Scenario, int, int], Measured]]:
    if trial.policy is None:
        return lambda: measure_bounds
    policy = policy_for_chunks(trial.policy, trial.scenario, trial.first_seed)
    return lambda: partial(measure_episodes, policy())


def _cut(number: int, trial: Trial, execution: Execution) -> list[_Chunk]:
    scenario, episodes = trial.scenario, trial.episodes
    if execution.chunk_size is None:
        n_ues = scenario.n_all_ues
        most_ues = _UES_PER_BOUND_CHUNK if trial.policy is None else _UES_PER_CHUNK
        size = max(1, min(most_ues // n_ues, _BYTES_PER_CHUNK // Simulator.memory_bytes(scenario)))
    else:
        size = min(whole_number("chunk_size", execution.chunk_size, 1, MAX_EPISODES), episodes)
        Simulator.check_memory(scenario, size)
    spans, folder = [(first, min(size, episodes - first)) for first in range(0, episodes, size)], ""
    if execution.journal:
        folder = f"{fingerprint(trial.policy, scenario, trial.identity)}-{trial.first_seed}"
        # The first episode is also kept as played alone, since a network's rounding depends on its batch.
        spans = list(dict.fromkeys([(0, 1), *spans]))
    return [_Chunk(number, first, n, folder) for first, n in spans]


def _begin_alike(one: Measured, other: Measured) -> bool:
    return all(
        np.isclose(values[0], other.episodes[name][0], rtol=1e-9, atol=0)
        for name, values in one.episodes.items()
    )

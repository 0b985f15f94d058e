"""Cuts trials into chunks of bounded memory, runs the chunks, and joins their measurements."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from hetnet_env import InputError, Scenario, load_scenario
from hetnet_env.internal import DelayLog, Simulator, whole_number

from ..policies.binding import play, simulator_for
from ..policies.policy import Policy, needed_settings
from ..support.progress import progress_bar
from .cache import ChunkCache, fingerprint
from .metrics import Measurements, Metrics, measure_bounds, measure_full_buffer
from .queue_metrics import measure_queues
from .repeatability import policy_for_chunks
from .step_averages import StepAverages
from .workers import task_runner

MAX_EPISODES = 10_000_000
_UES_PER_CHUNK = 8_192  # This is enough to hide Python's overhead, and few enough to stay in the CPU's cache.
_UES_PER_BOUND_CHUNK = 256  # This is about a second's work.
_BYTES_PER_CHUNK = 2**28
_MAX_DELAY_LOG_BYTES = 2**32


@dataclass(frozen=True)
class Execution:
    """How trials are run. It changes the time and memory taken, never a number."""

    workers: int = 1
    ray_address: str | None = None
    chunk_size: int | None = None
    progress: bool = True
    cache: ChunkCache | None = None


class Trial(NamedTuple):
    """One run of one policy on the networks of seeds `first_seed`, `first_seed + 1`, and so on."""

    policy: Policy | None  # None stands for the upper bound.
    scenario: Scenario
    first_seed: int
    episodes: int
    ue_episodes: int = 0  # This many episodes, from the first, keep each UE's values.
    step_episodes: int = 0  # This many keep their curves against the step.
    identity: Any = None  # This is plain data by which the cache tells this policy from others.


class _Chunk(NamedTuple):
    """Consecutive episodes of a trial, which are simulated as one batch."""

    first: int
    size: int


# The cache keeps each trial's first episode as played alone, since a network's rounding can depend on its
# batch. Playing it again shows whether the policy has changed in a way that its fingerprint cannot see.
_FIRST_EPISODE = _Chunk(first=0, size=1)


def measure_episodes(policy: Policy, scenario: Scenario, first_seed: int, count: int) -> Measurements:
    """Play and measure `count` episodes. Episode `k` is the first one of seed `first_seed + k`."""
    if scenario.has_own_reward:
        simulator = Simulator(load_scenario(scenario, **needed_settings(policy, scenario)), count)
    else:
        simulator = simulator_for(policy, scenario, count)
    start = simulator.reset(first_seed)
    averages = StepAverages(simulator)
    measure = measure_queues if scenario.has_queues else measure_full_buffer
    measured = measure(simulator, averages.follow(play(policy, simulator, start)))
    return measured._replace(episodes=measured.episodes | averages.over_episode(), by_step=averages.by_step())


def run_trials(trials: Sequence[Trial], execution: Execution, title: str) -> list[Measurements]:
    """Return each trial's measurements. Chunks that the cache holds are not played again."""
    jobs = [_Job(trial, execution) for trial in trials]
    to_play = [(job, chunk) for job in jobs for chunk in job.resume()]
    # The searches of privileged policies take longest. Started last, they would leave other workers idle.
    to_play.sort(key=lambda job_and_chunk: not job_and_chunk[0].is_privileged)
    n_chunks = max(sum(len(job.chunks) for job in jobs), 1)
    n_done = n_chunks - len(to_play)
    with (
        task_runner(execution.workers, execution.ray_address) as run,
        progress_bar(title, n_chunks, execution.progress) as show_progress,
    ):
        played = run(job.task(chunk) for job, chunk in to_play)
        show_progress(n_done)
        for measurements, (job, chunk) in zip(played, to_play, strict=True):
            job.finish(chunk, measurements)
            n_done += 1
            show_progress(n_done)
    return [job.measurements for job in jobs]


class _Job:
    """A trial in progress: its chunks, and the measurements of those that are done."""

    def __init__(self, trial: Trial, execution: Execution) -> None:
        self._trial = trial
        # Nothing on disk can tell whether an extension is still the one that played.
        self._cache = None if trial.scenario.extensions else execution.cache
        self.measurements = Measurements({}, {}, {}, {})
        self.is_privileged = trial.policy is not None and bool(trial.policy.privileged)

        self._chunk_size = _chunk_size(trial, execution)
        self.chunks = [self._chunk_at(first) for first in range(0, trial.episodes, self._chunk_size)]
        self._folder = ""
        if self._cache is not None:
            self._folder = f"{fingerprint(trial.policy, trial.scenario, trial.identity)}-{trial.first_seed}"
            if self.chunks[0] != _FIRST_EPISODE:
                self.chunks.insert(0, _FIRST_EPISODE)

        self._get_policy: Callable[[], Policy] | None = None
        if trial.policy is not None:
            self._get_policy = policy_for_chunks(trial.policy, trial.scenario, trial.first_seed)

    def task(self, chunk: _Chunk) -> Callable[[], Measurements]:
        """Return a function that measures the chunk, in this process or another."""
        scenario = self._trial.scenario
        seed = self._trial.first_seed + chunk.first
        if self._get_policy is None:
            return partial(measure_bounds, scenario, seed, chunk.size)
        return partial(measure_episodes, self._get_policy(), scenario, seed, chunk.size)

    def resume(self) -> list[_Chunk]:
        """Take what the cache holds, if it is still valid, and return the chunks that are left to play."""
        if self._cache is None:
            return self.chunks
        first_episode = self._cache.read(self._file_name(_FIRST_EPISODE))
        if first_episode is None or not _agree(first_episode, self.task(_FIRST_EPISODE)()):
            self._cache.delete_trial(self._folder)
            return self.chunks
        to_play = []
        for chunk in self.chunks:
            cached = self._cache.read(self._file_name(chunk))
            if cached is None:
                to_play.append(chunk)
            else:
                self._join(chunk, cached)
        return to_play

    def finish(self, chunk: _Chunk, measurements: Measurements) -> None:
        """Take the measurements of a chunk that was just played."""
        self._join(chunk, measurements)
        if self._cache is not None:
            self._cache.write(self._file_name(chunk), measurements)

    def _join(self, chunk: _Chunk, part: Measurements) -> None:
        if chunk != self._chunk_at(chunk.first):
            return  # This is the extra copy of the first episode, which must not be counted twice.
        whole = self.measurements
        if whole.episodes and (changed := whole.episodes.keys() ^ part.episodes.keys()):
            raise InputError(
                f"{self._trial.scenario.extensions.name_those_with('metrics')} gives {min(changed)!r} on "
                "some networks only. Always return the same names."
            )
        _copy_rows(part.episodes, whole.episodes, chunk.first, self._trial.episodes)
        _copy_rows(part.ues, whole.ues, chunk.first, self._trial.ue_episodes)
        _copy_rows(part.by_step, whole.by_step, chunk.first, self._trial.step_episodes)
        for name, counts in part.totals.items():
            whole.totals[name] = whole.totals.get(name, 0) + counts

    def _chunk_at(self, first: int) -> _Chunk:
        return _Chunk(first, min(self._chunk_size, self._trial.episodes - first))

    def _file_name(self, chunk: _Chunk) -> str:
        return f"{self._folder}/{chunk.first}-{chunk.size}.npz"


def _chunk_size(trial: Trial, execution: Execution) -> int:
    scenario = trial.scenario
    log_bytes = DelayLog.memory_bytes(scenario) if scenario.has_queues else 0
    if execution.chunk_size is None:
        max_ues = _UES_PER_BOUND_CHUNK if trial.policy is None else _UES_PER_CHUNK
        network_bytes = Simulator.memory_bytes(scenario) + log_bytes
        size = max(1, min(max_ues // scenario.n_all_ues, _BYTES_PER_CHUNK // network_bytes))
    else:
        size = min(whole_number("chunk_size", execution.chunk_size, 1, MAX_EPISODES), trial.episodes)
        Simulator.check_memory(scenario, size)
    if size * log_bytes > _MAX_DELAY_LOG_BYTES:
        fix = "a smaller chunk_size" if size > 1 else "fewer episode_steps or UEs, or fewer and larger files"
        raise InputError(
            f"measuring the delays of {size:,} of these networks at once would need "
            f"{size * log_bytes / 2**30:,.1f} GiB, over the limit of {_MAX_DELAY_LOG_BYTES >> 30} GiB. "
            f"Use {fix}."
        )
    return size


def _copy_rows(part: Metrics, whole: Metrics, first: int, n_rows: int) -> None:
    """Copy a chunk's arrays into those of the whole trial, which keep its first `n_rows` episodes."""
    if first >= n_rows:
        return
    for name, values in part.items():
        if name not in whole:
            whole[name] = np.empty((n_rows, *values.shape[1:]), values.dtype)
        whole[name][first : first + len(values)] = values[: n_rows - first]


def _agree(cached: Measurements, replayed: Measurements) -> bool:
    return cached.episodes.keys() == replayed.episodes.keys() and all(
        np.allclose(values, replayed.episodes[name], rtol=1e-9, atol=0, equal_nan=True)
        for name, values in cached.episodes.items()
    )

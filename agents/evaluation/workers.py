"""Runs tasks in this process, in local workers or on Ray, and gives their results in order."""

import pickle
import sys
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import cloudpickle

from hetnet_env import InputError
from hetnet_env.internal import whole_number

from ..support.ray_session import ray_session

Task = Callable[[], Any]
TaskRunner = Callable[[Iterable[Task]], Iterator[Any]]

_RETRIES = 5  # A task is run again this often if its Ray worker dies.
_TASKS_AHEAD_PER_CPU = 4


class _CaughtWarning(NamedTuple):
    """The fields are the first arguments of `warnings.warn_explicit`."""

    message: str
    category: type[Warning]
    filename: str
    lineno: int


@contextmanager
def task_runner(
    workers: int = 1, ray_address: str | None = None, *, long: bool = False
) -> Iterator[TaskRunner]:
    """Yield a function that runs tasks and yields their results in order.

    A task's warnings are given when it ends, or at once if it is `long` and runs in this process.
    """
    workers = whole_number("workers", workers, 1, 1024)
    if ray_address is not None:
        if workers > 1:
            raise InputError("give workers or a Ray address, not both: Ray uses every CPU that it has.")
        with ray_session(ray_address, logging_level="ERROR", log_to_driver=False), _sending_users_modules():
            yield partial(_relaying_warnings, _on_ray)
    elif workers == 1:
        yield _in_this_process if long else partial(_relaying_warnings, _in_this_process)
    else:
        yield partial(_relaying_warnings, partial(_on_workers, workers))


def _in_this_process(tasks: Iterable[Task]) -> Iterator[Any]:
    return (task() for task in tasks)


def _relaying_warnings(run: TaskRunner, tasks: Iterable[Task]) -> Iterator[Any]:
    """Give each distinct warning of the tasks once, here, where the caller's filters apply."""
    given = set()
    for result, caught in run(partial(_with_warnings, task) for task in tasks):
        for warning in caught:
            if (warning.message, warning.category) not in given:
                given.add((warning.message, warning.category))
                warnings.warn_explicit(*warning)
        yield result


def _with_warnings(task: Task) -> tuple[Any, list[_CaughtWarning]]:
    with warnings.catch_warnings(record=True) as caught:
        result = task()
    return result, [
        _CaughtWarning(str(each.message), each.category, each.filename, each.lineno) for each in caught
    ]


def _pack(task: Task) -> bytes:
    """Tasks travel as bytes, since Ray and joblib would make their arrays read-only."""
    try:
        return cloudpickle.dumps(task)
    except Exception as error:
        raise InputError(
            f"a policy, an extension or a function cannot be sent to another process ({error}). "
            "Keep open files and locks out of it, or run without workers and Ray."
        ) from None


def _call(packed: bytes) -> Any:
    return pickle.loads(packed)()


def _on_workers(workers: int, tasks: Iterable[Task]) -> Iterator[Any]:
    from joblib import Parallel, delayed

    return Parallel(workers, return_as="generator")(delayed(_call)(_pack(task)) for task in tasks)


@contextmanager
def _sending_users_modules() -> Iterator[None]:
    modules = _users_modules()
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


def _users_modules() -> list[Any]:
    """Return the modules from the working folder or the script's, which other machines cannot import."""
    roots = {Path.cwd(), Path(sys.path[0]).absolute()}
    modules = []
    for name, module in list(sys.modules.items()):
        file = getattr(module, "__dict__", {}).get("__file__")
        if not file or module.__name__ != name or name.startswith(("hetnet_env", "hetnet_agents")):
            continue
        # The folder that a module was imported from lies one level up for each package around its file.
        depth = name.count(".")
        if Path(file).stem == "__init__":
            depth += 1
        parents = Path(file).parents
        if depth < len(parents) and parents[depth] in roots:
            modules.append(module)
    return modules


def _on_ray(tasks: Iterable[Task]) -> Iterator[Any]:
    import ray

    remote = ray.remote(max_retries=_RETRIES)(_call)
    max_ahead = _TASKS_AHEAD_PER_CPU * max(int(ray.cluster_resources().get("CPU", 1)), 1)
    running: deque[Any] = deque()
    try:
        for task in tasks:
            running.append(remote.remote(_pack(task)))
            if len(running) > max_ahead:
                yield ray.get(running.popleft())
        while running:
            yield ray.get(running.popleft())
    except ray.exceptions.RayTaskError as error:
        raise error.cause from None

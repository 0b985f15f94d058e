"""Fixed, versioned tasks, so that two papers' numbers can be compared."""

from collections.abc import Sequence
from functools import partial

from hetnet_env import Extension, InputError
from hetnet_env.internal import whole_number

from .benchmark import Folder, Policies, Request, plan_extension
from .loading import load_result
from .plan import check_each_plays, run_and_save, run_plans
from .policy_sets import name_policies
from .reference_results import TASKS_ADDED, load_reference_results
from .suite_result import SuiteResult
from .trials import Execution

_DEFAULT_VERSION = 1  # Calls that name no version keep their meaning, whatever versions follow.
_WHERE_QUEUES_ARE = "If it needs queues, play version 2 of the suite: `--version 2`, or `version=2`."


def suite(
    policies: Policies = (),
    *,
    version: int | None = None,
    out: Folder | None = None,
    extend: SuiteResult | Folder | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    progress: bool = True,
    extensions: Sequence[Extension] = (),
) -> SuiteResult:
    """Score policies on the suite's fixed tasks, beside the reference results that ship with it.

    Args:
        policies: A list of whatever `make_policy` takes, or a dict that names them. A list in the dict is
            one policy, with a run for each training seed.
        version: 1 for the ten tasks without queues, or 2 for those and three tasks under queues. The default
            is 1, or the version of `extend`.
        out: A new or empty folder for the result. If the work is killed, the same call carries on.
        extend: A suite's result or its folder. Its policies are kept without playing again.
        workers: The number of local processes.
        ray_address: A Ray cluster to run on, or "local" to start one.
        progress: Whether to show a progress bar on standard error.
        extensions: These are refused, since the tasks are fixed. Give them to `benchmark`.

    Returns:
        A benchmark's result for each task, and the scores over all of them. It says which tasks a policy
        cannot play; there the policy is scored as BDT. In version 2, a policy that plays only under queues,
        or only without them, is scored on that part alone, and has no score over all tasks.

    Raises:
        InputError: If there is no such version, a policy can play no task, `out` holds files, or `extend` is
            not a result of this version of the suite.

    Example:
        >>> from hetnet_agents import suite
        >>> result = suite(["learned"])  # doctest: +SKIP
        >>> score = result.to_dict()["policies"]["learned"]["score"]  # doctest: +SKIP
    """
    refuse_extensions(extensions)
    execution = Execution(workers, ray_address, progress=progress)
    return run_and_save(partial(run_suite, policies, version, extend), execution, out)


def refuse_extensions(extensions: object) -> None:
    if extensions:
        raise InputError(
            "the suite's tasks and reference results are those of the stock model, so it takes no "
            "extensions. Give them to the benchmark."
        )


def run_suite(
    policies: Policies, version: int | None, extend: SuiteResult | Folder | None, execution: Execution
) -> SuiteResult:
    stored = _result_to_extend(version, extend)
    sources = name_policies(policies, always=[])
    request = Request(policies=sources)
    plans = [plan_extension(task, request, must_fit=False) for task in stored.tasks.values()]
    has_queues = any(task.has_queues for task in stored.tasks.values())
    check_each_plays(plans, sources, advice="" if has_queues else _WHERE_QUEUES_ARE)
    # The user cannot lower a task's load, so overload is a note under the tables and no warning.
    results = run_plans(plans, execution, "suite", warn_of_overload=False)
    tasks = dict(zip(stored.tasks, results, strict=True))
    new_names = [name for name in sources if name not in stored.entrants]
    return SuiteResult(stored.version, tasks, (*stored.entrants, *new_names))


def _result_to_extend(version: int | None, extend: SuiteResult | Folder | None) -> SuiteResult:
    """Return the user's stored result, or else the reference results."""
    if version is not None:
        version = whole_number("the suite's version", version, 1, max(TASKS_ADDED))
    if extend is None:
        version = version or _DEFAULT_VERSION
        return SuiteResult(version, load_reference_results(version))
    stored = extend if isinstance(extend, SuiteResult) else load_result(extend)
    if not isinstance(stored, SuiteResult):
        raise InputError("the stored result is not the suite's. Extend it with `hetnet benchmark`.")
    if version not in (None, stored.version):
        raise InputError(
            f"the stored result is of version {stored.version} of the suite, not of version {version}. "
            "Leave out the version, or play all policies anew."
        )
    return stored

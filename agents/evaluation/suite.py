"""Fixed, versioned tasks, so that two papers' numbers can be compared."""

from functools import partial

from hetnet_env import InputError

from .benchmark import Folder, Policies, Request, plan_extension
from .loading import load_result
from .plan import check_each_plays, run_and_save, run_plans
from .policy_sets import name_policies
from .reference_results import SUITE_VERSION, load_reference_results
from .suite_result import SuiteResult
from .trials import Execution


def suite(
    policies: Policies = (),
    *,
    out: Folder | None = None,
    extend: SuiteResult | Folder | None = None,
    workers: int = 1,
    ray_address: str | None = None,
    progress: bool = True,
) -> SuiteResult:
    """Score policies on the suite's ten tasks, beside the reference results that ship with it.

    Args:
        policies: A list of whatever `make_policy` takes, or a dict that names them. A list in the dict is
            one policy, with a run for each training seed.
        out: A new or empty folder for the result. If the work is killed, the same call carries on.
        extend: A suite's result or its folder. Its policies are kept without playing again.
        workers: The number of local processes.
        ray_address: A Ray cluster to run on, or "local" to start one.
        progress: Whether to show a progress bar on standard error.

    Returns:
        A benchmark's result for each task, and the scores over all of them. It says which tasks a policy
        cannot play; there the policy is scored as BDT.

    Raises:
        InputError: If a policy can play no task, `out` holds files, or `extend` is not a suite's result.

    Example:
        >>> from hetnet_agents import suite
        >>> result = suite(["learned"])  # doctest: +SKIP
        >>> score = result.to_dict()["policies"]["learned"]["score"]  # doctest: +SKIP
    """
    execution = Execution(workers, ray_address, progress=progress)
    return run_and_save(partial(run_suite, policies, extend), execution, out)


def run_suite(policies: Policies, extend: SuiteResult | Folder | None, execution: Execution) -> SuiteResult:
    if extend is None:
        extend = SuiteResult(SUITE_VERSION, load_reference_results())
    stored = extend if isinstance(extend, SuiteResult) else load_result(extend)
    if not isinstance(stored, SuiteResult):
        raise InputError("the stored result is not the suite's. Extend it with `hetnet benchmark`.")
    sources = name_policies(policies, always=[])
    request = Request(policies=sources)
    plans = [plan_extension(task, request, must_fit=False) for task in stored.tasks.values()]
    check_each_plays(plans, sources)
    tasks = dict(zip(stored.tasks, run_plans(plans, execution, "suite"), strict=True))
    new_names = [name for name in sources if name not in stored.entrants]
    return SuiteResult(stored.version, tasks, (*stored.entrants, *new_names))

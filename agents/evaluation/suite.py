"""Fixed, versioned tasks, so that two papers' numbers can be compared."""

from functools import partial

from hetnet_env import InputError

from .benchmark import Folder, Policies, further_contest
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
    """Score policies on the suite's tasks, beside yardsticks whose results ship with it.

    The arguments are those of `benchmark`. The result says which tasks a policy cannot play.
    """
    work = partial(run_suite, policies, extend)
    return run_and_save(work, Execution(workers, ray_address, progress=progress), out)


def run_suite(policies: Policies, extend: SuiteResult | Folder | None, execution: Execution) -> SuiteResult:
    if extend is None:
        extend = SuiteResult(SUITE_VERSION, load_reference_results())
    stored = extend if isinstance(extend, SuiteResult) else load_result(extend)
    if not isinstance(stored, SuiteResult):
        raise InputError("the stored result is not the suite's. Extend it with `hetnet benchmark`.")
    sources = name_policies(policies, always=[])
    contests = [
        further_contest(task, None, sources, None, None, {}, must_fit=False) for task in stored.tasks.values()
    ]
    check_each_plays(contests, sources)
    tasks = dict(zip(stored.tasks, run_plans(contests, execution, "suite"), strict=True))
    return SuiteResult(stored.version, tasks, tuple(dict.fromkeys([*stored.entrants, *sources])))

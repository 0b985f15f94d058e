"""Keeps a policy that does not clear its state from carrying it from one chunk of episodes to the next."""

import pickle
import warnings
from collections.abc import Callable
from functools import partial

import cloudpickle
import numpy as np

from hetnet_env import Scenario
from hetnet_env.internal import warn

from ..policies.binding import mean_utility
from ..policies.policy import FunctionPolicy, Policy
from ..policies.sb3.raw import RawPolicy


def policy_for_chunks(policy: Policy, scenario: Scenario, seed: int) -> Callable[[], Policy]:
    """Return a function that gives each chunk its policy.

    That is the policy itself, or a new copy if it plays an episode differently the second time.
    """
    is_ours = type(policy).__module__.startswith("hetnet_agents.")
    wraps_users_code = isinstance(policy, FunctionPolicy | RawPolicy)
    if is_ours and not wraps_users_code:
        return lambda: policy

    new_copy: Callable[[], Policy] | None
    try:
        new_copy = partial(pickle.loads, cloudpickle.dumps(policy))
        tested = new_copy()
    except Exception:  # It cannot be copied if it holds an open file, for example.
        new_copy = None
        tested = policy
    if _is_repeatable(tested, scenario, seed):
        return lambda: policy
    warn(
        "a policy scored differently when it played the same episode again, so its results may depend on "
        "chunk_size and workers. Make it a Policy whose reset clears all its state, and seeds any random "
        "draws from context.seeds."
    )
    return new_copy or (lambda: policy)


def _is_repeatable(policy: Policy, scenario: Scenario, seed: int) -> bool:
    # The real run will give the policy's warnings and errors.
    with warnings.catch_warnings(action="ignore"):
        try:
            first = mean_utility(policy, scenario, seed, 1)
            second = mean_utility(policy, scenario, seed, 1)
        except Exception:
            return True
    return bool(np.isclose(first, second, rtol=1e-9, atol=0))

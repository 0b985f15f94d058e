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
    """Gives the policy itself, or new copies of it if it plays an episode differently the second time."""
    is_ours = type(policy).__module__.startswith("hetnet_agents.")
    if is_ours and not isinstance(policy, FunctionPolicy | RawPolicy):
        return lambda: policy
    try:
        new_copy = partial(pickle.loads, cloudpickle.dumps(policy))
        tried = new_copy()
    except Exception:
        new_copy, tried = None, policy  # it holds an open file, say
    if _repeats(tried, scenario, seed):
        return lambda: policy
    warn(
        "a policy scored differently when it played the same episode again, so its results may depend on "
        "chunk_size and workers. Make it a Policy whose reset clears all its state, and seeds any random "
        "draws from context.seeds."
    )
    return new_copy or (lambda: policy)


def _repeats(policy: Policy, scenario: Scenario, seed: int) -> bool:
    with warnings.catch_warnings(action="ignore"):  # the real run gives these, and any error
        try:
            first, second = (mean_utility(policy, scenario, seed, 1) for _ in range(2))
        except Exception:
            return True
    return bool(np.isclose(first, second, rtol=1e-9, atol=0))

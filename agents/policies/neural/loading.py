"""Turns saved weights into policies."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from hetnet_env import InputError
from hetnet_env.internal import warn

from .adaptive import AdaptivePolicy
from .delay_aware import DelayAwarePolicy
from .feedforward import FeedforwardPolicy
from .files import read_tensors
from .incremental import CentredPolicy, IncrementalPolicy
from .recurrent import RecurrentPolicy
from .trained import TrainedPolicy

SHIPPED = Path(__file__).parent / "weights"
POLICY_FILE = "policy.safetensors"


def build_policy(tensors: Mapping[str, np.ndarray], details: Mapping[str, Any]) -> TrainedPolicy:
    """Make the policy that a policy file's tensors and details describe."""
    if details["network"] == "feedforward":
        return FeedforwardPolicy(tensors, details)
    if details["network"] == "centred":
        return CentredPolicy(tensors, details)
    if details["network"] == "incremental":
        return IncrementalPolicy(tensors, details)
    if details["network"] == "adaptive":
        return AdaptivePolicy(tensors, details)
    if details["network"] == "delay-aware":
        return DelayAwarePolicy(tensors, details)
    return RecurrentPolicy(tensors, details)


def load_policy(path: Path) -> TrainedPolicy:
    """Load the policy in a run's folder or in a policy file."""
    path = path / POLICY_FILE if path.is_dir() else path
    tensors, details = read_tensors(path)
    if "network" not in details:
        raise InputError(f"{path}: holds a training state, not a policy. Give the run's folder.")
    if details.get("steps") == 0:
        warn(
            f"{path} holds the untrained policy of step 0, since no later one has done better in validation."
        )
    policy = build_policy(tensors, details)
    policy.warns_of_queues = path.parent != SHIPPED
    return policy

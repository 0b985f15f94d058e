"""What all trained policies share: they read only the columns that they met in training."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from hetnet_env import Observation, Scenario
from hetnet_env.internal import warn

from ..extension_needs import ExtensionNeeds
from ..policy import BIT_MODES, Policy


class TrainedPolicy(Policy):
    """A policy that comes from a policy file's details, which may say what it observed in training.

    Attributes:
        reads_queue: Whether it was trained under queues. If so, it plays only under queues.
        warns_of_queues: Whether it should still warn that it ignores a queue. The shipped agents do not,
            since `training_range.py` warns for them.
        needs: What it read or picked of the extensions of its training.
    """

    def __init__(self, details: Mapping[str, Any]) -> None:
        # A recurrent agent's file records its scenario's feedback, of which it reads at most the two bits.
        if details.get("feedback") in BIT_MODES:
            self.feedback = details["feedback"]
        self.reads_queue = details.get("queue", False)
        self.warns_of_queues = True
        self.needs = ExtensionNeeds.from_record(details)
        self.sees_extra_features = bool(self.needs.extra_features)

    def why_unsuited(self, scenario: Scenario) -> str:
        if self.reads_queue and not scenario.has_queues:
            return "was trained under queues and reads its own, but the scenario has none"
        return self.needs.why_unmet(scenario) or super().why_unsuited(scenario)

    def known_features(self, observation: Observation) -> np.ndarray:
        """Return the features [network, agent, feature], without those that training lacked."""
        features = self.needs.known_features(observation)
        layout = observation.layout
        if self.reads_queue or not layout.has_queue:
            return features
        if self.warns_of_queues:
            self.warns_of_queues = False
            warn(
                "a policy that was trained without queues plays under queues, and does not see its own. "
                "Train one on this scenario with `hetnet train`."
            )
        return np.delete(features, layout.columns("queue"), axis=-1)

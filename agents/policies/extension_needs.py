"""What a trained policy needs of a scenario's extensions, since it read or picked it in training."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

import numpy as np

from hetnet_env import Extension, Observation, Scenario

_HOW_TO_GIVE = "give them as extensions=[...] or with --extension module:object"


class ExtensionNeeds(NamedTuple):
    """A policy can play under further extensions too. It does not see their features.

    The spaces of an env, and the details of a policy file, record these fields under the same names.
    """

    extra_features: dict[str, int]  # each one's number of columns, in their order
    choices: dict[str, int]  # each one's number of options, in their order
    bits_from: str  # the method that replaced the 2 bits, or ""

    @classmethod
    def of(cls, scenario: Scenario) -> Self:
        """Return the needs of a policy that is trained on this scenario."""
        extensions = scenario.extensions
        features = {feature.name: feature.n_columns for feature in extensions.extra_features}
        return cls(features, extensions.choices, extensions.name_those_with("feedback"))

    @classmethod
    def from_record(cls, record: Mapping[str, Any]) -> Self:
        features = dict(record.get("extra_features", {}))
        return cls(features, dict(record.get("choices", {})), record.get("bits_from", ""))

    def record(self) -> dict[str, Any]:
        """Return the fields that are not empty."""
        return {name: value for name, value in self._asdict().items() if value}

    def extensions_among(self, scenario: Scenario) -> list[Extension]:
        """Return the scenario's extensions that give what the policy reads or picks."""
        return [
            each
            for each in scenario.extensions
            if each.extra_features.keys() & self.extra_features or each.choices.keys() & self.choices
        ]

    def why_unmet(self, scenario: Scenario) -> str:
        """Return words that can follow the policy's name, or "" if the scenario has all that it needs."""
        offered = self.of(scenario)
        known = self.extensions_among(scenario)
        features = {name: offered.extra_features[name] for each in known for name in each.extra_features}
        if list(features.items()) != list(self.extra_features.items()):
            return _mismatch("extra features", self.extra_features, offered.extra_features)
        picks = self.choices or any(each.choices for each in known)
        if picks and list(offered.choices.items()) != list(self.choices.items()):
            return _mismatch("choices", self.choices, offered.choices)
        if self.bits_from and not offered.bits_from:
            return f"learnt on the bits of {self.bits_from}, and needs its extensions ({_HOW_TO_GIVE})"
        return ""

    def known_features(self, observation: Observation) -> np.ndarray:
        """Return the features [network, agent, feature], without the extra ones that training lacked."""
        layout = observation.layout
        if len(layout.extra_features) == len(self.extra_features):
            return observation.features
        parts = [slice(layout.n_stock_features), *map(layout.extra_columns, self.extra_features)]
        return np.concatenate([observation.features[..., part] for part in parts], axis=-1)


def _mismatch(what: str, needed: dict[str, int], offered: dict[str, int]) -> str:
    return (
        f"was trained under extensions with the {what} {needed}, and the scenario has {offered or 'none'} "
        f"({_HOW_TO_GIVE}, in the order of training)"
    )

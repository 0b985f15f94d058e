"""How the options that a UE picks from the extensions' choices join its action.

In the continuous modes, each option has a number after those of the powers, and the highest is picked. Under
`steps` each choice has one more whole number. Under `discrete` the choices are the number's highest digits.
So an action that is 0 past its powers always picks option 0.
"""

from collections.abc import Mapping
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..errors import InputError, finite_array, suggest
from .action_formats import STEPS_DB

Choices = dict[str, np.ndarray]  # for each name, the options [..., agent] that were picked
_MAX_DISCRETE_ACTIONS = 2**24  # Single precision holds every whole number up to here.


class ChoiceFormat(NamedTuple):
    """The choices of a scenario, in one action mode."""

    n_options: dict[str, int]
    mode: str
    n_links: int

    @property
    def action_width(self) -> int:
        """The length of one UE's whole action."""
        if self.mode == "discrete":
            return 1
        return self.n_links + (len(self.n_options) if self.mode == "steps" else sum(self.n_options.values()))

    @property
    def n_discrete_actions(self) -> int:
        count = len(STEPS_DB) ** self.n_links * prod(self.n_options.values())
        if count > _MAX_DISCRETE_ACTIONS:
            raise InputError(
                f'with these choices, action="discrete" has {count:,} actions. Use action="steps".'
            )
        return count

    def split(self, actions: np.ndarray) -> tuple[np.ndarray, Choices]:
        """Return the powers' part of whole actions [..., number], and the options that they pick."""
        if not self.n_options:
            return actions, {}
        choices = {}
        if self.mode == "discrete":
            rest, powers = np.divmod(
                _nearest(actions, self.n_discrete_actions), len(STEPS_DB) ** self.n_links
            )
            for name, count in self.n_options.items():
                rest, picked = np.divmod(rest, count)
                choices[name] = picked[..., 0]
            return powers, choices
        first = self.n_links
        for name, count in self.n_options.items():
            if self.mode == "steps":
                choices[name] = _nearest(actions[..., first], count)
                first += 1
            else:
                # Libraries clip what a model gives, so a model picks the same with and without them.
                choices[name] = actions[..., first : first + count].clip(-1, 1).argmax(axis=-1)
                first += count
        return actions[..., : self.n_links], choices

    def join(self, powers: np.ndarray, choices: Any) -> np.ndarray:
        """Return whole actions. A choice that is missing from `choices` gets option 0."""
        picked = self._check(choices, powers.shape[:-1])
        if self.mode == "discrete":
            place_value = len(STEPS_DB) ** self.n_links
            for name, count in self.n_options.items():
                powers = powers + place_value * picked[name][..., None]
                place_value *= count
            return powers
        parts = [
            picked[name][..., None] if self.mode == "steps" else picked[name][..., None] == np.arange(count)
            for name, count in self.n_options.items()
        ]
        return np.concatenate([powers, *parts], axis=-1) if parts else powers

    def _check(self, choices: Any, shape: tuple[int, ...]) -> Choices:
        if not isinstance(choices, Mapping):
            raise InputError(
                f"choices must be a dict from name to options [network, agent], not {repr(choices)[:80]}."
            )
        picked = {name: np.zeros(shape, np.int64) for name in self.n_options}
        for name, given in choices.items():
            if name not in picked:
                fix = suggest(str(name), picked) if picked else "Add the extension that offers it."
                raise InputError(f"there is no choice {name!r} in this scenario. {fix}")
            options = finite_array(f"the options picked for {name!r}, [network, agent],", given, shape)
            count = self.n_options[name]
            if (options != _nearest(options, count)).any():
                raise InputError(
                    f"the options picked for {name!r} must be whole numbers from 0 to {count - 1}."
                )
            picked[name][...] = options
        return picked


def _nearest(numbers: np.ndarray, count: int) -> np.ndarray:
    """The nearest whole numbers from 0 to `count - 1`."""
    return (np.clip(numbers.astype(float), 0, count - 1) + 0.5).astype(np.int64)

"""The declaration of a setting. All that is known about a setting stands with its field.

The checks, the warnings, `docs/settings.md` and the `Settings` keywords are all made from these declarations.
After adding or changing one, run `python -m hetnet_env.config.generate`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache
from math import inf
from typing import Any, TypeAlias, get_args

import numpy as np
from pydantic import BaseModel, Field

# Conditions are asked about a whole `Scenario`. It is built from the settings, so they cannot name it.
AnyScenario: TypeAlias = Any


@dataclass(frozen=True)
class Usual:
    """The values that pass without a warning, and the unit that one below or above them is probably in."""

    low: float = -inf
    high: float = inf
    if_below: str = ""
    if_above: str = ""

    def hint(self, value: Any) -> str:
        """Returns the advice for an unusual value, and otherwise "". A range or list goes by its largest."""
        if not (self.if_below or self.if_above):
            return ""
        try:
            largest = value if isinstance(value, float) else float(np.max(np.asarray(value, float)))
        except (TypeError, ValueError, OverflowError):
            return ""
        if largest > self.high:
            return self.if_above
        if largest < self.low and largest != 0:  # Zero is the same in any unit.
            return self.if_below
        return ""


ANY_VALUE = Usual()


@dataclass(frozen=True)
class Spelling:
    """A second name under which a setting is given in another unit, with the bounds in that unit."""

    name: str
    unit: str
    to_own_unit: Callable[[float], float]
    low: float
    high: float
    usual: Usual
    takes_range: bool = False


@dataclass(frozen=True)
class NoEffect:
    """A condition under which a setting changes nothing.

    Attributes:
        when: Takes the scenario, and returns something true if the setting has no effect.
        why: Continues the sentence "<setting> has no effect", and ends with the fix.
    """

    when: Callable[[AnyScenario], object]
    why: str


def unless(is_met: Callable[[AnyScenario], object], requirement: str) -> NoEffect:
    """Makes the condition for a setting that has an effect only where a requirement is met."""
    return NoEffect(lambda scenario: not is_met(scenario), f"unless {requirement}. Set that, or remove it.")


@dataclass(frozen=True)
class SettingInfo:
    """The part of a declaration that pydantic has no place for. `setting` describes the attributes."""

    unit: str = ""
    usual: Usual = ANY_VALUE
    spelling: Spelling | None = None
    no_effect: Sequence[NoEffect] = ()
    replaced_by: Sequence[str] = ()


def setting(
    default: Any,
    help_text: str,
    *,
    unit: str = "",
    usual: Usual = ANY_VALUE,
    spelling: Spelling | None = None,
    no_effect: Sequence[NoEffect] = (),
    replaced_by: Sequence[str] = (),
    **bounds: Any,
) -> Any:
    """Declares a field of a scenario or of one of its tables. Its choices are its `Literal` annotation.

    Args:
        default: The value when it is not given, or `...` if it must be given.
        help_text: What it means, in words that can be read alone.
        unit: Its unit, for the manual.
        usual: Other values get a warning, or a longer error, that suggests a wrong unit.
        spelling: Its other name and unit.
        no_effect: Giving it under one of these conditions gets a warning. The first that holds is shown.
        replaced_by: The file settings that, when newly given, drop the value that a preset has for it.
        **bounds: Pydantic's constraints, such as `ge`, `gt`, `le` and `max_length`.
    """
    field = Field(default, description=help_text, **bounds)
    field.metadata.append(SettingInfo(unit, usual, spelling, no_effect, replaced_by))
    return field


@cache
def info_of(model: type[BaseModel], name: str) -> SettingInfo:
    """Returns a field's declaration, which is empty if the field was not made by `setting`."""
    marks = model.model_fields[name].metadata
    return next((mark for mark in marks if isinstance(mark, SettingInfo)), SettingInfo())


def spellings_of(model: type[BaseModel]) -> dict[str, Spelling]:
    """Returns the other spelling of each field that has one, by the field's name."""
    spellings = {name: info_of(model, name).spelling for name in model.model_fields}
    return {name: spelling for name, spelling in spellings.items() if spelling is not None}


def usual_values(model: type[BaseModel]) -> dict[str, Usual]:
    """Returns the usual values for every key that the model takes, in either spelling."""
    by_field = {name: info_of(model, name).usual for name in model.model_fields}
    return by_field | {spelling.name: spelling.usual for spelling in spellings_of(model).values()}


def table_model(model: type[BaseModel], name: str) -> type[BaseModel] | None:
    """Returns the model of the tables that a field holds, such as `Ue` for "ue", or else None."""
    annotation = model.model_fields[name].annotation if name in model.model_fields else None
    for part in (annotation, *get_args(annotation)):
        if isinstance(part, type) and issubclass(part, BaseModel):
            return part
    return None

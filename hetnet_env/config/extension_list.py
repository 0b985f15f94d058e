"""The setting `extensions`: what a scenario knows of a user's changes to the model, without playing them."""

import copy
import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from numbers import Integral, Real
from typing import Any, NamedTuple, Self
from uuid import uuid4

from ..errors import warn

METHODS = (
    "reset",
    "change_network",
    "limit_power",
    "access_rates",
    "utility",
    "reward",
    "after_step",
    "feedback",
    "observe",
    "metrics",
)
# With any of these, the same powers can earn another utility than in the stock model.
_PHYSICS_METHODS = ("change_network", "limit_power", "access_rates", "utility")
_MAX_FEATURE_LENGTH = 10_000
_MAX_OPTIONS = 1_000


class ExtensionBase:
    """The part of `Extension` that a scenario reads. The rest needs the simulator, which needs a scenario."""

    extra_features: Mapping[str, tuple[float, float] | tuple[float, float, int]] = {}
    choices: Mapping[str, int] = {}
    _twin_number = 0  # how many extensions of the same class come before it

    def _defines(self, method: str) -> bool:
        raise NotImplementedError


class ExtraFeature(NamedTuple):
    """One entry of an extension's `extra_features`."""

    name: str
    low: float
    high: float
    length: int | None  # of its further axis, if it has one

    @property
    def n_columns(self) -> int:
        return self.length or 1


class ExtensionList(tuple[Any, ...]):
    """Copies of a user's extensions, as they were when they were given.

    Nothing can tell whether two objects would act alike. So a list equals only its own copies, and what was
    worked out under one, such as a rule's tuning, is never taken for another's.
    """

    _identity = ""

    @classmethod
    def read(cls, given: Any) -> Self:
        """Check what a user gave, or raise ValueError."""
        if isinstance(given, cls):
            return given
        if given is None:
            return cls()
        is_list = isinstance(given, Iterable) and not isinstance(given, str | Mapping)
        extensions = cls(map(_own_copy, given if is_list else [given]))
        if extensions:
            extensions._identity = uuid4().hex
            extensions._check_together()
        return extensions

    def __eq__(self, other: object) -> bool:
        if isinstance(other, ExtensionList):
            return self._identity == other._identity
        return tuple(self) == other

    def __ne__(self, other: object) -> bool:
        return not self == other

    def __hash__(self) -> int:
        return hash(self._identity or ())

    @property
    def extra_features(self) -> tuple[ExtraFeature, ...]:
        """All their extra features, in the order of the observation's columns."""
        return tuple(feature for extension in self for feature in features_of(extension))

    @property
    def choices(self) -> dict[str, int]:
        """The number of options of each of their choices, in the order of an action's numbers."""
        return {name: int(count) for extension in self for name, count in extension.choices.items()}

    def name_those_with(self, *methods: str) -> str:
        """Return words such as "Battery.limit_power" for those of these methods that are defined, or ""."""
        defined = [
            f"{type(each).__name__}.{name}" for each in self for name in methods if each._defines(name)
        ]
        return " and ".join(dict.fromkeys(defined))

    def name_changes_to_physics(self, *more_methods: str) -> str:
        """The same for the methods that change what some powers earn."""
        return self.name_those_with(*_PHYSICS_METHODS, *more_methods)

    def copies_by_method(self) -> dict[str, list[Any]]:
        """Return fresh copies for one simulator to play: for each method, those that define it."""
        copies = copy.deepcopy(list(self))
        return {name: [each for each in copies if each._defines(name)] for name in METHODS}

    def _check_together(self) -> None:
        for place, extension in enumerate(self):
            vars(extension)["_twin_number"] = sum(type(each) is type(extension) for each in self[:place])
        for declaration in ("extra_features", "choices"):
            owners: dict[str, str] = {}
            for extension in self:
                for name in getattr(extension, declaration):
                    if name in owners:
                        both = f"{owners[name]} and {type(extension).__name__}"
                        raise ValueError(f"{both} both have {name!r} among their {declaration}. Rename one.")
                    owners[name] = type(extension).__name__
        for method in ("access_rates", "feedback"):
            classes = [type(each).__name__ for each in self if each._defines(method)]
            if len(classes) > 1:
                warn(
                    f"{classes[-1]}.{method} replaces all that {classes[-2]}.{method} returns. "
                    "To combine them, let one class inherit from the other."
                )


def features_of(extension: ExtensionBase) -> list[ExtraFeature]:
    return [_read_feature(extension, name, bounds) for name, bounds in extension.extra_features.items()]


def _own_copy(given: Any) -> ExtensionBase:
    if isinstance(given, str):
        raise ValueError(
            f"names {given!r}, and no text or file can hold a Python object. "
            "Pass the extensions again, as extensions=[...] or with --extension module:object."
        )
    if isinstance(given, type) and issubclass(given, ExtensionBase):
        raise ValueError(f"holds the class {given.__name__}. Give an instance of it: {given.__name__}().")
    if not isinstance(given, ExtensionBase):
        raise ValueError(
            f"holds a {type(given).__name__}. Give instances of subclasses of hetnet_env.Extension."
        )
    _check_declarations(given)
    _warn_of_misspelt_names(given)
    try:
        return copy.deepcopy(given)
    except Exception as error:
        raise ValueError(
            f"each simulator plays its own copy of {type(given).__name__}, which cannot be copied ({error}). "
            "Keep open files and the like outside it."
        ) from None


def _check_declarations(extension: ExtensionBase) -> None:
    owner = type(extension).__name__
    for declaration, example in (("extra_features", '{"charge_j": (0, 1)}'), ("choices", '{"station": 4}')):
        declared = getattr(extension, declaration)
        if not isinstance(declared, Mapping) or not all(isinstance(name, str) and name for name in declared):
            raise ValueError(
                f"{owner}.{declaration} must be a dict by name, such as {example}, not {declared!r}."
            )
    if features_of(extension) and not extension._defines("observe"):
        raise ValueError(f"{owner} has extra_features, and no method observe that gives them. Add it.")
    for name, count in extension.choices.items():
        if not _is_count(count, _MAX_OPTIONS):
            raise ValueError(
                f"{owner}.choices[{name!r}] must be a number of options from 1 to {_MAX_OPTIONS:,}, "
                f"not {count!r}."
            )
    if extension.choices and not extension._defines("change_network"):
        raise ValueError(f"{owner} has choices, and no method change_network that gets them. Add it.")


def _read_feature(extension: ExtensionBase, name: str, declared: Any) -> ExtraFeature:
    if isinstance(declared, tuple | list) and len(declared) in (2, 3):
        low, high, *length = declared
        are_bounds = all(isinstance(end, Real) and not math.isnan(end) for end in (low, high)) and low < high
        if are_bounds and all(_is_count(count, _MAX_FEATURE_LENGTH) for count in length):
            return ExtraFeature(name, float(low), float(high), int(length[0]) if length else None)
    raise ValueError(
        f"{type(extension).__name__}.extra_features[{name!r}] must be (low, high) with low under high, or "
        f"(low, high, length) for a further axis, not {declared!r}."
    )


def _is_count(value: Any, most: int) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool) and 1 <= int(value) <= most


def _warn_of_misspelt_names(extension: ExtensionBase) -> None:
    """A method that is nearly one of ours would never be called."""
    unused = [name for name in METHODS if not extension._defines(name)]
    for name in dir(type(extension)):
        is_own_method = (
            not name.startswith("_") and name not in METHODS and callable(getattr(type(extension), name))
        )
        if is_own_method and (meant := get_close_matches(name, unused, 1, 0.85)):
            warn(f"{type(extension).__name__}.{name} is never called. Did you mean {meant[0]!r}?")

"""The built-in policies, and how a name, a path, `module:object` or an object is turned into a policy."""

import importlib
import os
import re
import sys
from collections.abc import Callable, Collection, Mapping
from functools import partial, reduce
from pathlib import Path
from typing import Any

from hetnet_env import InputError, Scenario
from hetnet_env.internal import suggest, user_path, warn

from .baselines import bdt, closed_loop, fractional, greedy, priced, threshold_split, trivial, waterfilling
from .neural.adaptive import asked_for_fairness
from .neural.loading import POLICY_FILE, SHIPPED, load_policy
from .oracles import centralized, max_weight, wmmse
from .policy import FunctionPolicy, Policy
from .sb3.loading import load_model
from .sb3.masks import MaskSource
from .sb3.model import ModelPolicy, is_model
from .station_rule import NAME_SUFFIX, StationRule, WithStationRule


class BuiltInName(str):
    """A name that we chose, not the user, so that no run folder of that name can take its place."""


# Each name has a function that makes its policy for a scenario.
_Factories = dict[str, Callable[[Scenario], Policy]]

_RULES: _Factories = {
    "bdt": lambda _: bdt.BDT(),
    "bdt-tuned": bdt.tuned,
    "priced": priced.tuned,
    "greedy": lambda _: greedy.Greedy(),
    "greedy-damped": greedy.tuned,
    "waterfilling": lambda _: waterfilling.Waterfilling(),
    "fractional": fractional.tuned,
    "closed-loop": closed_loop.tuned,
    "threshold-split": threshold_split.tuned,
    "equal-split": lambda _: trivial.EqualSplit(),
    "random": lambda _: trivial.Random(),
}
# These are the rules of the paper, and those that serve only as a floor. All other rules are tuned.
PAPERS_RULES = ("bdt", "greedy", "waterfilling")
NAIVE_RULES = ("equal-split", "random")

SHIPPED_WEIGHTS = {
    "ppo": SHIPPED / "ppo.safetensors",
    "learned": SHIPPED / "learned.safetensors",
    "adaptive": SHIPPED / "adaptive.safetensors",
    "fair": SHIPPED / "adaptive.safetensors",
    "delay-aware": SHIPPED / "delay-aware.safetensors",
}
_AGENTS: _Factories = {
    "ppo": lambda _: load_policy(SHIPPED_WEIGHTS["ppo"]),
    "learned": lambda _: load_policy(SHIPPED_WEIGHTS["learned"]),
    "adaptive": lambda _: load_policy(SHIPPED_WEIGHTS["adaptive"]),
    "fair": lambda _: asked_for_fairness(load_policy(SHIPPED_WEIGHTS["fair"])),
    "delay-aware": lambda _: load_policy(SHIPPED_WEIGHTS["delay-aware"]),
}
_PRIVILEGED: _Factories = {
    "wmmse": lambda _: wmmse.WMMSE(),
    "centralized": lambda _: centralized.Centralized(),
    "max-weight": lambda _: max_weight.MaxWeight(),
}


def _make_built_in(make: Callable[[Scenario], Policy], scenario: Scenario) -> Policy:
    policy = make(scenario)
    policy.sees_extra_features = False  # None of ours can know what they mean.
    return policy


BUILT_IN: _Factories = {
    BuiltInName(name): partial(_make_built_in, make)
    for name, make in (_RULES | _AGENTS | _PRIVILEGED).items()
}

# The rules are hand-designed and not privileged. A learner's lead is stated over the best of them.
RULES = tuple(name for name in BUILT_IN if name in _RULES)
REFERENCES = tuple(_PRIVILEGED)

# These are the first release's names. Users were free to take any other, so theirs wins over a later one.
RESERVED_NAMES = frozenset(
    {"bdt", "bdt-tuned", "greedy", "waterfilling", "fractional", "equal-split", "random"}
    | {"ppo", "learned", "centralized"}
)


def resolve(source: Any, scenario: Scenario) -> Policy:
    """Return the policy that `source` stands for. It may be anything that `make_policy` takes."""
    return as_policy(load_source(source, scenario), scenario, zip_path_of(source))


def load_source(source: Any, scenario: Scenario) -> Any:
    """Return the policy, function or model that a name, a path or a class stands for."""
    if (powers := without_station_rule(source)) is not source:
        return StationRule(resolve(powers, scenario), scenario, built_in_name(powers))
    if isinstance(source, str | os.PathLike):
        source = _look_up(source, scenario)
    if not isinstance(source, type):
        return source
    try:
        return source()
    except TypeError as error:
        raise InputError(f"{source.__name__} cannot be made ({error}). Pass an instance of it.") from None


def without_station_rule(source: Any) -> Any:
    """Return the source of the powers in a `WithStationRule` or "NAME+stations", or else `source` itself."""
    if isinstance(source, WithStationRule):
        return source.policy
    if isinstance(source, str) and source.endswith(NAME_SUFFIX) and not user_path(source).exists():
        return type(source)(source.removesuffix(NAME_SUFFIX))  # A `BuiltInName` stays one.
    return source


def as_policy(
    source: Any, scenario: Scenario, zip_path: Path | None, masks: MaskSource | None = None
) -> Policy:
    """Return a policy, function or model as a `Policy`, and check the modes that it declares."""
    if isinstance(source, Policy):
        policy = source
    elif is_model(source):
        policy = ModelPolicy(source, scenario, zip_path, masks)
    elif callable(source):
        policy = FunctionPolicy(source)
    else:
        raise InputError(
            f"a {type(source).__name__} is no policy. Give a Policy, a function from an Observation to "
            "watts, or an SB3 model."
        )
    for setting in ("feedback", "action"):
        mode = getattr(policy, setting)
        choices = Scenario.choices_of(setting)
        if mode not in choices:
            raise InputError(f"a policy's {setting} cannot be {mode!r}. {suggest(str(mode), choices)}")
    return policy


def zip_path_of(source: Any) -> Path | None:
    """Return the path that `source` names, if it is that of a zip."""
    is_zip = isinstance(source, str | os.PathLike) and Path(source).suffix == ".zip"
    return user_path(source) if is_zip else None


def label(source: Any) -> str:
    """Return what results call a policy."""
    if isinstance(source, WithStationRule):
        return label(source.policy) + NAME_SUFFIX
    if isinstance(source, str | os.PathLike):
        return built_in_name(source) or os.fspath(source)
    return getattr(source, "__name__", type(source).__name__)


def built_in_name(source: Any) -> str | None:
    """Return the name of the built-in policy that `source` stands for, or None.

    Ask this and not `label`, since a user's own policy may have a built-in one's label.
    """
    if not isinstance(source, str):
        return None
    name = source.strip().casefold().replace("_", "-")
    if name not in BUILT_IN:
        return None
    if name in RESERVED_NAMES or isinstance(source, BuiltInName):
        return name
    if Path(source).is_file() or Path(source, POLICY_FILE).is_file():
        warn(
            f"policy {source!r} is read from your path of that name, which hides the built-in policy. "
            f"Write ./{source} to mean yours, or rename it to get the built-in one."
        )
        return None
    return name


def is_built_in(name: str, details: Mapping[str, Any], rules: Collection[str]) -> bool:
    """Return whether a result's policy is the built-in one of its name. `rules` are the result's rules."""
    if name in RESERVED_NAMES:
        return True
    if name.endswith(NAME_SUFFIX):
        return details.get("station_rule_for") == name.removesuffix(NAME_SUFFIX)
    if name in SHIPPED_WEIGHTS:
        return details.get("weights_file") == SHIPPED_WEIGHTS[name].name
    if name in _PRIVILEGED:
        return bool(details["privileged"])
    return name in _RULES and name in rules


def _look_up(source: str | os.PathLike[str], scenario: Scenario) -> Any:
    name = built_in_name(source)
    if name is not None:
        return BUILT_IN[name](scenario)
    text = os.fspath(source)
    path = user_path(source)
    if text and path.exists():
        return load_model(path) if zip_path_of(path) else load_policy(path)
    if names_an_object(text):
        return import_object(text)
    hint = "Check the path." if os.sep in text or path.suffix else suggest(text, BUILT_IN)
    raise InputError(f"policy {text!r} is no built-in name, run folder or module:object. {hint}")


def names_an_object(text: str) -> bool:
    """Return whether the text has the form `module:object`."""
    return re.fullmatch(r"\w[\w./-]*:[\w.]+", text) is not None


def import_object(text: str) -> Any:
    """Return what `module:object` names. The module may be in the working folder."""
    module_name, object_name = text.split(":")
    module_name = module_name.removesuffix(".py").replace("/", ".")
    if str(Path.cwd()) not in sys.path:
        sys.path.append(str(Path.cwd()))  # A console script does not search the working folder by itself.
    try:
        module = importlib.import_module(module_name)
    except Exception as error:
        raise InputError(
            f"module {module_name!r} cannot be imported ({type(error).__name__}: {error}). "
            "Run from the folder that holds it, and check that it runs."
        ) from error
    try:
        return reduce(getattr, object_name.split("."), module)
    except AttributeError:
        public_names = [name for name in vars(module) if not name.startswith("_")]
        raise InputError(
            f"module {module_name!r} has no {object_name!r}. {suggest(object_name, public_names)}"
        ) from None

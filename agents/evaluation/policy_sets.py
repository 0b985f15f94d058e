"""The policies that take part: their names, their runs, and what results record of them."""

import json
import os
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from hetnet_env import InputError, Scenario
from hetnet_env.internal import user_path, warn

from ..policies.neural.loading import POLICY_FILE
from ..policies.policy import Policy, needed_settings
from ..policies.registry import (
    BUILT_IN,
    RESERVED_NAMES,
    RULES,
    built_in_name,
    label,
    resolve,
    without_station_rule,
)
from ..support.run_layout import runs_in_set, warn_if_unfinished
from .checksums import describe_weights

_ONLY_DEFAULT_UNDER_QUEUES = ("closed-loop", "threshold-split", "delay-aware", "max-weight")
_DEFAULT_UNDER_QUEUES = ("bdt", "greedy", "waterfilling", "priced", *_ONLY_DEFAULT_UNDER_QUEUES)


class PolicySet(NamedTuple):
    """One policy of a benchmark. It has a run for each training seed, which is often just one."""

    runs: list[Policy]
    details: dict[str, Any]  # Results record these under `policy_details`.
    built_in_names: list[str | None]  # There is one for each run, which is None for a user's own.
    is_rule: bool = False


def default_policies(scenario: Scenario) -> list[str]:
    """Return the built-in policies that suit the scenario, which play unless the user names others."""
    if scenario.has_queues:
        return [name for name in BUILT_IN if name in _DEFAULT_UNDER_QUEUES]
    return [name for name in BUILT_IN if name not in _ONLY_DEFAULT_UNDER_QUEUES]


def name_policies(policies: Any, always: Sequence[str]) -> dict[str, Any]:
    """Return the policies by the names that results give them, after those that `always` take part."""
    if isinstance(policies, Mapping):
        pairs = [(str(name), source) for name, source in policies.items()]
    elif isinstance(policies, Sequence) and not isinstance(policies, str):
        pairs = [(label(source), source) for source in policies]
    else:
        pairs = [(label(policies), policies)]

    named: dict[str, Any] = {str(name): name for name in always}
    listed_built_ins = {name for name, source in pairs if built_in_name(source) == name}
    taken = RESERVED_NAMES | set(always) | listed_built_ins
    for name, source in pairs:
        if name in taken and built_in_name(source) != name:
            if isinstance(policies, Mapping):
                raise InputError(f"the name {name!r} belongs to a built-in policy. Give yours another.")
            name += " (yours)"
        if name in named:
            is_listed_twice = named[name] is source or (_is_text(source) and _is_text(named[name]))
            if not is_listed_twice:
                raise InputError(f"two policies are called {name!r}. Pass a dict that names each of them.")
        named[name] = source
    return named


def load_policy_set(source: Any, scenario: Scenario) -> PolicySet:
    """`source` is whatever `make_policy` takes, a list of those, or a folder of `seed-0`, `seed-1`, ..."""
    sources = _sources_of_runs(source)
    runs = [resolve(each, scenario) for each in sources]
    for each in sources:
        if _is_path(each):
            warn_if_unfinished(user_path(each))
    run_details = [_describe_run(policy, each, scenario) for policy, each in zip(runs, sources, strict=True)]
    built_in_names = [built_in_name(without_station_rule(each)) for each in sources]
    if len(runs) == 1:
        return PolicySet(runs, run_details[0], built_in_names, is_rule=built_in_name(source) in RULES)

    _check_runs_form_a_set(run_details)
    shared = {
        key: value
        for key, value in run_details[0].items()
        if all(details.get(key) == value for details in run_details)
    }
    return PolicySet(runs, shared | {"runs": run_details}, built_in_names)


def _is_text(source: Any) -> bool:
    return isinstance(source, str | os.PathLike)


def _is_path(source: Any) -> bool:
    return _is_text(source) and not built_in_name(source)


def _sources_of_runs(source: Any) -> list[Any]:
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("a set of runs is empty. List a model or a run's folder for each seed.")
        return list(source)
    if not _is_path(source):
        return [source]
    folder = user_path(source)
    if not folder.is_dir() or (folder / POLICY_FILE).exists():
        return [source]
    return list(runs_in_set(folder).values()) or [source]


def _check_runs_form_a_set(run_details: list[dict[str, Any]]) -> None:
    for key in ("privileged", "joint", "feedback", "sees_extra_features"):
        if len({details.get(key) for details in run_details}) > 1:
            raise InputError(f"the runs of a set differ in {key!r}. Give each kind of policy its own name.")
    checksums = [details["weights_sha256"] for details in run_details if "weights_sha256" in details]
    if len(set(checksums)) < len(checksums):
        warn("two runs of a set have the same weights, so its intervals are too narrow. Train each anew.")


def _describe_run(policy: Policy, source: Any, scenario: Scenario) -> dict[str, Any]:
    declared = {"privileged": bool(policy.privileged), "joint": bool(policy.joint)}
    declared |= needed_settings(policy, scenario)
    if policy.sees_extra_features and scenario.extensions.extra_features:
        declared["sees_extra_features"] = True
    if without_station_rule(source) is not source:
        declared["with_station_rule"] = True
    reported = {key: value for key, value in policy.reported_parameters().items() if key != "runs"}
    # `declared` comes last too, so that no reported parameter can hide that a policy is privileged.
    return declared | _as_json(reported) | describe_weights(policy, without_station_rule(source)) | declared


def _as_json(parameters: dict[str, Any]) -> dict[str, Any]:
    """Turn whatever JSON cannot hold into text now, or it would keep the finished result from its file."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(parameters, default=plain, skipkeys=True), parse_constant=str)

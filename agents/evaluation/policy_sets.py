"""Who takes part: policies by name, each one run or a set of runs, and what results record of them."""

import hashlib
import inspect
import json
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from hetnet_env import InputError, Scenario
from hetnet_env.internal import user_path, warn

from ..policies.neural.loading import POLICY_FILE, SHIPPED
from ..policies.policy import Policy, check_fits, needed_settings
from ..policies.registry import RESERVED_NAMES, RULES, built_in_name, label, resolve
from ..support.run_layout import runs_in_set, warn_if_unfinished

_SEARCH_DEPTH = 4


class Entrant(NamedTuple):
    runs: list[Policy]  # one for each training seed
    details: dict[str, Any]
    built_in_names: list[str | None]  # of each run, or None for a user's own
    is_rule: bool = False


def load_policy_set(source: Any, scenario: Scenario) -> Entrant:
    """`source` is whatever `make_policy` takes, a list of those, or a folder of `seed-0`, `seed-1`, ..."""
    members = _members(source)
    runs = [resolve(member, scenario) for member in members]
    for member in members:
        if isinstance(member, str | os.PathLike) and not built_in_name(member):
            warn_if_unfinished(user_path(member))
    each = [_details(policy, member, scenario) for policy, member in zip(runs, members, strict=True)]
    names = [built_in_name(member) for member in members]
    if len(runs) == 1:
        return Entrant(runs, each[0], names, built_in_name(source) in RULES)
    for key in ("privileged", "joint", "feedback"):
        if len({details[key] for details in each}) > 1:
            raise InputError(f"the runs of a set differ in {key!r}. Give each kind of policy its own name.")
    checksums = [details["weights_sha256"] for details in each if "weights_sha256" in details]
    if len(set(checksums)) < len(checksums):
        warn("two runs of a set have the same weights, so its intervals are too narrow. Train each anew.")
    shared = {key: value for key, value in each[0].items() if all(one.get(key) == value for one in each)}
    return Entrant(runs, shared | {"runs": each}, names)


def _members(source: Any) -> list[Any]:
    if isinstance(source, list | tuple):
        if not source:
            raise InputError("a set of runs is empty. List a model or a run's folder for each seed.")
        return list(source)
    if not isinstance(source, str | os.PathLike) or built_in_name(source):
        return [source]
    folder = user_path(source)
    if not folder.is_dir() or (folder / POLICY_FILE).exists():
        return [source]
    return list(runs_in_set(folder).values()) or [source]


def _details(policy: Policy, source: Any, scenario: Scenario) -> dict[str, Any]:
    declared = {
        "privileged": bool(policy.privileged),
        "joint": bool(policy.joint),
        **needed_settings(policy, scenario),
    }
    reported = {key: value for key, value in policy.reported_parameters().items() if key != "runs"}
    return declared | _as_json(reported) | _weights(policy, source) | declared  # no parameter can hide a mark


def _as_json(parameters: dict[str, Any]) -> dict[str, Any]:
    """With whatever JSON cannot hold as text. Found only at the end, it would keep the result from a file."""

    def plain(value: Any) -> Any:
        return value.tolist() if hasattr(value, "tolist") else str(value)

    return json.loads(json.dumps(parameters, default=plain, skipkeys=True), parse_constant=str)


def _weights(policy: Policy, source: Any) -> dict[str, str]:
    """The SHA-256 of the file that was loaded, or else of the torch networks that the policy holds."""
    if isinstance(source, str | os.PathLike):
        built_in = built_in_name(source)
        path = _shipped_weights(built_in) if built_in else user_path(source)
        path = path / POLICY_FILE if path.is_dir() else path
        if path.is_file():
            name = path.name if built_in else path.as_posix()
            return {"weights_file": name, "weights_sha256": hashlib.sha256(path.read_bytes()).hexdigest()}
    digest, networks = hashlib.sha256(), list(_torch_networks(policy, _SEARCH_DEPTH))
    for network in networks:
        for name, tensor in network.state_dict().items():
            if hasattr(tensor, "detach"):
                digest.update(name.encode() + tensor.detach().cpu().double().numpy().tobytes())
    return {"weights_sha256": digest.hexdigest()} if networks else {}


def _shipped_weights(name: str) -> Path:
    return SHIPPED / ("adaptive.safetensors" if name == "fair" else f"{name}.safetensors")


def _torch_networks(holder: Any, depth: int) -> Iterator[Any]:
    if hasattr(type(holder), "state_dict") and hasattr(type(holder), "named_parameters"):
        yield holder
    elif depth and not inspect.ismodule(holder) and not inspect.isclass(holder):
        for part in _parts(holder):
            yield from _torch_networks(part, depth - 1)


def _parts(holder: Any) -> list[Any]:
    if inspect.ismethod(holder):
        return [holder.__self__]
    if inspect.isfunction(holder):
        with suppress(ValueError):  # a variable of its closure that has no value yet
            used = inspect.getclosurevars(holder)
            named = {**used.globals, **used.nonlocals, **(holder.__kwdefaults__ or {})}
            return [*(named[name] for name in sorted(named)), *(holder.__defaults__ or ())]
    if isinstance(holder, partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    return list(getattr(holder, "__dict__", {}).values())


def leave_out_misfits(policies: dict[str, Policy], scenario: Scenario, chosen: bool) -> dict[str, str]:
    """Remove the policies that cannot play the scenario, and say why. If they were `chosen`, refuse."""
    reasons = {name: why for name, policy in policies.items() if (why := policy.why_unsuited(scenario))}
    for name in reasons:
        if chosen:
            check_fits(policies[name], scenario, f"policy {name!r}")
        del policies[name]
    return reasons


def name_policies(policies: Any, always: Sequence[str]) -> dict[str, Any]:
    """Policies by the names that results give them, after those that always take part."""
    if isinstance(policies, Mapping):
        pairs = [(str(name), source) for name, source in policies.items()]
    else:
        listed = policies if isinstance(policies, Sequence) and not isinstance(policies, str) else [policies]
        pairs = [(label(source), source) for source in listed]
    named: dict[str, Any] = {str(name): name for name in always}
    taken = RESERVED_NAMES | {*always} | {name for name, source in pairs if built_in_name(source) == name}
    for name, source in pairs:
        if name in taken and built_in_name(source) != name:
            if isinstance(policies, Mapping):
                raise InputError(f"the name {name!r} belongs to a built-in policy. Give yours another.")
            name += " (yours)"
        is_text = all(isinstance(each, str | os.PathLike) for each in (source, named.get(name)))
        if name in named and named[name] is not source and not is_text:
            raise InputError(f"two policies are called {name!r}. Pass a dict that names each of them.")
        named[name] = source
    return named

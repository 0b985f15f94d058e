"""The checksum of a policy's weights, by which a result says exactly what it scored."""

import hashlib
import inspect
import os
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from hetnet_env.internal import user_path

from ..policies.neural.loading import POLICY_FILE
from ..policies.policy import Policy
from ..policies.registry import SHIPPED_WEIGHTS, built_in_name

_SEARCH_DEPTH = 4


def describe_weights(policy: Policy, source: Any) -> dict[str, str]:
    """Return the SHA-256 of the file that was loaded, or else of the torch networks that the policy holds."""
    if isinstance(source, str | os.PathLike):
        built_in = built_in_name(source)
        if built_in and built_in not in SHIPPED_WEIGHTS:
            return {}
        path = SHIPPED_WEIGHTS[built_in] if built_in else user_path(source)
        if path.is_dir():
            path = path / POLICY_FILE
        if path.is_file():
            name = path.name if built_in else path.as_posix()
            return {"weights_file": name, "weights_sha256": hashlib.sha256(path.read_bytes()).hexdigest()}

    networks = list(_torch_networks(policy, _SEARCH_DEPTH))
    if not networks:
        return {}
    digest = hashlib.sha256()
    for network in networks:
        for name, tensor in network.state_dict().items():
            if hasattr(tensor, "detach"):
                digest.update(name.encode() + tensor.detach().cpu().double().numpy().tobytes())
    return {"weights_sha256": digest.hexdigest()}


def _torch_networks(holder: Any, depth: int) -> Iterator[Any]:
    """Yield the torch modules within `depth` references of `holder`, without importing torch."""
    if hasattr(type(holder), "state_dict") and hasattr(type(holder), "named_parameters"):
        yield holder
    elif depth > 0 and not inspect.ismodule(holder) and not inspect.isclass(holder):
        for held in _objects_held_by(holder):
            yield from _torch_networks(held, depth - 1)


def _objects_held_by(holder: Any) -> list[Any]:
    if inspect.ismethod(holder):
        return [holder.__self__]
    if inspect.isfunction(holder):
        with suppress(ValueError):  # A variable of its closure may have no value yet.
            variables = inspect.getclosurevars(holder)
            named = {**variables.globals, **variables.nonlocals, **(holder.__kwdefaults__ or {})}
            return [*(named[name] for name in sorted(named)), *(holder.__defaults__ or ())]
    if isinstance(holder, partial):
        return [holder.func, *holder.args, *holder.keywords.values()]
    return list(getattr(holder, "__dict__", {}).values())

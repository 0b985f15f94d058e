"""Connects to Ray, or starts an instance that contacts nothing outside this machine."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from hetnet_env import InputError

from .extras import require

_ADDRESS_ADVICE = "Give a running cluster's address, or 'local'."

_LOCAL_VARIABLES = {
    "RAY_USAGE_STATS_ENABLED": "0",
    # Despite its name, this keeps Ray's processes on loopback on every system.
    "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",
    # Under `uv run`, Ray would download the packages again into a new environment for its workers.
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",
}

# These are meant for a cluster. The first two can make Ray download an environment for its workers, and
# the third makes it keep its state on a Redis server.
_CLUSTER_VARIABLES = ("RAY_RUNTIME_ENV_HOOK", "RAY_JOB_CONFIG_JSON_ENV_VAR", "RAY_REDIS_ADDRESS")


@contextmanager
def ray_session(address: str = "local", **options: Any) -> Iterator[None]:
    """Provide Ray for the length of a `with` block.

    If the program is already connected to Ray, that connection is used and left open.

    Args:
        address: A running cluster's address, or "local" for a new instance that contacts nothing outside
            this machine. "auto" stands for the variable `RAY_ADDRESS` if that is set, and otherwise for
            a cluster that runs on this machine.
        **options: Keywords for `ray.init`, such as `num_cpus`. A local instance has no dashboard.

    Yields:
        Nothing. Ray is connected inside the block, and a connection made here is closed when it ends.

    Raises:
        InputError: If Ray is not installed, or if the address is empty or cannot be reached.
    """
    address = _resolve_address(address)
    require("ray", "ray")
    import ray

    with ExitStack() as undo:
        if not ray.is_initialized():
            os.environ.setdefault("RAY_USAGE_STATS_ENABLED", "0")
            if address == "local":
                _keep_on_this_machine(undo)
                # On a machine with TPUs, Ray would ask Google's metadata server about them.
                options["resources"] = {"TPU": 0, **(options.get("resources") or {})}
                options["include_dashboard"] = False
            try:
                ray.init(address, **options)
            except (OSError, RuntimeError, ValueError) as error:
                raise InputError(f"cannot reach Ray at {address!r} ({error}). {_ADDRESS_ADVICE}") from None
            undo.callback(ray.shutdown)
        yield


def _resolve_address(address: str) -> str:
    """Return the address that Ray would act on, so that it starts an instance only for "local"."""
    if not isinstance(address, str):
        raise InputError(f"the Ray address must be text, not {address!r}. {_ADDRESS_ADVICE}")
    if not address.strip():
        raise InputError(f"the Ray address is empty. {_ADDRESS_ADVICE}")
    if address == "auto":
        return os.environ.get("RAY_ADDRESS") or "auto"
    return address


def _keep_on_this_machine(undo: ExitStack) -> None:
    """Switch off all that makes a new instance contact other machines, until `undo` closes.

    Ray has no public switch for this, so this is the one place that uses its private names. If they
    move, nothing is started.
    """
    from unittest.mock import patch  # slow to import

    undo.enter_context(patch.dict(os.environ, _LOCAL_VARIABLES))
    for name in _CLUSTER_VARIABLES:
        os.environ.pop(name, None)  # `patch.dict` puts it back
    try:
        # This process read two of those variables when it imported Ray.
        undo.enter_context(patch("ray._private.ray_constants.ENABLE_RAY_CLUSTER", False))
        undo.enter_context(patch("ray._private.ray_constants.RAY_ENABLE_UV_RUN_RUNTIME_ENV", False))
        # Without a dashboard this server only gathers usage statistics, and even when those are off it
        # asks the cloud providers' metadata addresses where it is running.
        undo.enter_context(patch("ray._private.node.Node.start_api_server"))
    except (AttributeError, ImportError) as error:
        raise InputError(
            f"this version of Ray cannot be kept from contacting other machines ({error}). "
            "Install Ray 2.61, or start Ray yourself and give its address."
        ) from None

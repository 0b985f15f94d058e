"""Checks for optional dependencies."""

import sys
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec

from hetnet_env import InputError


def require(extra: str, *modules: str) -> None:
    """Raise an `InputError` that says how to install the extra, if one of its modules is missing."""
    for module in modules:
        if find_spec(module) is None:
            raise InputError(f"this needs {module}. Run: {install_command(extra)}")


def install_command(extra: str) -> str:
    """Return the command that installs an extra.

    It names the extra's packages, since this project may have come from a wheel, a URL or a folder. It uses
    double quotes, which work in every shell.
    """
    try:
        listed = distribution("hetnet-env").requires or []
    except PackageNotFoundError:
        listed = []
    packages = [line.partition(";")[0].strip() for line in listed if f'extra == "{extra}"' in line]
    python = "python" if " " in sys.executable else sys.executable  # PowerShell will not run a quoted path.
    return f"{python} -m pip install " + " ".join(f'"{name}"' for name in packages or [f".[{extra}]"])

"""Safetensors files with a format version and a checksum. Reading one runs no code."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from hetnet_env import InputError
from hetnet_env.internal import write_file

FORMAT_VERSION = 1


def write_tensors(path: Path, tensors: Mapping[str, np.ndarray], details: Mapping[str, Any]) -> None:
    """Write or replace a file. `details` is anything that suits JSON."""
    arrays = {name: np.array(array, order="C") for name, array in tensors.items()}
    text = json.dumps(details)
    header = {"format_version": str(FORMAT_VERSION), "details": text, "sha256": _digest(arrays, text)}
    write_file(path, save(arrays, header), replace=True)


def read_tensors(path: Path) -> tuple[dict[str, np.ndarray], dict[str, Any]]:
    """Return a file's arrays and details, or raise `InputError` if it is missing, damaged or too new."""
    damaged = f"{path}: is damaged or cut short. Restore it from a copy, or train again."
    if not path.is_file():
        raise InputError(f"{path}: no such file. Give the folder of a run that `hetnet train` made.")
    try:
        with safe_open(path, "numpy") as file:
            header = file.metadata() or {}
            arrays = {name: file.get_tensor(name) for name in file.keys()}  # noqa: SIM118
    except (SafetensorError, OSError, TypeError, ValueError):
        raise InputError(damaged) from None
    if "format_version" not in header:
        raise InputError(f"{path}: was not written by hetnet-env. Give a run that `hetnet train` made.")
    check_version(path, header["format_version"])
    if header.get("sha256") != _digest(arrays, header.get("details", "")):
        raise InputError(damaged)
    return arrays, json.loads(header["details"])


def check_version(path: Path, version: Any) -> None:
    """Refuse a file whose format this release cannot read."""
    if str(version) != str(FORMAT_VERSION):
        raise InputError(
            f"{path}: has format version {version}, and this release reads {FORMAT_VERSION}. "
            "Upgrade hetnet-env."
        )


def _digest(arrays: Mapping[str, np.ndarray], text: str) -> str:
    digest = hashlib.sha256(text.encode())
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype} {array.shape}".encode() + array.tobytes())
    return digest.hexdigest()
